"""How far a recording departs from the model, and so how much less its snapshots count."""

from functools import cached_property

import numpy as np

from rbcs.arrays.fitting.model import Explanation
from rbcs.foundations.numeric import Array, abs2

# A departure counts beyond this many of its standard errors.
SIGNIFICANT = 3
# Errors are reverberation above this dispersion, if under this share of them lasts from bin to
# bin. Rooms give about 0.2, and wrong clocks, swapped cables and missing sources about 1.
UNEVEN, RANDOM = 1.5, 0.5
# That share needs so many pairs of bins, within this many cycles across the array.
FEWEST_STEPS, NEAR_BINS = 7, 0.15
# Bins are compared with their neighbours, up to this many snapshots and this share of them away.
REACH, REACH_SHARE = 12, 0.25
# A sensor follows the waves above this squared coherence, and is in step above this mean cosine.
FOLLOWS, IN_STEP = 0.3, 0.8


class Misfit:
    """Checks of an explanation, on the working sensors."""

    def __init__(self, fit: Explanation) -> None:
        self.fit, self.counts, self.rows = fit, fit.data.counts, fit.working

    @cached_property
    def errors(self) -> Array:
        """The sample covariances, less the model's, in units in which the model's are I."""
        fit = self.fit
        z = fit.residual + fit.basis @ (np.sqrt(1 - fit.signal_share)[..., None] * fit.inside)
        z = z[:, self.rows] / np.sqrt(fit.variance)[:, None, None]
        return z @ z.conj().mT - np.eye(self.rows.sum())

    @cached_property
    def dispersion(self) -> float:
        """The squared errors over what chance makes them, (23.20): 1 if all is well."""
        fitted = 1 + self.fit.parameters(len(self.fit.u))
        chance = np.maximum(self.rows.sum() ** 2 - fitted, 1).sum()
        ratio = self.counts @ abs2(self.errors).sum(axis=(1, 2)) / chance
        return max(float(ratio - SIGNIFICANT * np.sqrt(2 / chance)), 1.0)

    @cached_property
    def lasting(self) -> float:
        """The share (23.21) of the misfit that lasts from bin to bin, or 1 if no bins are near."""
        steps, width = abs(np.diff(self.fit.data.frequencies)), np.ptp(self.fit.geometry.p)
        if len(steps) < FEWEST_STEPS or np.median(steps) * width > NEAR_BINS:
            return 1.0
        errors = self.errors
        shared = float(np.vdot(errors[1:], errors[:-1]).real / abs2(errors).sum())
        return max(shared, 0) / max(1 - 1 / self.dispersion, 1e-9)

    @cached_property
    def reverberant(self) -> bool:
        """Whether the errors are large, but differ at random between bins, as late echoes do."""
        return self.dispersion > UNEVEN and self.lasting < RANDOM

    @cached_property
    def redundancy(self) -> float:
        """How many bins share the same errors, as when a long record holds one short burst."""
        fit, (B, M) = self.fit, self.errors.shape[:2]
        lags = int(min(REACH / self.counts.mean(), REACH_SHARE * B))
        if not lags:
            return 1.0
        errors = self.errors
        if len(fit.u):  # what follows the strongest wave arrives with its delays
            a = fit.A[:, self.rows, fit.strongest]
            errors = a.conj()[:, :, None] * errors * a[:, None]
        shared = sum(np.vdot(errors[k:], errors[:-k]).real / (B - k) for k in range(1, lags + 1))
        chance = SIGNIFICANT * np.sqrt(lags / B) / M
        return 1 + 2 * max(float(shared / (abs2(errors).sum() / B + 1e-300) - chance), 0)

    @property
    def discount(self) -> float:
        """The number of snapshots that count as one."""
        return self.dispersion * self.redundancy

    @cached_property
    def unexplained(self) -> float:
        """The share of the squared correlations between sensors that the model misses."""
        fit, gains = self.fit, self.fit.hypothesis.gains[:, None]
        waves = gains * fit.A @ fit.source_covariance @ (gains * fit.A).conj().mT
        diffuse = fit.variance[:, None, None] * gains * fit.diffuse_covariance / fit.scale
        error = fit.data.y @ fit.data.y.conj().mT - waves - diffuse
        pairs = np.outer(self.rows, self.rows) & ~np.eye(len(gains), dtype=bool)
        missed, found = (self.counts @ abs2(each[:, pairs]).sum(axis=1) for each in (error, waves))
        missed *= 1 - 1 / self.dispersion  # the rest is chance
        missed *= self.lasting if self.reverberant else 1
        return float(missed / (missed + found + 1e-300))

    @cached_property
    def out_of_step(self) -> Array:
        """The broken sensors that follow the waves in each bin, but with another phase."""
        fit, counts = self.fit, self.counts
        waves, y = fit.A @ fit.x, fit.data.y
        sizes = np.linalg.norm(waves, axis=2) * np.linalg.norm(y, axis=2)
        coherence = (waves.conj() * y).sum(axis=2) / (sizes + 1e-300)
        weights = counts * fit.signal_share.max(axis=1, initial=0)
        chance = weights @ (1 / counts)
        follows = weights @ abs2(coherence) - chance > FOLLOWS * (weights.sum() - chance) + 1e-9
        in_step = abs(weights @ coherence.real) > IN_STEP * weights @ abs(coherence)
        return np.flatnonzero(~self.rows & follows & ~in_step)
