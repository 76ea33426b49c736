"""The model behind `recover`, and the score that it gives a support and a set of inliers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack
from scipy.special import betaln, gammaln

from rbcs.foundations.inputs import typical_size
from rbcs.foundations.numeric import Array, abs2, column_energy
from rbcs.foundations.progress import advance
from rbcs.solvers.search.faults import (
    Sizes,
    fault_sizes,
    log_fault,
    rejection_charge,
    stuck_sensors,
)
from rbcs.solvers.search.model import MODEL

__all__ = ["Candidate", "Judge", "rejection_charge"]

# Keeps least squares defined on dependent columns, at the level of double precision's rounding.
RIDGE = 1e-26
# LAPACK factorises fastest with about this much workspace for each column.
WORKSPACE = 64


@dataclass(eq=False)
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
    leverage: Array  # (M,), the diagonal of A Φ Aᴴ
    misfit: float  # yᴴ (I + A D_α⁻¹ Aᴴ)⁻¹ y
    log_det: float  # of that matrix, before it is inverted
    noise_variance: float
    sizes: Sizes  # of the faults
    moves: Any = None  # its `ColumnMoves`, which a climb leaves here for the average

    @property
    def n_inliers(self) -> int:
        return int(np.count_nonzero(self.inliers))

    @property
    def spare(self) -> int:
        """The number of inliers beyond those that the coefficients use up."""
        return self.n_inliers - len(self.support)

    def same_as(self, other: "Candidate") -> bool:
        same_support = np.array_equal(self.support, other.support)
        return same_support and np.array_equal(self.inliers, other.inliers)


class Judge:
    """Scores hypotheses about y = A x + noise, with x and the noise variance integrated out.

    `Y` is (M, L) and scaled so that a row's squared norm is its energy. `h` is half the count of
    real numbers in a row, and `floor` is the least noise variance. Readings that are multiples of
    `step` may tie without being stuck.
    """

    def __init__(self, A: Array, Y: Array, h: float, floor: float, step: float = 0.0) -> None:
        dtype = np.result_type(A, Y, float)
        self.A, self.Y = np.asarray(A, dtype), np.asarray(Y, dtype)
        self.h, self.floor, self.step = h, floor, step
        self.M, self.N = A.shape
        self.energy = column_energy(self.Y.T)
        self.typical = typical_size(self.energy[self.energy > floor])
        self.squares = np.ascontiguousarray(abs2(self.A))
        self.stuck, self._log_stuck = stuck_sensors(self.Y, h, max(floor, step**2 / 4))
        self.least_variance = MODEL.least_variance / np.sqrt(max(h, 1))
        self._latest: Candidate | None = None
        # Laplace's method for the integral over each non-zero's variance.
        self.scale_cost = np.log(MODEL.log_scale_range / np.sqrt(2 * np.pi / h))

    def on(self, A: Array, Y: Array) -> "Judge":
        """Return a judge of the same kind for other data."""
        return Judge(A, Y, self.h, self.floor, self.step)

    def log_prior(self, K: Any, n: Any) -> Any:
        """Return the log prior (18.6) of one support of size K and one set of n inliers."""
        support = betaln(1 + K, 1 + np.maximum(self.N - K, 0)) - K * self.scale_cost
        rejected = np.maximum(self.M - n, 0)
        return support + betaln(MODEL.good_count + n, MODEL.bad_count + rejected)

    def log_evidence(self, n: Any, misfit: Any, log_det: Any) -> Any:
        """Return the log density (18.4) of n inliers, with the noise held above its floor."""
        shape, noise = self.h * n, np.maximum(misfit / n, self.floor)
        fit = shape - shape * np.log(shape * noise) - self.h * misfit / noise
        return gammaln(shape) + fit - self.h * log_det

    def log_g(self, rows: Any, surprise: Array, leverage: Array, sizes: Sizes, noise: Any) -> Array:
        """Return ln g for these rows, given how far and how surely the inliers predict them."""
        density = log_fault(self.energy[rows], surprise, leverage, sizes, noise, self.h)
        if sizes.stuck:
            density = np.logaddexp(density, self._log_stuck[rows]) - np.log(2)
        return density - rejection_charge(self.h)

    def evaluate(self, support: Array, inliers: Array) -> Candidate | None:
        """Fit a hypothesis and score it (18.2); None unless inliers outnumber coefficients."""
        advance()
        support, K, n = np.sort(support).astype(int), len(support), np.count_nonzero(inliers)
        if n <= K:
            return None
        columns = self.A[:, support]
        # Least squares shows how large each coefficient is, which sets its prior variance.
        both = np.concatenate([columns[inliers], self.Y[inliers]], axis=1)
        reduced, root, x, squares = _ridge_fit(both, np.full(K, RIDGE * n))
        strength = column_energy(x.T) / max(squares / (n - K), self.floor)
        variance = column_energy(root)
        alpha = 1 / np.maximum(strength - variance, self.least_variance * variance)

        _, root, x, penalty = _ridge_fit(reduced, alpha)
        misfit, residual = squares + penalty, self.Y - columns @ x
        log_det = -np.log(alpha * abs2(root.diagonal())).sum()
        leverage, noise = column_energy(root @ columns.conj().T), max(misfit / n, self.floor)
        score, out = self.log_posterior(K, n, misfit, log_det), ~inliers
        surprise = column_energy(residual.T)
        sizes = fault_sizes(self.energy, surprise, inliers, noise)
        if 2 * out[self.stuck].sum() > len(self.stuck):  # else they agree as the signal is flat
            sizes = sizes._replace(stuck=True)
        score += self.log_g(out, surprise[out], leverage[out], sizes, noise).sum()
        fit = alpha, root, x, residual, leverage, misfit, log_det, noise, sizes
        self._latest = Candidate(support, inliers, float(score), *fit)
        return self._latest

    def log_posterior(self, K: Any, n: Any, misfit: Any, log_det: Any) -> Any:
        """Return the score, less the outliers' densities."""
        return self.log_evidence(n, misfit, log_det) + self.log_prior(K, n)

    def log_outlier_under(self, at: Candidate) -> Array:
        """Return each row's ln g (18.7), whose scales come from the candidate `at`."""
        surprise = column_energy(at.residual.T)
        return self.log_g(slice(None), surprise, at.leverage, at.sizes, at.noise_variance)

    @property
    def log_outlier(self) -> Array:
        """For older programs: `log_outlier_under` the last hypothesis evaluated, or else x = 0."""
        at = self._latest or self.evaluate(np.empty(0, int), np.ones(self.M, bool))
        assert at is not None
        return self.log_outlier_under(at)


def _ridge_fit(both: Array, alpha: Array) -> tuple[Array, Array, Array, float]:
    """Minimise ‖Y − A x‖² + xᴴ D_α x, given [A Y], by QR: AᴴA would lose half of the digits.

    Returns K rows that stand for [A Y] in a further fit, the root of Φ, x, and the minimum.
    """
    K = len(alpha)
    if K == 0:
        return both[:0], both[:0, :0], both[:0], float(np.vdot(both, both).real)
    factorise, invert = lapack.get_lapack_funcs(("geqrf", "trtri"), (both,))
    stacked = np.zeros((len(both) + K, both.shape[1]), both.dtype, order="F")
    stacked[: len(both)] = both
    np.fill_diagonal(stacked[len(both) :], np.sqrt(alpha))
    triangle = np.triu(factorise(stacked, WORKSPACE * both.shape[1], True)[0][: both.shape[1]])
    inverse, rest = invert(triangle[:K, :K])[0], triangle[K:]
    x = inverse @ triangle[:K, K:]
    return triangle[:K], inverse.conj().T, x, float(np.vdot(rest, rest).real)
