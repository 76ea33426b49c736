"""Average x over the supports one move away from the best, weighted by their odds."""

import numpy as np

from rbcs.foundations.numeric import Array, abs2
from rbcs.solvers.search.judge import Candidate, Judge
from rbcs.solvers.search.moves import ColumnMoves


def average_over_supports(judge: Judge, at: Candidate) -> tuple[Array, Array]:
    """Return what the neighbouring supports add to the mean and variance of x, both (N, L)."""
    moves, K, N = ColumnMoves(judge, at), len(at.support), judge.N
    odds = np.exp(np.minimum(moves.gain, 30))
    odds[K, N] = 0
    likeliest = np.argsort(-odds, axis=None)[:256]
    k, n = np.unravel_index(likeliest[odds.flat[likeliest] > 1e-4], odds.shape)
    drops, adds = k < K, n < N

    # Moves compete when they drop the same column, or add columns that point the same way.
    direction = judge.A[:, n % N] * adds / np.sqrt(judge.M)
    rivalry = np.where((k[:, None] == k) & drops, 1, abs2(direction.conj().T @ direction))
    probability = odds[k, n] / (1 + rivalry @ odds[k, n])

    # For each move: the coefficient that leaves, the one that enters, and how much of each
    # the rest of the support takes over. The padding stands for "none leaves".
    L, column = at.x.shape[1], n % N
    leaving = np.pad(at.x, ((0, 1), (0, 0)))[k]
    reaction = np.pad(moves.reaction, ((0, 0), (0, 1)))[:, k]
    mimic = moves.mimic[:, column] - reaction * np.pad(moves.mimic, ((0, 1), (0, 0)))[k, column]
    coupling = np.pad(moves.coupling, ((0, 1), (0, 0)))[k, column, None]
    variance = (adds * (1 - 1 / moves.strength[k, column]) / moves.novelty[k, column])[:, None]
    entering = variance * (moves.correlation[column] + coupling * leaving)

    # A move made with probability p adds p Δ to the mean, and p (1 − p) |Δ|² to the variance.
    shift, spread = np.zeros((N, L), at.x.dtype), np.zeros((N, L))
    p, doubt = probability[:, None], (probability * (1 - probability))[:, None]
    np.add.at(shift, column, p * entering)
    np.add.at(spread, column, doubt * abs2(entering) + p * variance * at.noise_variance / L)
    shift[at.support] -= reaction @ (p * leaving) + mimic @ (p * entering)
    squares = abs2(reaction) @ (doubt * abs2(leaving)) + abs2(mimic) @ (doubt * abs2(entering))
    cross = (reaction * mimic.conj()) @ (doubt * leaving * entering.conj())
    spread[at.support] += np.maximum(squares + 2 * cross.real, 0)
    return shift, np.maximum(spread, _twin_doubt(judge, at))


def _twin_doubt(judge: Judge, at: Candidate) -> Array:
    """Return the variance of a coin toss between columns that the inliers cannot tell apart.

    With no noise, rounding swamps the odds of such a swap.
    """
    energy = at.inliers @ judge.squares + 1e-300
    overlap = abs2((judge.A[:, at.support] * at.inliers[:, None]).conj().T @ judge.A)
    twins = overlap / energy > (1 - 1e-12) * energy[at.support, None]
    twins &= twins.sum(axis=1, keepdims=True) > 1
    return (twins * energy[at.support, None] / energy).T @ abs2(at.x) / 4
