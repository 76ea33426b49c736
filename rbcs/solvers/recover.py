"""`recover`, the recommended solver. It is our addition, not the paper's."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.threads import threads_for
from rbcs.solvers.inputs import Data, prepare, typical_size
from rbcs.solvers.result import Fit, make_fit
from rbcs.solvers.search.averaging import average_over_supports
from rbcs.solvers.search.judge import Judge
from rbcs.solvers.search.moves import climb
from rbcs.solvers.search.propose import search
from rbcs.solvers.search.refine import refine
from rbcs.solvers.search.variational import dense_fit, has_long_tail

MAX_ROUNDS = 6


def recover(A: ArrayLike, y: ArrayLike, *, per_sample: bool = False) -> Fit:
    """Recover a sparse x from y = A x + noise, when some unknown measurements are garbage.

    It searches for the most probable support and set of good rows, under a model in which
    outliers have a density. It learns how many there are of each, the noise level and the
    coefficients' sizes, so there is nothing to tune. The same input gives the same answer.

    Parameters
    ----------
    A : array_like of shape (M, N)
        The measurement matrix, real or complex.
    y : array_like of shape (M,), (1, M) or (M, L)
        The measurements, or L snapshots whose x share a support. NaN, infinite and masked
        entries count as missing.
    per_sample : bool
        Judge each entry of y by itself (impulsive noise), instead of each row as a whole.

    Returns
    -------
    Fit
        Check `explained` before you trust it. `x` is a posterior mean, so entries outside
        `support` may be small instead of zero.

    Examples
    --------
    >>> import numpy as np, rbcs
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((30, 60))
    >>> y = 2 * A[:, 5] - A[:, 40] + 0.01 * rng.standard_normal(30)
    >>> y[[3, 17]] = 25, -4
    >>> fit = rbcs.recover(A, y)
    >>> fit.support, fit.outliers, fit.explained
    (array([ 5, 40]), array([ 3, 17]), True)
    """
    data = prepare(A, y, per_sample=per_sample)
    with threads_for(data.A):
        return _recover(data, per_sample)


def _recover(data: Data, per_sample: bool) -> Fit:
    rows, M = data.usable_rows, len(data.y)
    matrix = data.A if rows.all() else data.A[rows]
    values, usable = data.y.reshape(M, -1)[rows], data.usable.reshape(M, -1)[rows]
    L = values.shape[1]
    each = per_sample and L > 1
    floor = max(1e-9, 4 * data.resolution) ** 2

    # The search judges whole rows, so bad and missing samples are filled in for it.
    filled = values * (abs(values) < 4 * typical_size(values)) if each else values
    best, explained = search(_judge(matrix, _compress(filled), L, floor))
    judge = _judge(matrix, filled, L, floor)
    best = judge.evaluate(best.support, best.inliers) or best
    for _ in range(MAX_ROUNDS):
        support = best.support
        refined = refine(best, matrix, values, usable, floor, each)
        inliers = refined.z.mean(axis=1) > 0.5
        if each or data.has_gaps:
            noise = np.random.default_rng(0).standard_normal(values.shape)
            guess = matrix[:, support] @ refined.x + refined.noise_variance**0.5 * noise
            filled = np.where(usable & ((refined.z > 0.5) | (not each)), values, guess)
            judge, inliers = _judge(matrix, filled, L, floor), inliers | each
        # With the faults now known better, a column may be worth adding or dropping.
        judged = judge.evaluate(support, inliers) or best
        best = climb(judge, judged, rows=False)
        if np.array_equal(best.support, support):
            break

    shift, spread = average_over_supports(judge, judged)
    x, variance = shift * np.sqrt(L), spread * L
    x[support] += refined.x
    variance[support] += refined.variance
    if has_long_tail(judged, judge.h):
        # Whether the rest is noise or many small coefficients is open: give each even odds.
        dense = dense_fit(judge, judged)
        variance = (variance + dense.variance) / 2 + abs2(x - dense.x) / 4
        x = (x + dense.x) / 2
    z = np.zeros((M, L))
    z[rows] = refined.z
    shape = (len(x), *data.y.shape[1:])
    fit = make_fit(
        data, x.reshape(shape), variance.reshape(shape), z.reshape(data.y.shape), *refined[3:]
    )
    return replace(fit, support=support, explained=bool(explained))


def _judge(A: Array, Y: Array, L: int, floor: float) -> Judge:
    return Judge(A, Y / np.sqrt(L), L if Y.dtype.kind == "c" else L / 2, floor)


def _compress(Y: Array) -> Array:
    """Return at most M columns with the same Y Yᴴ, which is all that the score depends on."""
    if Y.shape[1] <= len(Y):
        return Y
    return np.asarray(np.linalg.qr(Y.conj().T, mode="r")).conj().T
