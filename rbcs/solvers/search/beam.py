"""Propose a support and an inlier set by beam search over supports.

Each level extends every support in the beam by its most promising columns, refits each with
the badly fitted rows weighted down, and keeps the `width` best. A width of 1 is greedy search.
Arrays have one hypothesis along their first axis.
"""

from typing import Any

import numpy as np

from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.progress import advance
from rbcs.solvers.search.faults import CAUCHY, log_student, rejection_charge
from rbcs.solvers.search.judge import Judge
from rbcs.solvers.search.model import TINY
from rbcs.solvers.search.moves import STRIDE

# The columns tried on each support, and the refits of each: more of either gains little.
CHILDREN, REWEIGHTINGS = 4, 4
# The search goes this far beyond the best support so far, as a missing column hides the others.
OVERSHOOT, ROWS_PER_EXTRA_LEVEL = 1.25, 16
# A rough fit is not believed on under a third of the rows.
LEAST_TRUSTED = 3
# For each row: keeps the normal equations of dependent columns solvable.
RIDGE = 1e-11
# The same for the Gram matrix by which columns are ranked, and the least sparsity factor there.
RANKING_RIDGE, LEAST_SPARSITY = 1e-9, 1e-6
# The sizes of support tried from a ranking of the columns. They are spaced geometrically.
PREFIXES = 16
# Strict weights escape many outliers; lenient ones waste fewer good rows.
STRICT, LENIENT = 1.0, 8.0


def beam_search(
    judge: Judge, width: int, lenience: float, usual: float = 0.0
) -> tuple[Array, Array]:
    """Return the best (support, inliers) met at any level of algorithm S.1.

    A row's weight falls to a quarter when its residual energy is `lenience` times the mean.
    At first the same goes for its reading, against the median energy or, if larger, `usual`.
    """
    # Large readings are suspect at first.
    modest = 1 / (1 + judge.energy / (lenience * max(judge.typical, usual)))
    supports, weights, residual = np.empty((1, 0), int), modest[None], judge.Y[None]
    best, best_score = (supports[0], np.ones(judge.M, bool)), -np.inf
    largest = min(judge.N, judge.M - 2)
    extra = 2 + judge.M // ROWS_PER_EXTRA_LEVEL
    while supports.shape[1] < min(largest, OVERSHOOT * len(best[0]) + extra):
        advance()
        supports, parents = _extend(judge, supports, weights, residual, width, largest)
        weights, residual = _refit(judge, supports, weights[parents], lenience)
        scores, inliers = _best_inliers(judge, supports.shape[1], residual)
        kept = np.argsort(-scores)[:width]
        if scores[kept[0]] > best_score:
            best, best_score = (supports[kept[0]], inliers[kept[0]]), scores[kept[0]]
        # A row that a partial support fits badly may yet be good, so soften the verdicts.
        supports, residual = supports[kept], residual[kept]
        weights = np.sqrt(weights[kept] * modest)
    return best


def best_prefix(judge: Judge, sizes: Array, weights: Array) -> tuple[Array, Array]:
    """Return the best (support, inliers) whose support holds the K columns of largest `sizes`."""
    ranking = np.argsort(-sizes)
    best, best_score = (ranking[:0], np.ones(judge.M, bool)), -np.inf
    largest = min(judge.N, 2 * judge.M // 3, judge.M - 2)
    if largest < 1:
        return best
    for K in np.unique(np.geomspace(1, largest, PREFIXES).round().astype(int)):
        residual = _refit(judge, ranking[None, :K], weights[None] + TINY, LENIENT)[1]
        scores, inliers = _best_inliers(judge, K, residual)
        if scores[0] > best_score:
            best, best_score = (ranking[:K], inliers[0]), scores[0]
    return best


def _extend(
    judge: Judge, supports: Array, weights: Array, residual: Array, width: int, largest: int
) -> tuple[Array, Array]:
    """Return the distinct extended supports, and the index of each one's parent."""
    A, (count, K) = judge.A, supports.shape
    weighted = (weights[:, :, None] * residual).conj().mT.reshape(-1, judge.M)
    quality = abs2(weighted @ A).reshape(count, -1, judge.N).sum(axis=1)
    sparsity = weights @ judge.squares + RANKING_RIDGE
    if K and width > 1:  # discount what the support already spans, as coherent columns need
        adjoint = A.T[supports].conj() * weights[:, None]
        gram = adjoint @ A.T[supports].mT + RANKING_RIDGE * judge.M * np.eye(K)
        basis = np.linalg.inv(np.linalg.cholesky(gram)) @ adjoint
        sparsity -= abs2(basis.reshape(-1, judge.M) @ A).reshape(count, K, -1).sum(axis=1)
    gain = quality / np.maximum(sparsity, LEAST_SPARSITY)
    np.put_along_axis(gain, supports, -1, axis=1)
    if width == 1:  # longer strides as the support grows
        added = np.argsort(-gain[0])[: min(1 + K // STRIDE, largest - K)]
        return np.append(supports, added)[None], np.zeros(1, int)

    children = min(max(CHILDREN, width // count), judge.N - K)
    added = np.argpartition(-gain, children - 1, axis=1)[:, :children]
    parents = np.repeat(np.arange(count), children)
    extended = np.column_stack([supports[parents], added.ravel()])
    first = distinct(extended)
    return extended[first], parents[first]


def distinct(sets: Array) -> Array:
    """Return the indices, ascending, of the first row that holds each set, in whatever order."""
    keys = np.sort(sets, axis=1).view(f"V{sets.itemsize * sets.shape[1]}").ravel()
    return np.sort(np.unique(keys, return_index=True)[1])


def _refit(judge: Judge, supports: Array, weights: Array, lenience: float) -> tuple[Array, Array]:
    """Return weights and residuals after a few rounds of reweighted least squares."""
    K, rows = supports.shape[1], judge.A.T[supports]
    conjugate, ridge = rows.conj(), RIDGE * judge.M * np.eye(K)
    for _ in range(REWEIGHTINGS):
        adjoint = conjugate * weights[:, None]
        x = np.linalg.solve(adjoint @ rows.mT + ridge, adjoint @ judge.Y)
        residual = judge.Y - rows.mT @ x
        energy = abs2(residual).sum(axis=2)
        spare = np.maximum(weights.sum(axis=1) - K / 2, 0.5)
        scale = lenience * (np.vecdot(weights, energy) / spare + judge.floor)[:, None]
        weights = scale / (scale + energy)
        weights = (weights / weights.max(axis=1, keepdims=True)) ** 2
    return weights, residual


def _best_inliers(judge: Judge, K: int, residual: Array) -> tuple[Array, Array]:
    """Trust the n best-fitted rows, for the n that a rough form of the judge's score prefers."""
    energy = abs2(residual).sum(axis=2)
    order = np.argsort(energy, axis=1)
    ranked = np.take_along_axis(energy, order, axis=1)
    n = np.arange(1, judge.M + 1)
    scores = rough_score(judge, K, n, ranked.cumsum(axis=1), rough_g(judge)[order].cumsum(axis=1))
    scores[:, : max(K + 1, judge.M // LEAST_TRUSTED)] = -np.inf
    last = scores.argmax(axis=1)
    return scores.max(axis=1), energy <= ranked[np.arange(len(last)), last, None]


def rough_g(judge: Judge) -> Array:
    """Return ln g for every row, from the median energy, before there is a fit to scale it."""
    return log_student(judge.energy, 2 * judge.typical, judge.h, CAUCHY) - rejection_charge(judge.h)


def rough_score(judge: Judge, K: Any, n: Any, squares: Array, trusted_g: Array) -> Array:
    """Return the quick score (S.1), less a constant, of K columns that leave `squares` on n rows.

    It takes the columns to be orthogonal, and to share the median energy equally. `trusted_g` is
    the sum of `rough_g` over those rows.
    """
    spare, each = np.maximum(n - K, 1), judge.typical * n / np.maximum(K, 1)
    scores = judge.log_prior(K, n) - judge.h * (n + K * np.log(each))
    return scores - judge.h * spare * np.log(squares / spare + judge.floor) - trusted_g
