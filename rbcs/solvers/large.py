"""`recover` from products with A alone: message passing where it works, and else the paper's loop.

Chapters 16 and 17 explain the methods, and docs/operators.md has the measurements.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse

from rbcs.foundations.checks import as_numbers
from rbcs.foundations.inputs import LARGEST_RATIO, typical_size
from rbcs.foundations.numeric import Array
from rbcs.foundations.progress import announce
from rbcs.foundations.result import Fit
from rbcs.solvers.estimate import LEAST_HEARD, OFFSET, UNHEARD, Estimate
from rbcs.solvers.links import standardise_operator
from rbcs.solvers.matrix_free.answer import solve_without_matrices
from rbcs.solvers.passing_checks import has_local_columns, pass_messages
from rbcs.solvers.products import Products, checked_products, gaussian

# Garbage is unlikely to hit every one of this many rows of a column.
LONG = 10


class Found(NamedTuple):
    """A fit, and the estimate behind it."""

    fit: Fit
    estimate: Estimate


def recover_large(A: Any, y: Any, shape: tuple[int, ...] | None) -> Found:
    """Recover x from one snapshot."""
    y, rng = _one_snapshot(y, A.shape), np.random.default_rng(0)
    if issparse(A):
        A = csr_array(A, dtype=np.result_type(A.dtype, float))
    products, recorded = checked_products(A, rng), _recorded(y.ravel())
    blank = (y.ravel() == 0) & (products.forward(gaussian(rng, products.N, products.dtype)) == 0)
    rows = recorded & ~blank if (recorded & ~blank).any() else recorded
    values = y.ravel()[rows].astype(np.result_type(y, products.dtype))
    squares = abs(A[rows]).power(2) if issparse(A) else None

    estimate = _estimate(products.keeping(rows), values, squares, shape, rng)
    if squares is not None and _has_unheard_column(squares, estimate.z):
        estimate = estimate._replace(doubt=UNHEARD)
    z = 1.0 * recorded
    z[rows] = estimate.z
    fit = Fit(
        x=estimate.x.reshape(-1, *y.shape[1:]),
        x_std=estimate.x_std.reshape(-1, *y.shape[1:]),
        inlier_probability=z,
        sample_inlier_probability=z.reshape(y.shape),
        missing=np.flatnonzero(~recorded),
        noise_variance=estimate.noise_variance,
        n_iter=estimate.n_iter,
        converged=estimate.converged,
        support=estimate.support,
        explained=estimate.doubt is None,
        doubt=estimate.doubt,
    )
    return Found(fit, estimate)


def _estimate(
    A: Products,
    y: Array,
    squares: csr_array | None,
    shape: tuple[int, ...] | None,
    rng: np.random.Generator,
) -> Estimate:
    """Return the first answer that raises no doubt, or else the loop's.

    Message passing is far cheaper, so it goes first, unless there is a shape for the loop to use.
    """

    def by_loop() -> Estimate:
        announce("conjugate gradients")
        return solve_without_matrices(A, y, shape, rng)

    pooled = by_loop() if shape else None
    if pooled and pooled.doubt is None:
        return pooled
    if squares is not None or not has_local_columns(A, y, rng):
        announce("message passing")
        passed = pass_messages(standardise_operator(A, squares, rng), y, rng)
        if passed.doubt in (None, OFFSET):
            return passed
    return pooled or by_loop()


def _has_unheard_column(squares: csr_array, z: Array) -> bool:
    """Return whether a column has lost more rows than chance would take."""
    is_long = (squares > 0).sum(axis=0) >= LONG
    return bool(np.any(is_long & (z @ squares < LEAST_HEARD * squares.sum(axis=0))))


def _one_snapshot(y: Any, shape: tuple[int, int]) -> Array:
    """Return y as (M,) or (M, 1)."""
    y, M = as_numbers("y", y), shape[0]
    if y.shape in ((M,), (M, 1), (1, M)):
        return y[0] if len(y) != M else y
    if y.ndim == 2 and len(y) == M:
        raise ValueError(
            f"y has {y.shape[1]} snapshots, but given a shape or a large A, recover "
            "takes one at a time: call it on each column of y"
        )
    hint = "; pass y.ravel()" if y.size == M else ""
    raise ValueError(f"y has shape {y.shape}, but A has {M} rows (shape {shape}){hint}")


def _recorded(y: Array) -> Array:
    """Return a mask of the entries that are not missing."""
    finite = np.isfinite(y)
    if not finite.any():
        raise ValueError("y has no usable measurement: every entry is NaN, infinite or masked")
    return finite & (abs(y) / LARGEST_RATIO <= typical_size(y[finite]))
