"""`recover`, the recommended solver. It is our addition, not the paper's."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbcs.foundations.inputs import Data, prepare
from rbcs.foundations.numeric import abs2
from rbcs.foundations.progress import announce, progress_bar
from rbcs.foundations.result import Fit, make_fit
from rbcs.foundations.threads import threads_for
from rbcs.solvers.choice import beats, by_products, is_worth_searching
from rbcs.solvers.estimate import SIGNIFICANT
from rbcs.solvers.rows import distinct_rows
from rbcs.solvers.search.decide import decide
from rbcs.solvers.search.samples import decide_by_sample


def recover(
    A: Any,
    y: ArrayLike,
    *,
    shape: tuple[int, ...] | None = None,
    per_sample: bool = False,
    progress: bool = False,
) -> Fit:
    """Recover a sparse x from y = A x + noise, when some unknown measurements are garbage.

    It searches for the most probable support and set of good rows, under a model in which
    outliers have a density. It learns how many there are of each, the noise level and the
    coefficients' sizes, so there is nothing to tune. The same input gives the same answer.
    Chapters 18 and 19 derive the search. Where that would be slow, it uses only products with A,
    by message passing (chapter 17) or the paper's loop with conjugate gradients (chapter 16).

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator, of shape (M, N)
        The measurement matrix, real or complex. No intercept is fitted unless A has a column of
        ones. A SciPy or PyLops operator of over 2²² entries, or a sparse matrix of over 50
        million, is used through its products alone, and takes one snapshot.
    y : array_like of shape (M,), (1, M) or (M, L)
        The measurements, or L snapshots whose x share a support. NaN, infinite and masked
        entries count as missing. A row that copies another in both A and y counts once.
    shape : tuple of int, optional
        Says that x is an image or a volume, ``x.reshape(shape)``, in which neighbouring
        coefficients have like sizes, as pixels, cosines and wavelets do. It takes one snapshot.
        `x` still comes back flat.
    per_sample : bool
        Judge each entry of y by itself (impulsive noise), instead of each row as a whole.
    progress : bool
        Show the method that is running, and count its iterations.

    Returns
    -------
    Fit
        Check `explained` before you trust it; `doubt` says why it is False. `x` is a posterior
        mean, so entries outside `support` may be small instead of zero.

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
    with progress_bar(progress):
        first = by_products(A, y, shape)
        if first and not is_worth_searching(A, first):
            return first.fit
        announce("search")
        data = prepare(A, y, per_sample=per_sample)
        with threads_for(data.A):
            searched = _recover(data, per_sample)
    return first.fit if first and beats(first.estimate, searched) else searched


def _recover(data: Data, per_sample: bool) -> Fit:
    rows = distinct_rows(data)
    N, L = rows.A.shape[1], rows.y.shape[1]
    if L > 1 and (per_sample or data.has_gaps):
        answer, n_iter, converged = decide_by_sample(
            rows.judge, rows.y, rows.usable, reject=per_sample
        )
    else:
        answer, n_iter, converged = decide(rows.judge(rows.y)), 1, True

    best, belief, doubt = answer.best, answer.belief, answer.doubt
    shape, unit = (N, *data.y.shape[1:]), L**0.5 / rows.column_sizes[:, None]
    x, variance = belief.x[:N] * unit, belief.variance[:N] * unit**2
    z, noise = rows.for_every_row(belief.z).reshape(data.y.shape), belief.noise_variance
    fit = make_fit(data, x.reshape(shape), variance.reshape(shape), z, noise, n_iter, converged)
    stands_out = abs2(x).sum(axis=1) > SIGNIFICANT**2 * variance.sum(axis=1)
    support = np.union1d(best.support[best.support < N], np.flatnonzero(stands_out))
    return replace(fit, support=support, explained=not doubt, doubt=doubt)
