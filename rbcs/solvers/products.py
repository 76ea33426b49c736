"""The two products of a matrix or an operator, in double precision and checked together."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import norm

from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.operators import NO_ADJOINT, TOLERANCE, Product, is_operator, linear_products


class AdjointError(ValueError):
    """An operator's adjoint is missing or wrong."""


class Products(NamedTuple):
    """x ↦ A x and s ↦ Aᴴ s, for an M × N matrix A that need not be stored."""

    M: int
    N: int
    dtype: np.dtype
    forward: Product
    adjoint: Product

    def keeping(self, rows: Array) -> "Products":
        """Return the products of the rows in this mask."""
        if rows.all():
            return self

        def adjoint(s: Array) -> Array:
            full = np.zeros(self.M, s.dtype)
            full[rows] = s
            return self.adjoint(full)

        return Products(
            int(rows.sum()), self.N, self.dtype, lambda x: self.forward(x)[rows], adjoint
        )

    def column_energies(self, weight: Array, probes: int, rng: np.random.Generator) -> Array:
        """Estimate Σ_m weight_m |A_mn|² for every column n, from random signs."""
        root = np.sqrt(weight)
        draws = (self.adjoint(root * signs(rng, self.M, self.dtype)) for _ in range(probes))
        return np.asarray(sum(map(abs2, draws))) / probes


def checked_products(A: Any, rng: np.random.Generator) -> Products:
    """Return the products of an operator, a sparse matrix or an array, after a dot test."""
    M, N = map(int, A.shape)
    forward, adjoint = linear_products(A) if is_operator(A) else (A.dot, A.T.conj().dot)
    declared = np.dtype(getattr(A, "dtype", None)).kind == "c"
    dtype = np.dtype(complex if declared or np.iscomplexobj(forward(np.ones(N))) else float)
    products = Products(M, N, dtype, _in_double(forward, dtype), _in_double(adjoint, dtype))
    _dot_test(products, gaussian(rng, N, dtype), gaussian(rng, M, dtype))
    return products


def gaussian(rng: np.random.Generator, size: int, dtype: np.dtype) -> Array:
    """Return independent real or circular Gaussians of mean square 1."""
    if dtype.kind == "c":
        return rng.standard_normal(2 * size).view(complex) / np.sqrt(2)
    return rng.standard_normal(size)


def signs(rng: np.random.Generator, size: int, dtype: np.dtype) -> Array:
    """Return independent values of mean 0 and modulus 1."""
    values = np.array([1, -1, 1j, -1j] if dtype.kind == "c" else [1.0, -1.0])
    return values[rng.integers(len(values), size=size)]


def _in_double(product: Product, dtype: np.dtype) -> Product:
    def apply(v: Array) -> Array:
        if v.dtype.kind == "c" and dtype.kind != "c":  # a real operator may drop imaginary parts
            return apply(v.real) + 1j * apply(v.imag)
        return np.asarray(product(v.astype(dtype)), dtype)  # copies v: it may work in place

    return apply


def _dot_test(A: Products, x: Array, s: Array) -> None:
    """Raise ValueError unless sᴴ(A x) = (Aᴴ s)ᴴ x."""
    Ax = A.forward(x)
    if not np.isfinite(Ax).all():
        raise ValueError("A must be finite, but A x has NaN or infinite entries for a finite x")
    try:
        AHs = A.adjoint(s)
    except NO_ADJOINT as error:
        raise AdjointError(
            "A has no working adjoint: without its matrix, an operator needs an rmatvec that "
            "returns Aᴴ s"
        ) from error
    left, right = s.conj() @ Ax, AHs.conj() @ x
    if not abs(left - right) <= TOLERANCE * norm(Ax):
        raise AdjointError(
            f"A's adjoint fails the dot test: for random x and s, sᴴ(A x) = {left:.4g} but "
            f"(Aᴴ s)ᴴ x = {right:.4g}. A must be linear, and rmatvec its conjugate transpose"
        )
