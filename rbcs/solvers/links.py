"""Put a matrix or an operator in the form that message passing needs.

Its columns are scaled to a mean square of 1. If they share a mean, as 0/1 patterns do, they are
centred, and a column of ones is added for the offset that this leaves in y.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack
from scipy.special import gammainccinv, gammaincinv

from rbcs.foundations.numeric import Array, abs2, median
from rbcs.foundations.operators import Product
from rbcs.solvers.products import Products, gaussian

# Random products that tell whether an operator's rows or columns are of one size, and that
# measure them if not (to 9% in energy).
FEW_PROBES, MANY_PROBES = 12, 256
# They are not of one size if equal ones would give so extreme an energy with this probability,
# or if the energies vary this many standard errors more than those of equal ones.
CHANCE, STANDARD_ERRORS = 1e-3, 5
# A column is constant if centring leaves this share of its energy, or of the usual column's.
ROUNDING = 1e-10
# Columns share a mean if a row of ones draws this many times the energy from them that any row
# could from unrelated ones. Centring without need would make the first cosines of a DCT alike.
COMMON_MEAN = 1.5


class Links(NamedTuple):
    """All that is needed of a matrix: products with it, and with its squared entries.

    A product with the squares may return one number, if all its entries are about the same.
    """

    N: int
    forward: Product
    adjoint: Product
    forward_squares: Callable[[Array], Any] = np.sum
    adjoint_squares: Callable[[Array], Any] = np.sum


class Standardised(NamedTuple):
    """The matrix A · `weight` or, if `mean` is not zero, [(A − `mean`) · `weight`, 1]."""

    links: Links
    mean: Array  # (N,)
    weight: Array  # (N,), and 0 for a column of which nothing is left

    def level(self, y: Array) -> Any:
        """Return what to take out of y, so that little is left for the column of ones."""
        return median(y) if self.mean.any() else 0.0

    def restore(self, x: Array, x_var: Array, level: complex) -> tuple[Array, Array]:
        """Return A's own coefficients and their variances, if `level` was taken out of y.

        The offset goes to A's constant columns. Without one, it is dropped.
        """
        N = len(self.weight)
        own, own_var = self.weight * x[:N], self.weight**2 * x_var[:N]
        constant = self.mean * (self.weight == 0)
        if constant.any():
            share = constant.conj() / abs2(constant).sum()
            own = own + share * (level + x[N] - self.mean @ own)
            own_var = own_var + abs2(share) * (x_var[N] + abs2(self.mean) @ own_var)
        return own, own_var


def standardise_matrix(A: Array) -> Standardised:
    """Prepare a matrix whose columns have a mean square of 1. Single precision halves the time."""
    single = A.astype(np.complex64 if A.dtype.kind == "c" else np.float32)

    def forward(x: Array) -> Array:
        return single @ x.astype(single.dtype)

    def adjoint(s: Array) -> Array:
        return (s.conj().astype(single.dtype) @ single).conj()

    mean = _if_common(np.ones(len(A)) @ A / len(A), np.ones(A.shape[1]), len(A))
    weight, rows = _weights(1 - abs2(mean), mean), np.vecdot(single, single).real.astype(float)
    links = _with_rows(_links(forward, adjoint, mean, weight), rows / (rows.mean() or 1))
    return Standardised(links, mean, weight)


def standardise_operator(
    A: Products, squares: csr_array | None, rng: np.random.Generator
) -> Standardised:
    """Prepare an operator, or a sparse matrix whose entries have these `squares`."""
    M, forward, adjoint = A.M, A.forward, A.adjoint
    mean = adjoint(np.ones(M)).conj() / M
    energy = _energies(adjoint, M, mean.dtype, rng) if squares is None else squares.sum(axis=0) / M
    mean = _if_common(mean, energy, M)
    if squares is not None:
        weight = _weights(energy - abs2(mean), mean)
        links = _with_squares(_links(forward, adjoint, mean, weight), squares, energy)
        return Standardised(links, mean, weight)
    if mean.any():  # measured afresh, as the difference would be mostly error
        energy = _energies(lambda s: adjoint(s - s.mean()), M, mean.dtype, rng)
    weight = _weights(energy, mean)
    links = _links(forward, adjoint, mean, weight)
    links = _with_rows(links, _energies(links.forward, links.N, mean.dtype, rng))
    return Standardised(links, mean, weight)


def _if_common(mean: Array, energy: Array, M: int) -> Array:
    """Return the columns' means if they are more than chance, and otherwise zeros."""
    drawn = abs2(mean) @ _weights(energy, mean) ** 2
    return mean * (drawn > COMMON_MEAN * (1 + np.sqrt(len(mean) / M)) ** 2)


def _links(forward: Product, adjoint: Product, mean: Array, weight: Array) -> Links:
    if not mean.any():
        return Links(len(mean), lambda x: forward(weight * x), lambda s: weight * adjoint(s))

    def centred_forward(x: Array) -> Array:
        own = weight * x[:-1]
        return forward(own) + (x[-1] - mean @ own)

    def centred_adjoint(s: Array) -> Array:
        return np.append(weight * adjoint(s - s.mean()), s.sum())

    return Links(len(mean) + 1, centred_forward, centred_adjoint)


def _with_rows(links: Links, energy: Array) -> Links:
    """Take each squared entry to be the mean square of its row."""
    return links._replace(forward_squares=lambda v: energy * v.sum(), adjoint_squares=energy.dot)


def _with_squares(links: Links, squares: csr_array, energy: Array) -> Links:
    """Use a sparse matrix's own squared entries, which centring barely changes."""
    ones = csr_array(np.ones((squares.shape[0], links.N - len(energy))))
    scaled = hstack([squares @ diags_array(1 / np.where(energy > 0, energy, 1)), ones], "csr")
    return links._replace(forward_squares=scaled.dot, adjoint_squares=scaled.T.dot)


def _weights(energy: Array, mean: Array) -> Array:
    """Return 1 / rms for each column, or 0 if nothing is left of it but rounding error."""
    varies = energy > ROUNDING * (abs2(mean) + ROUNDING * energy.mean())
    return varies / np.sqrt(np.where(varies, energy, 1))


def _energies(product: Product, size: int, dtype: np.dtype, rng: np.random.Generator) -> Array:
    """Return the mean square of each row of the matrix behind `product`, from random inputs."""

    def probe(count: int) -> Array:
        total = sum(abs2(product(gaussian(rng, size, dtype))) for _ in range(count))
        return np.asarray(total) / (count * size)

    energy = probe(FEW_PROBES)
    heard = energy > ROUNDING * energy.mean()
    if not heard.any() or _alike(energy[heard], FEW_PROBES * (1 if dtype.kind == "c" else 0.5)):
        return heard * energy.sum() / max(heard.sum(), 1)
    return probe(MANY_PROBES)


def _alike(energy: Array, shape: float) -> bool:
    """Return whether these could all be draws from one Gamma distribution of this shape."""
    ratio, n = energy / energy.mean(), len(energy)
    low, high = gammaincinv(shape, CHANCE / n) / shape, gammainccinv(shape, CHANCE / n) / shape
    excess = (ratio.var() * shape - 1) / np.sqrt((2 + 2 / shape) / n)
    return bool(low < ratio.min() and ratio.max() < high and excess < STANDARD_ERRORS)
