"""The one model of direction finding: in each bin, y = G (A(u) x + diffuse noise) + own noise.

The amplitudes x are Gaussian, and either independent or with any covariance. Their powers and
the level of the noise differ from bin to bin, and are worked out here. The waves u, the gains G
and each sensor's share of the noise are common to all bins, and are searched for.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rbcs.arrays.fitting.effort import POWER_GAIN, POWER_STEPS
from rbcs.arrays.fitting.priors import BROKEN
from rbcs.arrays.input.covariances import Covariances
from rbcs.foundations.numeric import Array, abs2

# Steering vectors that are dependent to this precision count once.
DEPENDENT = 1e-7
# A scoring step leaves at least this share of the noise variance.
LEAST_VARIANCE = 0.1
# A band is wide if the signal's frequencies spread by this share of their mean.
WIDE_BAND = 0.15
# So few sensors have too few phases to spare to rule out a chance likeness to a plane wave.
FEW_SENSORS = 6


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Everything that the bins share."""

    u: Array  # (K, D): the waves, as in `Geometry`
    states: Array  # (M,)
    gains: Array  # (M,)
    noise: Array  # (M,): each sensor's own noise variance, about 1 on a good one
    spreads: Array  # (3,): how far working sensors differ in size of gain, phase and ln(noise)
    independent: bool  # whether the sources' amplitudes are, or may have any covariance
    field: int = 0  # which of the recording's `diffuse_fields`
    diffuse: float = 0.0  # its power over that of a good sensor's own noise, in the average bin

    @property
    def working(self) -> Array:
        """(M,): whether a sensor is good or merely reversed."""
        return self.states != BROKEN


class Explanation:
    """A hypothesis, with the amplitudes and noise levels that suit it best.

    Sensors are scaled to equal noise, and then `whiten` takes out the diffuse correlations.
    Arrays have the bins as first axis. `cost` is minus the log likelihood, (23.12).
    """

    def __init__(self, data: Covariances, hypothesis: Hypothesis) -> None:
        self.data, self.geometry, self.hypothesis = data, data.geometry, hypothesis
        self.u, self.states, self.working = hypothesis.u, hypothesis.states, hypothesis.working
        M, K = data.n_sensors, len(self.u)
        self.scale = 1 / np.sqrt(hypothesis.noise)
        self.gains = hypothesis.gains * self.scale
        self.A = self.geometry.steering(self.u, data.frequencies)
        self.whitener, log_det = self._whitener()
        self.y = self.scale[:, None] * data.y
        z = self.whiten(self.y)

        basis, columns, to_sources = _span(self.whiten(self.gains[:, None] * self.A))
        inside = basis.conj().mT @ z
        self.residual = z - basis @ inside
        outside = abs2(self.residual).sum(axis=(1, 2))
        self.independent = hypothesis.independent and K > 1
        if self.independent:
            powers, self.variance = _independent(to_sources, inside, outside)
            turn, sizes, _ = np.linalg.svd(columns * np.sqrt(powers)[:, None])
            self.power = sizes**2 + self.variance[:, None]
        else:
            turn, self.power, self.variance = _any_covariance(inside, outside)
        # The basis is turned to the axes of the model's covariance, which has `power` along them.
        self.basis, self.inside = basis @ turn, turn.conj().mT @ inside
        self.to_sources = to_sources @ turn
        self.signal_share = 1 - self.variance[:, None] / self.power
        log_det += np.log(self.power).sum(axis=1) + (M - K) * np.log(self.variance)
        misfit = outside / self.variance + (abs2(self.inside).sum(axis=2) / self.power).sum(axis=1)
        self.cost = float(data.counts @ (log_det + np.log(hypothesis.noise).sum() + misfit))

    def parameters(self, n_sources: int) -> Array:
        """Return the real numbers in each bin's source covariance, of rank at most its count."""
        rank = np.minimum(n_sources, np.ceil(self.data.counts))
        if self.hypothesis.independent:
            return np.full(len(rank), n_sources)
        return rank * (2 * n_sources - rank)

    def but(self, **changes: Any) -> "Explanation":
        """Return the explanation of the same recording by a changed hypothesis."""
        return Explanation(self.data, replace(self.hypothesis, **changes))

    def whiten(self, values: Array) -> Array:
        return values if self.whitener is None else self.whitener @ values

    def to_sensors(self, values: Array) -> Array:
        """Apply the adjoint of `whiten`."""
        return values if self.whitener is None else self.whitener.conj().mT @ values

    @cached_property
    def x(self) -> Array:
        """(B, K, M): the posterior mean of the amplitudes, for each column of the recording."""
        return self.to_sources @ (self.signal_share[:, :, None] * self.inside)

    @cached_property
    def source_covariance(self) -> Array:
        """(B, K, K): the covariance of the amplitudes."""
        excess = self.power - self.variance[:, None]
        return self.to_sources * excess[:, None] @ self.to_sources.conj().mT

    @property
    def strongest(self) -> int:
        """The source that is furthest above the noise, over all bins."""
        powers = self.source_covariance.diagonal(0, 1, 2).real
        return int((self.data.counts / self.variance @ powers).argmax())

    @property
    def wideband(self) -> bool:
        """Whether the sources fill a band wide enough to tell a delay from a phase."""
        frequencies = self.data.frequencies
        heard = self.data.counts * self.signal_share.max(axis=1, initial=0) + 1e-12
        middle = np.average(frequencies, weights=heard)
        return bool(np.average((frequencies / middle - 1) ** 2, weights=heard) > WIDE_BAND**2)

    @property
    def overdetermined(self) -> bool:
        """Whether band and sensors fix the waves, however much the sensors' phases differ."""
        return self.wideband and self.working.sum() > FEW_SENSORS

    @cached_property
    def projector(self) -> Array:
        """(B, M, M): the noise's precision, less all that amplitudes can imitate: P of (22.4)."""
        back, identity = self.to_sensors(self.basis), np.eye(self.data.n_sensors)
        return self.to_sensors(self.whiten(identity)) - back @ back.conj().mT

    @cached_property
    def precision(self) -> Array:
        """(B, M, M): the inverse of the model's covariance, times the noise `variance`."""
        back = self.to_sensors(self.basis)
        return self.projector + back * (1 - self.signal_share)[:, None] @ back.conj().mT

    @cached_property
    def own_noise(self) -> Array:
        """(B, M, M): the posterior mean of each sensor's own noise, which is `precision @ y`."""
        left = (self.variance[:, None] / self.power)[:, :, None] * self.inside
        return self.to_sensors(self.residual + self.basis @ left)

    @property
    def diffuse(self) -> Array:
        """(B,): the power of the diffuse field in each bin, over that of a sensor's own noise."""
        return self.hypothesis.diffuse * self.data.diffuse_fields[self.hypothesis.field][:, 0, 0]

    @cached_property
    def diffuse_covariance(self) -> Array:
        """(B, M, M): that of the diffuse field at each place with each sensor, over `variance`."""
        field = self.data.diffuse_fields[self.hypothesis.field]
        usual = abs2(self.hypothesis.gains[self.working]).mean()
        return self.hypothesis.diffuse / usual * field * self.gains.conj()

    @cached_property
    def field(self) -> Array:
        """(B, M, M): the posterior mean of what reaches each sensor, before its gain."""
        waves = self.A @ self.x
        return (
            waves + self.diffuse_covariance @ self.own_noise if self.hypothesis.diffuse else waves
        )

    def _whitener(self) -> tuple[Array | None, Array]:
        if not self.hypothesis.diffuse:
            return None, np.zeros(len(self.A))
        covariance = self.gains[:, None] * self.diffuse_covariance + np.eye(len(self.gains))
        root = np.linalg.cholesky(covariance)
        return np.linalg.inv(root), 2 * np.log(root.diagonal(0, 1, 2).real).sum(axis=1)


def _span(H: Array) -> tuple[Array, Array, Array]:
    """Return an orthonormal basis for the columns of H, H in that basis, and its pseudo-inverse."""
    basis, singular, right = np.linalg.svd(H, False)
    kept = singular > DEPENDENT * singular[:, :1]
    inverse = right.conj().mT / np.where(kept, singular, np.inf)[:, None]
    return basis * kept[:, None], singular[..., None] * right, inverse


def _any_covariance(inside: Array, outside: Array) -> tuple[Array, Array, Array]:
    """Return the axes in the sources' span, the powers along them, and the noise: (22.12)."""
    K, M = inside.shape[1:]
    turn, sizes, _ = np.linalg.svd(inside, False)
    # An axis that holds less power than the noise is noise too.
    parts = np.column_stack([outside, sizes[:, ::-1] ** 2])
    variance = (parts.cumsum(axis=1) / np.arange(M - K, M + 1)).min(axis=1)
    return turn, np.maximum(sizes**2, variance[:, None]), variance


def _independent(to_sources: Array, inside: Array, outside: Array) -> tuple[Array, Array]:
    """Return the powers of independent sources, and the noise, by steps along (23.16).

    The least-squares amplitudes have the covariance diag(powers) + variance × `leakage`.
    """
    B, K, M = inside.shape
    amplitudes, leakage = to_sources @ inside, to_sources @ to_sources.conj().mT
    powers, variance = abs2(amplitudes).sum(axis=2), outside / (M - K)
    slope, F, identity = np.empty((B, K + 1)), np.empty((B, K + 1, K + 1)), np.eye(K)
    for _ in range(POWER_STEPS):
        covariance = powers[:, None] * identity + variance[:, None, None] * leakage
        Q = np.linalg.inv(covariance * (1 + DEPENDENT**2 * identity))
        z, leaked = Q @ amplitudes, Q @ leakage
        error = z @ z.conj().mT - Q
        slope[:, :K], F[:, :K, :K] = error.diagonal(0, 1, 2).real, abs2(Q)
        F[:, K, :K] = F[:, :K, K] = (leaked * Q.mT).sum(axis=2).real
        # The noise is also on the other M − K axes.
        slope[:, K] = (error * leakage.mT).sum(axis=(1, 2)).real
        slope[:, K] += (outside / variance - (M - K)) / variance
        F[:, K, K] = (leaked * leaked.mT).sum(axis=(1, 2)).real + (M - K) / variance**2
        now, gain = _scoring_step(np.column_stack([powers, variance]), slope, F)
        powers, variance = now[:, :K].clip(0), now[:, K].clip(LEAST_VARIANCE * variance)
        if gain < POWER_GAIN:
            break
    return powers, variance


def _scoring_step(now: Array, slope: Array, F: Array) -> tuple[Array, float]:
    """Return the powers and the noise after the step (23.17) with no prior, and what it gains."""
    identity, unit = np.eye(now.shape[1]), 1 / np.sqrt(F.diagonal(0, 1, 2) + 1e-300)
    F, slope = F * unit[:, None] * unit[..., None] + 1e-9 * identity, slope * unit
    step = np.linalg.solve(F, slope[..., None])[..., 0]
    zero = (now + step * unit < 0) & (identity[-1] == 0)
    if zero.any():  # a power that would be negative goes to 0, and the others make up for it
        F, slope = np.where(zero[..., None], identity, F), np.where(zero, -now / unit, slope)
        step = np.linalg.solve(F, slope[..., None])[..., 0]
    return now + step * unit, abs(step * slope).sum(axis=1).mean()
