"""Accept a SciPy or PyLops operator, or a sparse matrix, in place of A.

A small one can be made dense. A large one is left to `recover`.
"""

import contextlib
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import norm
from scipy.sparse import issparse

from rbcs.foundations.numeric import Array

Product = Callable[[Array], Array]

# An operator of more entries stays one: making it dense costs a product for each row or column.
LARGEST_OPERATOR = 2**22
# A sparse matrix is cheap to make dense, until the copies that the solvers take need gigabytes.
LARGEST_SPARSE = 50_000_000
# Two ways to one product may differ by this share, which allows for single precision.
TOLERANCE = 1e-3
# Rows stand in for columns only if they give the same products in double precision.
SAME_MATRIX = 1e-12
# What an operator raises if it has no adjoint.
NO_ADJOINT = (NotImplementedError, AttributeError, TypeError)


def is_operator(A: Any) -> bool:
    """Return whether A is known by its products alone, as SciPy's and PyLops's operators are."""
    return hasattr(A, "matvec") and hasattr(A, "shape")


def is_large(A: Any) -> bool:
    """Return whether A is an operator or a sparse matrix that is too large to make dense."""
    if issparse(A):
        return A.ndim == 2 and math.prod(map(int, A.shape)) > LARGEST_SPARSE
    return is_operator(A) and math.prod(map(int, A.shape)) > LARGEST_OPERATOR


def as_matrix(A: Any) -> Any:
    """Return a small operator as an array, which needs no adjoint, and anything else as it is."""
    if not is_operator(A) or is_large(A):
        return A
    M, N = A.shape
    if M * N == 0:
        return np.empty((M, N))
    forward, adjoint = linear_products(A)
    dtype = np.result_type(getattr(A, "dtype", None), np.float32)
    if M < N:
        with contextlib.suppress(*NO_ADJOINT, ValueError):
            rows = np.array([adjoint(np.eye(1, M, m, dtype)[0]).conj() for m in range(M)])
            x = _test_vector(N)
            if norm(rows @ x - forward(x), check_finite=False) <= SAME_MATRIX * norm(rows @ x):
                return rows
    return np.column_stack([forward(np.eye(1, N, n, dtype)[0]) for n in range(N)])


def linear_products(A: Any) -> tuple[Product, Product]:
    """Return x ↦ A x and s ↦ Aᴴ s for an operator, or raise ValueError if no matrix acts as A does.

    An operator that ignores the imaginary part of x is extended to complex x.
    """

    def forward(x: Array) -> Array:
        return np.array(A.matvec(x)).ravel()  # copies: it may reuse its output

    def adjoint(s: Array) -> Array:
        return np.array(A.rmatvec(s)).ravel()

    x = _test_vector(A.shape[1])
    is_complex = np.dtype(getattr(A, "dtype", None)).kind == "c"
    if not is_complex and getattr(A, "clinear", True):
        return forward, adjoint
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
        try:
            imaginary = forward(1j * x)
        except TypeError:  # it takes no complex x at all
            real = forward(x)
            imaginary = 0 * real
        else:
            real = forward(x.astype(complex))
    rounding = TOLERANCE * norm(real, check_finite=False)
    if not norm(imaginary - 1j * real, check_finite=False) > rounding:
        return forward, adjoint
    if norm(imaginary) > rounding:
        raise ValueError(
            "A is linear over the reals only: A(1j * x) is not 1j * A(x), as with an inverse real "
            "FFT. Pass an operator on a real x that holds the real parts, then the imaginary parts"
        )
    return (
        lambda x: forward(x.real) + 1j * forward(x.imag),
        lambda s: adjoint(s + 0j).real - 1j * adjoint(1j * s).real,
    )


def _test_vector(N: int) -> Array:
    return np.random.default_rng(0).standard_normal(N)
