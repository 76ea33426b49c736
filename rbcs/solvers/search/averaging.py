"""Average over the optima and their neighbours by their odds, and set the error bars."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from rbcs.foundations.numeric import Array, abs2, column_energy
from rbcs.solvers.search.judge import Candidate, Judge
from rbcs.solvers.search.model import ROUNDING
from rbcs.solvers.search.moves import CREDIBLE, column_moves, row_gains

# The column moves that are averaged over. Further ones are too unlikely to show.
LIKELIEST = 64
# Error bars reach any rival whose odds against the best are better than 1 in 1,000.
PLAUSIBLE = np.log(1000)
# They do so when this many of them pass the rival by this many of its own.
OUR_BARS, ITS_BARS = 4, 2
# Student's t needs over two degrees of freedom to have a variance, so it gets at least 2.5.
LEAST_SHAPE = 0.25


class Belief(NamedTuple):
    """What a local optimum and its neighbours say, in the judge's units, and its score."""

    x: Array  # (N, L)
    variance: Array  # (N, L)
    z: Array  # (M,)
    noise_variance: float
    score: float


class Changes(NamedTuple):
    """What each of several moves would do to the K coefficients of the support."""

    probability: Array  # (moves, 1, 1)
    shift: Array  # (moves, K, L)
    variance: Array  # (moves, K, 1), added, in units of the noise variance
    adds: Array  # (moves, 1, 1), whether the move only adds a column


def reach(distance: Array, variance: Array) -> Array:
    """Return the least variance whose error bars reach a rival at this distance.

    The odds come from a rough model, so a plausible rival must not be ruled out.
    """
    return ((abs(distance) + ITS_BARS * np.sqrt(variance)) / OUR_BARS) ** 2


def average(beliefs: list[Belief]) -> Belief:
    """Mix beliefs by their odds (18.8). Their disagreement adds to the variance."""
    x, variance, z, noise, scores = (np.array(each) for each in zip(*beliefs, strict=True))
    weights, plausible = softmax(scores), scores > scores.max() - PLAUSIBLE
    mean = np.einsum("s,snl->nl", weights, x)
    spread = np.einsum("s,snl->nl", weights, variance + abs2(x - mean))
    spread = np.maximum(spread, reach(x - mean, variance)[plausible].max(axis=0))
    return Belief(mean, spread, weights @ z, noise[scores.argmax()], scores.max())


def around(judge: Judge, at: Candidate, *, columns: bool = True) -> Belief:
    """Average over the hypotheses one move from a local optimum.

    A move that shifts x by Δ and is made with probability p adds p Δ to the mean, and
    p (1 − p) |Δ|² to the variance.
    """
    L, shape = at.x.shape[1], judge.h * at.n_inliers
    # The noise variance is itself uncertain, which widens the error bars as in Student's t.
    noise = at.noise_variance / L * shape / max(shape - 1, LEAST_SHAPE)
    x, variance = np.zeros((judge.N, L), at.x.dtype), np.zeros((judge.N, L))
    gains = row_gains(judge, at)
    changes = [_row_changes(judge, at, gains)]
    if columns:
        others, x, variance = _column_changes(judge, at, noise)
        changes.append(others)

    p, shift, added, adds = (np.concatenate(each) for each in zip(*changes, strict=True))
    own, mean = noise * column_energy(at.root)[:, None], (p * shift).sum(axis=0)
    spread = own + (p * (1 - p) * abs2(shift) + p * noise * added).sum(axis=0)
    x[at.support] = at.x + mean
    # To add a column costs more than `PLAUSIBLE`, yet real ones are often too small to see.
    plausible = (p > np.exp(-PLAUSIBLE)) | adds
    farthest = (reach(shift, own + noise * added) * plausible).max(axis=0, initial=0)
    variance[at.support] = np.maximum(spread, farthest)
    z = expit(np.where(at.inliers, -gains, gains))
    return Belief(x, variance, z, at.noise_variance, at.score)


def _row_changes(judge: Judge, at: Candidate, gains: Array) -> Changes:
    """Return what each credible row move (19.2) does to the coefficients."""
    rows = np.flatnonzero(gains > -CREDIBLE)
    sign = np.where(at.inliers[rows], -1, 1)
    step = (sign / np.maximum(1 + sign * at.leverage[rows], ROUNDING))[:, None, None]
    influence = (judge.A[:, at.support][rows] @ at.root.conj().T @ at.root).conj()[:, :, None]
    shift, added = (
        step * influence * at.residual[rows, None],
        np.maximum(-step, 0) * abs2(influence),
    )
    return Changes(expit(gains[rows])[:, None, None], shift, added, np.zeros(step.shape, bool))


def _probabilities(judge: Judge, at: Candidate, chosen: Array) -> Array:
    """Return the probability of each of the `chosen` column moves, as a column.

    Moves compete when they drop the same column, or add columns that point the same way.
    """
    moves = column_moves(judge, at)
    k, n = moves.drop[chosen], moves.add[chosen]
    direction = judge.A[:, n % judge.N] * (n < judge.N) / np.sqrt(judge.M)
    same_drop = (k[:, None] == k) & (k < len(at.support))
    rivalry = np.where(same_drop, 1, abs2(direction.conj().T @ direction))
    # A gain is only an estimate, and the climb found that none of these is really above 0.
    odds = np.exp(np.minimum(moves.gain[chosen], 0))
    return (odds / (1 + np.maximum(rivalry @ odds, odds)))[:, None]


def _exchange(judge: Judge, at: Candidate, chosen: Array) -> tuple[Array, Array, Array, Array]:
    """Undo (19.1) for the column that each chosen move drops, then apply it to the one it adds.

    Returns the newcomer's mean and variance, then the support's shift and added variance.
    """
    moves, K = column_moves(judge, at), len(at.support)
    column, own = moves.add[chosen] % judge.N, column_energy(at.root)
    leaves = np.eye(K + 1, K)[moves.drop[chosen]]
    leaving, reaction = leaves @ at.x, leaves @ (at.root.conj().T @ at.root / own).T
    inherited = np.sum(leaves * moves.mimic[:, column].T, axis=1)
    coupling = inherited.conj() * (leaves @ (1 / own))
    sparsity = moves.sparsity[column] + (inherited * coupling).real
    mimic = moves.mimic[:, column].T - reaction * inherited[:, None]
    # A column that the inliers hardly reach would otherwise be given an enormous coefficient.
    largest = (judge.energy @ at.inliers + abs2(2 * at.x).sum()) / at.noise_variance
    prior = np.minimum((moves.strength[chosen] - 1) / sparsity, largest)
    variance = (prior / (1 + prior * sparsity))[:, None]
    entering = variance * (moves.quality[column] + coupling[:, None] * leaving)
    shift = -reaction[:, :, None] * leaving[:, None] - mimic[:, :, None] * entering[:, None]
    return entering, variance, shift, (abs2(mimic) * variance)[:, :, None]


def _column_changes(judge: Judge, at: Candidate, noise: float) -> tuple[Changes, Array, Array]:
    """Return the changes to the support, and the mean and variance of the other coefficients."""
    moves = column_moves(judge, at)
    chosen = np.argsort(-moves.gain)[:LIKELIEST]
    chosen = chosen[moves.gain[chosen] > -CREDIBLE]
    p, column = _probabilities(judge, at, chosen), moves.add[chosen] % judge.N
    entering, doubt, shift, added = _exchange(judge, at, chosen)

    # Any coefficient that is judged zero may only be too small to see.
    unseen = noise / moves.sparsity[:, None]
    farthest = np.maximum(unseen, reach(moves.quality / moves.sparsity[:, None], unseen))
    np.maximum.at(farthest, column, reach(entering, noise * doubt) * (p > np.exp(-PLAUSIBLE)))
    x, variance = np.zeros_like(moves.quality), np.zeros(farthest.shape)
    np.add.at(x, column, p * entering)
    np.add.at(variance, column, p * (1 - p) * abs2(entering) + p * noise * doubt)
    adds = moves.drop[chosen] == len(at.support)
    return Changes(p[:, None], shift, added, adds[:, None, None]), x, np.maximum(variance, farthest)
