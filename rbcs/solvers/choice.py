"""Choose, by their costs, between the search and the methods that use only products with A."""

import math
from typing import Any

import numpy as np
from scipy.sparse import issparse

from rbcs.foundations.checks import as_count, as_finite, as_numbers
from rbcs.foundations.memory import require_memory
from rbcs.foundations.numeric import Array
from rbcs.foundations.operators import is_large, is_operator
from rbcs.foundations.result import Fit
from rbcs.solvers.estimate import Estimate, is_sparse
from rbcs.solvers.large import Found, recover_large
from rbcs.solvers.passing_checks import has_local_columns
from rbcs.solvers.products import AdjointError, checked_products

# The search takes seconds at most, whatever x is, on so few entries or so few columns.
FEW_ENTRIES, FEW_COLUMNS = 2**14, 200
# Its factorisations cost M N min(M, N). So much is spent on an operator or a sparse matrix to
# sharpen a trusted answer, a few seconds, and so much to replace a doubted one, a minute or so.
TO_SHARPEN, TO_REPLACE = 3e8, 1e10
# It adds one column at a time, so it is slow if the data determine more coefficients than this.
MOST_COEFFICIENTS = 150
# It has taken signal for noise if its noise variance is this many times a prediction's variance.
WORSE = 3
# So many columns of a stored matrix are enough to tell whether they are local.
SAMPLE = 400


def by_products(A: Any, y: Any, shape: Any) -> Found | None:
    """Return the answer from products with A, or None if the search should go first."""
    is_stored = _is_stored(A)
    if shape is not None:
        A = as_finite("A", A) if is_stored else A
        return recover_large(A, y, _as_shape(shape, A.shape))
    if is_large(A):
        return recover_large(A, y, None)
    size: tuple[int, ...] = getattr(A, "shape", ())
    if len(size) != 2 or math.prod(size) <= FEW_ENTRIES or size[1] <= FEW_COLUMNS:
        return None
    y = as_numbers("y", y)
    if y.shape not in ((size[0],), (size[0], 1), (1, size[0])):
        return None
    if is_stored and not _looks_like_imaging(A, y.ravel()):
        return None  # the search starts with message passing
    try:
        return recover_large(as_finite("A", A) if is_stored else A, y, None)
    except AdjointError:
        return None  # the search needs no adjoint


def is_worth_searching(A: Any, first: Found) -> bool:
    """Return whether the search is affordable, and could improve on an answer from products."""
    M, N = len(first.fit.inlier_probability), len(first.fit.x)
    cost = 0 if _is_stored(A) else math.inf if is_large(A) else M * N * min(M, N)
    has_few = first.estimate.determined <= MOST_COEFFICIENTS
    if first.fit.explained:
        return cost <= TO_SHARPEN and has_few
    return cost <= TO_REPLACE and (has_few or is_sparse(first.estimate.x))


def beats(first: Estimate, searched: Fit) -> bool:
    """Return whether to prefer an answer from products to the search's."""
    if is_sparse(first.x) or not first.converged:
        return False
    is_alone_trusted = first.doubt is None and not searched.explained
    return is_alone_trusted or WORSE * first.prediction_variance < searched.noise_variance


def _is_stored(A: Any) -> bool:
    return not (is_operator(A) or issparse(A))


def _as_shape(shape: Any, size: tuple[int, ...]) -> tuple[int, ...]:
    """Return the `shape` argument as a tuple, if it suits a matrix of this size."""
    if len(size) != 2:
        raise ValueError(f"A must be a matrix of shape (M, N), but its shape is {size}")
    sides = tuple(as_count("each entry of shape", n) for n in np.array(shape, object, ndmin=1))
    if math.prod(sides) != size[1]:
        raise ValueError(
            f"shape {sides} holds {math.prod(sides)} coefficients, but A has {size[1]} columns"
        )
    return sides


def _looks_like_imaging(A: Any, y: Array) -> bool:
    """Return whether a stored matrix has local columns."""
    rng, recorded = np.random.default_rng(0), np.isfinite(y)
    if type(A) is not np.ndarray or A.dtype.kind not in "fc" or not recorded.any():
        return False
    require_memory(len(A), A.shape[1], 1, is_complex=A.dtype.kind == "c")
    sample = as_numbers("A", A[:, np.sort(rng.permutation(A.shape[1])[:SAMPLE])])[recorded]
    if not np.isfinite(sample).all():
        return False  # the search's checks name the entry
    return has_local_columns(checked_products(sample, rng), y[recorded], rng)
