"""Score every neighbour of a candidate by rank-one updates, and climb to a local optimum."""

from collections.abc import Iterator

import numpy as np

from rbcs.foundations.numeric import Array, abs2, column_energy
from rbcs.solvers.search.judge import Candidate, Judge
from rbcs.solvers.search.model import ROUNDING

# A rival is credible down to these log odds against the best: 1 in 22,000.
CREDIBLE = 10.0
# A sparsity factor below this share of its column's energy has lost its digits.
CANCELLATION = 1e-8
# A step must gain more than rounding could, so that every processor climbs alike.
LEAST_GAIN = 1e-3
# A large support grows by one further column at a time for this many that it has.
STRIDE = 8
# The least sparsity factor: that of a column with nothing left but squared rounding errors.
LEAST_SPARSITY = 1e-30


class ColumnMoves:
    """The gain in score from adding a column, dropping one, or swapping one for another.

    Move i drops the `drop[i]`-th column of the support, or none if that is K, and adds column
    `add[i]` of A, or none if that is N. `sparsity` and `quality` are the factors s and t of (19.1)
    for every column of A. `strength[i]` is the factor 1 + s / α of the column that is added.
    """

    def __init__(self, judge: Judge, at: Candidate) -> None:
        K, N, n = len(at.support), judge.N, at.n_inliers
        self.mimic, self.sparsity, self.quality = _sparsity_and_quality(judge, at)
        variance = column_energy(at.root)
        lost = column_energy(at.x.T) / variance  # what dropping each column adds to the misfit
        drop, add, change = self._newcomers(judge, at, variance, lost)

        # Each newcomer gets the prior variance that suits it best, as in exercise 18.1.
        rest = np.maximum(at.misfit + change, ROUNDING * at.misfit)
        taken = at.misfit + np.append(lost, 0)[drop] - rest
        noise = np.maximum(rest / max(n - 1, 1), judge.floor)
        strength = np.maximum(taken / noise, 1 + judge.least_variance)

        self.drop, self.add = np.append(drop, np.arange(K)), np.append(add, np.full(K, N))
        self.strength = np.append(strength, np.ones(K))
        misfit = np.append(rest + taken / strength, at.misfit + lost)
        log_det = np.log(np.append(at.alpha * variance, 1)[self.drop] * self.strength)
        prior = judge.log_prior(np.array([max(K - 1, 0), K, K + 1]), n)
        self.gain = judge.log_evidence(n, misfit, log_det) - judge.log_evidence(n, at.misfit, 0)
        self.gain += prior[1 + (self.add < N) - (self.drop < K)] - prior[1]

    def _newcomers(
        self, judge: Judge, at: Candidate, variance: Array, lost: Array
    ) -> tuple[Array, Array, Array]:
        """Return `drop`, `add` and the change in misfit at α = 0, for credible swaps and additions.

        A swap is (19.1) after a drop, which gives a column back what the dropped one imitated.
        """
        outside, n = ~np.isin(np.arange(judge.N), at.support), at.n_inliers
        explained = column_energy(self.quality.T)
        inherited = abs2(self.mimic) / variance[:, None]
        cross = (self.mimic * (at.x.conj() @ self.quality.T)).real * (2 / variance)[:, None]
        change = (lost[:, None] * self.sparsity - explained - cross) / (self.sparsity + inherited)
        worth = max(at.misfit, n * judge.floor) * np.expm1(2 * CREDIBLE / (judge.h * n))
        k, swapped = np.nonzero((change < worth) & outside)
        added = np.flatnonzero(outside & (at.spare > 1))
        return (
            np.append(k, np.full(len(added), len(at.support))),
            np.append(swapped, added),
            np.append(change[k, swapped], -explained[added] / self.sparsity[added]),
        )


def _sparsity_and_quality(judge: Judge, at: Candidate) -> tuple[Array, Array, Array]:
    """Return each column's fit by the support (K, N), and s (N,) and t (N, L) of (19.1)."""
    A, K, kept = judge.A, len(at.support), at.inliers[:, None]
    columns, residual = A[:, at.support] * kept, at.residual * kept
    products = np.concatenate([at.root @ columns.conj().T, residual.conj().T]) @ A
    mimic, quality = at.root.conj().T @ products[:K], products[K:].conj().T
    energy = at.inliers @ judge.squares
    sparsity = energy - column_energy(products[:K])

    close = sparsity < CANCELLATION * energy
    close[at.support] = False
    if close.any():
        left, weighted = (
            A[:, close] * kept - columns @ mimic[:, close],
            mimic[:, close].T * at.alpha,
        )
        sparsity[close] = column_energy(left) + at.alpha @ abs2(mimic[:, close])
        quality[close] = left.conj().T @ residual + weighted.conj() @ at.x
    # No coefficient is expected to be larger than all the readings together.
    least = at.noise_variance / (judge.energy.sum() + at.noise_variance)
    return (
        mimic,
        np.maximum(sparsity, np.minimum(least, LEAST_SPARSITY + CANCELLATION * ~close)),
        quality,
    )


def row_gains(judge: Judge, at: Candidate) -> Array:
    """Return the gain in score (19.2) from rejecting each inlier, or readmitting each outlier."""
    n, sign = at.n_inliers, np.where(at.inliers, -1, 1)
    spread = np.maximum(1 + sign * at.leverage, ROUNDING)
    squares = column_energy(at.residual.T)
    misfit = np.maximum(at.misfit + sign * squares / spread, ROUNDING * at.misfit)
    count = np.maximum(n + sign, 1)
    gain = judge.log_evidence(count, misfit, np.log(spread)) - judge.log_evidence(n, at.misfit, 0)
    prior = judge.log_prior(len(at.support), n + np.arange(-1, 2))

    # The row's density as an outlier comes from the fit that leaves it out.
    freedom = np.where(at.inliers, spread, 1)
    noise = np.where(at.inliers, np.maximum(misfit / count, judge.floor), at.noise_variance)
    g = judge.log_g(slice(None), squares / freedom**2, at.leverage / freedom, at.sizes, noise)
    return gain + prior[1 + sign] - prior[1] - sign * g


def column_moves(judge: Judge, at: Candidate) -> ColumnMoves:
    """Return a candidate's column moves, which are costly, computing them only once."""
    at.moves = at.moves or ColumnMoves(judge, at)
    return at.moves


def climb(judge: Judge, at: Candidate, *, rows: bool = True, columns: bool = True) -> Candidate:
    """Take improving moves until none is left. `rows` and `columns` say what may change."""
    while True:
        tried = (judge.evaluate(*move) for move in _promising(judge, at, rows, columns))
        better = next((new for new in tried if new and new.score > at.score + LEAST_GAIN), None)
        if better is None:
            return at
        at = better


def _promising(
    judge: Judge, at: Candidate, rows: bool, columns: bool
) -> Iterator[tuple[Array, Array]]:
    """Yield (support, inliers) pairs to try: all good moves at once, then the best of each kind."""
    K, N = len(at.support), judge.N
    flips = row_gains(judge, at) if rows else np.full(judge.M, -np.inf)
    row = flips.argmax()
    singles = [(flips[row], at.support, at.inliers ^ (np.arange(judge.M) == row))]
    support, count = at.support, np.count_nonzero(flips > 0)
    if columns:
        moves = column_moves(judge, at)
        good = moves.gain > 0
        adds, drops = good & (moves.drop == K), good & (moves.add == N)
        for kind in adds, drops, good & ~adds & ~drops:
            if kind.any():
                i = np.where(kind, moves.gain, 0).argmax()
                changed = np.append(at.support[np.arange(K) != moves.drop[i]], moves.add[i])
                singles.append((moves.gain[i], changed[changed < N], at.inliers))
        newcomers = moves.add[adds][np.argsort(-moves.gain[adds])[: K // STRIDE]]
        support = np.append(np.delete(support, moves.drop[drops]), newcomers)
        count += len(newcomers) + np.count_nonzero(drops)
    if count > 1:
        yield support, at.inliers ^ (flips > 0)
    for gain, *move in sorted(singles, key=lambda single: -single[0]):
        if gain > 0:
            yield move[0], move[1]
