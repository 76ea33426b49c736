"""Score every neighbour of a candidate by rank-one updates, and climb to a local optimum."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rbcs.foundations.numeric import Array, abs2, column_energy
from rbcs.solvers.search.judge import Candidate, Judge


class ColumnMoves:
    """The gain in score from dropping one column, adding one, or both.

    Row k of `gain` drops the k-th column of the support and the last row drops none. Column n
    adds column n of A and the last column adds none.
    """

    def __init__(self, judge: Judge, at: Candidate) -> None:
        A, K, n = judge.A, len(at.support), int(at.inliers.sum())
        kept = at.inliers[:, None]
        whitened = at.root @ ((A[:, at.support] * kept).conj().T @ A)
        variance = column_energy(at.root)
        # How the support's coefficients mimic each column, and how they react to a drop.
        self.mimic = at.root.conj().T @ whitened
        self.reaction = at.root.conj().T @ at.root / variance
        self.correlation = ((at.residual * kept).conj().T @ A).conj().T

        energy = at.inliers @ judge.squares
        novelty = energy - column_energy(whitened)
        self.coupling = self.mimic.conj() / variance[:, None]
        self.novelty = np.vstack([novelty + abs2(self.coupling) * variance[:, None], novelty])
        self.novelty = np.maximum(self.novelty, 1e-12 * judge.M)

        x_energy, pull = column_energy(at.x.T), column_energy(self.correlation.T)
        cross = 2 * (self.coupling * (at.x @ self.correlation.conj().T)).real
        pull = np.vstack([pull + cross + abs2(self.coupling) * x_energy[:, None], pull])
        misfit = at.misfit + np.append(x_energy / variance, 0)[:, None]
        log_det = np.log(np.append(at.alpha * variance, 1))[:, None]
        size = np.append(np.full(K, K - 1), K)[:, None]

        # Each newcomer gets the prior variance that suits it best.
        share = np.clip(pull / (self.novelty * misfit), 0, 1 - 1e-14)
        self.strength = np.maximum((n - 1) * share / (1 - share), 1)
        reduced = misfit * (1 - share * (1 - 1 / self.strength))
        added = judge.log_posterior(size + 1, n, reduced, log_det + np.log(self.strength))
        added[:, at.support] = -np.inf
        added[:, energy < 1e-9 * judge.M] = -np.inf
        if at.spare == 1:
            added[K] = -np.inf
        scores = np.hstack([added, judge.log_posterior(size, n, misfit, log_det)])
        self.gain = scores - scores[-1, -1]


def row_gains(judge: Judge, at: Candidate) -> Array:
    """Return the gain in score from rejecting each inlier, or readmitting each outlier."""
    K, n = len(at.support), int(at.inliers.sum())
    leverage = column_energy(at.root @ judge.A[:, at.support].conj().T)
    sign = np.where(at.inliers, -1, 1)
    spread = np.maximum(1 + sign * leverage, 1e-14)
    misfit = at.misfit + sign * (column_energy(at.residual.T) / spread + judge.floor)
    misfit = np.maximum(misfit, 1e-14 * at.misfit)
    scores = judge.log_posterior(K, n + sign, misfit, np.log(spread)) - sign * judge.log_outlier
    return scores - judge.log_posterior(K, n, at.misfit, 0)


def climb(judge: Judge, at: Candidate, *, rows: bool = True, columns: bool = True) -> Candidate:
    """Take improving moves until none is left. `rows` and `columns` say what may change."""
    while True:
        tried = (judge.evaluate(*move) for move in _promising(judge, at, rows, columns))
        better = next((new for new in tried if new and new.score > at.score + 1e-6), None)
        if better is None:
            return at
        at = better


def _promising(
    judge: Judge, at: Candidate, rows: bool, columns: bool
) -> Iterator[tuple[Array, Array]]:
    """Yield (support, inliers) pairs to try: moves in bulk first, then the best single ones."""
    K, N, support = len(at.support), judge.N, at.support
    flips = row_gains(judge, at) if rows else np.full(judge.M, -np.inf)
    if (flips > 0).sum() > 3:
        yield support, at.inliers ^ (flips > 0)
    gain = ColumnMoves(judge, at).gain if columns else np.full((K + 1, N + 1), -np.inf)
    gain[K, N] = -np.inf
    if (gain[:K, N] > 0).sum() > 3:
        yield support[gain[:K, N] <= 0], at.inliers

    def column_move(k: Any, n: Any) -> tuple[float, Array, Array]:
        kept = support[np.arange(K) != k]
        return gain[k, n], kept if n == N else np.append(kept, n), at.inliers

    row = flips.argmax()
    moves = [(flips[row], support, at.inliers ^ (np.arange(judge.M) == row))]
    moves.append(column_move(K, gain[K].argmax()))
    if K:
        moves.append(column_move(gain[:K, N].argmax(), N))
        moves.append(column_move(*np.unravel_index(gain[:K, :N].argmax(), (K, N))))
    # The gains hold the other prior variances fixed, so a small loss may really be a gain.
    for estimate, *move in sorted(moves, key=lambda move: -move[0]):
        if estimate > -2:
            yield move[0], move[1]
