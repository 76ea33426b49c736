"""q(x) without its covariance: conjugate gradients find its mean, and probes its variances."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.operators import Product
from rbcs.solvers.products import Products, signs

# A solve ends when the entries of x are within about this share of their error bars.
TOLERANCE = 0.003
# The limits of the share of a column's energy that tells it from the other columns.
LEAST_SHARE, MOST_SHARE = 1e-6, 1.0


def conjugate_gradients(H: Product, b: Array, x: Array, variance: Array, steps: int) -> Array:
    """Move x towards H⁻¹ b, where `variance` is near the diagonal of H⁻¹: algorithm 16.1."""
    gradient = b - H(x)
    direction = variance * gradient
    size = np.vdot(gradient, direction).real
    for _ in range(steps):
        if size <= TOLERANCE**2 * len(x):
            break
        image = H(direction)
        length = size / np.vdot(direction, image).real
        x, gradient = x + length * direction, gradient - length * image
        scaled, old_size = variance * gradient, size
        size = np.vdot(gradient, scaled).real
        direction = scaled + size / old_size * direction
    return x


class Probe(NamedTuple):
    """Squared errors in the fit to a simulated problem. Their means are variances under q(x)."""

    x: Array  # (N,)
    fitted: Array  # (M,)
    residual: Array  # (M,): the squared residual, over the variance of the row's noise


class Posterior(NamedTuple):
    """The Gaussian with precision matrix Aᴴ diag(`weight`) A + diag(`alpha`)."""

    A: Products
    weight: Array  # (M,): the precision of each reading
    alpha: Array  # (N,)
    sparsity: Array  # (N,): about the precision with which the data measure each coefficient

    @property
    def variance(self) -> Array:
        """The diagonal of Φ, as far as `sparsity` is right."""
        return 1 / (self.sparsity + self.alpha)

    def mean(self, y: Array, start: Array, steps: int) -> Array:
        """Return μ, (16.1)."""
        return self._solve(self.A.adjoint(self.weight * y), start, steps)

    def probe(self, rng: np.random.Generator, dtype: np.dtype, steps: int) -> Probe:
        """Fit a simulated problem (16.4), whose error is a draw from q(x) less its mean.

        The solve starts from the whole simulated x, so that stopping early overstates the errors.
        """
        x = signs(rng, self.A.N, dtype) / np.sqrt(self.alpha)
        noise, root = signs(rng, self.A.M, dtype), np.sqrt(self.weight)  # noise / root is w*
        error = self._solve(self.A.adjoint(root * noise) + self.alpha * x, x, steps)
        fitted = self.A.forward(error)
        return Probe(abs2(error), abs2(fitted), abs2(noise - root * fitted))

    def _solve(self, b: Array, start: Array, steps: int) -> Array:
        def precision_times(x: Array) -> Array:
            return self.A.adjoint(self.weight * self.A.forward(x)) + self.alpha * x

        return conjugate_gradients(precision_times, b, start, self.variance, steps)


def own_share(energy: Array, alpha: Array, determined: float) -> float:
    """Return k such that sparsity factors k · `energy` determine so many coefficients: (16.6)."""

    def excess(log_share: float) -> float:
        sparsity = np.exp(log_share) * energy
        return float(np.sum(sparsity / (sparsity + alpha)) - determined)

    low, high = np.log([LEAST_SHARE, MOST_SHARE])
    if excess(high) <= 0 or excess(low) >= 0:
        return MOST_SHARE if excess(high) <= 0 else LEAST_SHARE
    return float(np.exp(brentq(excess, low, high, xtol=1e-6)))
