"""A model in which outliers have a density, and the score it gives a support and inlier set.

Real data, complex data and snapshots differ only in h, half the count of real numbers in a row.
A row of energy E (its mean squared modulus) has the Gaussian log density −h (ln v + E / v) at
variance v, less a constant that every hypothesis shares.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaln, gammaln

from rbcs.foundations.covariance import inverse_cholesky
from rbcs.foundations.numeric import Array, abs2, column_energy
from rbcs.solvers.inputs import typical_size

# The share of good rows has a Beta(4, 1) prior: most are expected to be good, none must be.
GOOD_COUNT, BAD_COUNT = 4.0, 1.0
# A non-zero's variance is log-uniform over eight decades.
LOG_SCALE_RANGE = np.log(1e8)
# With many snapshots any difference between sensors is significant, and good ones do differ.
# This charge on a rejection lets a sensor have about four times the common noise variance.
TOLERANCE = 1.6


def log_student(energy: Array, variance: Any, h: Any, shape: float) -> Array:
    """Return the log density of a Gaussian row whose precision is Gamma with this `shape`."""
    spread = shape * variance
    constant = gammaln(shape + h) - gammaln(shape)
    return constant - h * np.log(spread) - (shape + h) * np.log1p(h * energy / spread)


def log_garbage(energy: Array, h: Any) -> Array:
    """Return each row's log density as an outlier: Cauchy-like, a little wider than the data."""
    return log_student(energy, 2 * typical_size(energy), h, 0.5)


def rejection_charge(h: Any) -> Any:
    """Return the extra cost of calling a row bad; there is none for one snapshot."""
    return TOLERANCE * np.maximum(h - 1, 0)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A support and an inlier set, with the fit behind their score.

    Variances are in units of the noise variance, so Φ = (AᴴA + D_α)⁻¹ on the inlier rows.
    """

    support: Array  # (K,) ascending indices
    inliers: Array  # (M,) Boolean
    score: float  # ln p(y, support, inliers)
    alpha: Array  # (K,)
    root: Array  # (K, K), with Φ = rootᴴ root
    x: Array  # (K, L)
    residual: Array  # (M, L), on every row
    misfit: float  # yᴴ (I + A D_α⁻¹ Aᴴ)⁻¹ y

    @property
    def noise_variance(self) -> float:
        return self.misfit / int(self.inliers.sum())

    @property
    def spare(self) -> int:
        """The number of inliers beyond those that the coefficients use up."""
        return int(self.inliers.sum()) - len(self.support)

    def same_as(self, other: "Candidate") -> bool:
        same_support = np.array_equal(self.support, other.support)
        return same_support and np.array_equal(self.inliers, other.inliers)


class Judge:
    """Scores hypotheses about y = A x + noise, with x and the noise variance integrated out.

    `Y` is (M, L) and scaled so that a row's squared norm is its energy. `floor` is the least
    noise variance, that of rounding.
    """

    def __init__(self, A: Array, Y: Array, h: float, floor: float) -> None:
        self.A, self.Y, self.h, self.floor = A, Y, h, floor
        self.M, self.N = A.shape
        self.energy = column_energy(Y.T)
        self.typical = typical_size(self.energy)
        self.squares = np.ascontiguousarray(abs2(A))
        self.log_outlier = log_garbage(self.energy, h) - rejection_charge(h)
        # Laplace's method for the integral over each non-zero's variance.
        self.scale_cost = np.log(LOG_SCALE_RANGE / np.sqrt(2 * np.pi / h))

    def log_prior(self, K: Any, n: Any) -> Any:
        """Return the log prior of one support of size K and one set of n inliers."""
        support = betaln(1 + K, 1 + np.maximum(self.N - K, 0)) - K * self.scale_cost
        return support + betaln(GOOD_COUNT + n, BAD_COUNT + np.maximum(self.M - n, 0))

    def log_posterior(self, K: Any, n: Any, misfit: Any, log_det: Any) -> Any:
        """Return the score, less the outliers' densities."""
        shape = self.h * np.maximum(n, 1)
        evidence = gammaln(shape) - shape * np.log(self.h * misfit) - self.h * log_det
        # Noise far louder than the typical row would let the garbage pass for the good rows.
        excess = np.log(np.maximum(misfit / np.maximum(n, 1) / (10 * self.typical), 1))
        return evidence + self.log_prior(K, n) - self.h * self.M * excess

    def evaluate(self, support: Array, inliers: Array) -> Candidate | None:
        """Fit and score a hypothesis; None if it has no more inliers than coefficients."""
        support, K, n = np.sort(support), len(support), int(inliers.sum())
        if n <= K:
            return None
        columns = self.A[:, support]
        adjoint, trusted = columns[inliers].conj().T, self.Y[inliers]
        gram, correlation = adjoint @ adjoint.conj().T, adjoint @ trusted

        def fit(alpha: Array) -> tuple[Array, Array, Array, float]:
            root = inverse_cholesky(gram.copy(), alpha, lambda: adjoint)
            x = root.conj().T @ (root @ correlation)
            residual = self.Y - columns @ x
            return root, x, residual, float(column_energy(residual[inliers].T).sum())

        # Least squares shows how large each coefficient is, which sets its prior variance.
        root, x, _, squares = fit(np.full(K, 1e-13 * n))
        strength = column_energy(x.T) / (squares / (n - K) + self.floor)
        variance = column_energy(root)
        alpha = 1 / np.maximum(strength - variance, 0.1 * variance)

        root, x, residual, squares = fit(alpha)
        misfit = squares + float(alpha @ column_energy(x.T)) + (n - K) * self.floor
        log_det = -np.log(alpha * abs(root.diagonal()) ** 2).sum()
        score = self.log_posterior(K, n, misfit, log_det) + self.log_outlier[~inliers].sum()
        return Candidate(support, inliers, float(score), alpha, root, x, residual, misfit)
