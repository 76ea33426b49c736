"""q(α), under a Gamma prior whose scale is learned from a coefficient's neighbours."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from rbcs.foundations.numeric import Array, abs2

# Twice the Gamma prior's shape, for real data: the degrees of freedom of Student's prior on x.
# Without neighbours to say where x is large, the prior needs the heavier tail.
DEGREES_POOLED, DEGREES_ALONE = 2.0, 1.5
# Neighbours are weighted by a Gaussian of this standard deviation, in coefficients.
REACH = 1.2
# Where the data say little, a local scale falls back on this share of the typical one.
FALLBACK = 0.3
# The weight of that fallback, where well-determined neighbours together weigh 1.
FALLBACK_WEIGHT = 0.3


class Prior(NamedTuple):
    """Each coefficient's prior variance 1/⟨α⟩, and the scale from which it is drawn."""

    variance: Array
    scale: Array  # (N,), or (1,) if there is no shape
    shape: tuple[int, ...] | None

    @classmethod
    def around(cls, x: Array, least: float, shape: tuple[int, ...] | None) -> "Prior":
        """Return a prior under which this first estimate is typical."""
        scale = pool(abs(x), shape) ** 2 + FALLBACK * np.mean(abs(x)) ** 2 + least
        return cls(scale + abs2(x), scale, shape)

    def updated(self, x: Array, determined: Array) -> "Prior":
        """Return the next scales (16.12) and variances (16.11), given each coefficient's ν."""
        degrees = DEGREES_POOLED if self.shape else DEGREES_ALONE
        degrees /= 2 if x.dtype.kind == "c" else 1
        found = pool(self.scale * abs2(x) / self.variance, self.shape)
        weight = pool(determined, self.shape)
        if self.shape:
            typical = np.exp(np.average(np.log(self.scale), weights=weight))
            found, weight = found + FALLBACK_WEIGHT * FALLBACK * typical, weight + FALLBACK_WEIGHT
        scale = found / weight
        return Prior((degrees * scale + abs2(x)) / (degrees + determined), scale, self.shape)


def pool(values: Array, shape: tuple[int, ...] | None) -> Array:
    """Return the average over each coefficient's neighbours, or without a shape over all of x."""
    if not shape:
        return values.mean(keepdims=True)
    return gaussian_filter(values.reshape(shape), REACH).ravel()
