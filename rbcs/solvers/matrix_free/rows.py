"""q(z) and q(π): judge each reading by its residual in a fit that leaves it out."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from rbcs.foundations.numeric import Array, abs2
from rbcs.solvers.passing import half_dimension

# The Gamma shapes of the two Student densities. A good row's has tails, as an image has edges
# and the variance of a prediction is only estimated. Garbage can have any size.
GOOD_SHAPE, BAD_SHAPE = 4.0, 1.0
# Garbage has at least this many times the variance of a good row, or the two could swap roles.
LEAST_WIDTH = 9
# Limits on the share of bad rows, which could never leave 0 or 1, and its start.
FEWEST_BAD, MOST_BAD, FIRST_BAD = 1e-3, 0.5, 0.1
# The share of each new verdict that is taken. Whole steps let neighbours flip each other.
STEP = 0.5
# The start distrusts a residual of over this many standard deviations.
FIRST_THRESHOLD = 4


class Verdicts(NamedTuple):
    """Each row's probability of being good, and the share and squared scale of the garbage."""

    z: Array
    bad: float
    width: float

    @classmethod
    def from_residuals(cls, r: Array, noise: float) -> "Verdicts":
        """Return first verdicts, from the residuals of a robust fit."""
        squares = abs2(r) + noise
        z = expit(2 * np.log(FIRST_THRESHOLD**2 * noise / squares))
        return cls(z, FIRST_BAD, _typical(squares, 1 - z))

    def updated(self, left_out: Array, variance: Array) -> "Verdicts":
        """Return the next verdicts (16.9), given each residual's variance if its row is good."""
        good, bad = self.log_densities(left_out, variance)
        verdict = expit(good - bad)
        z = self.z + STEP * (verdict - self.z)
        width = _typical(abs2(left_out) + variance, 1 - verdict)
        width = max(width, LEAST_WIDTH * float(np.median(variance)))
        return Verdicts(z, float(np.clip(1 - z.mean(), FEWEST_BAD, MOST_BAD)), width)

    def log_densities(self, left_out: Array, variance: Array) -> tuple[Array, Array]:
        """Return log p(good, y) and log p(bad, y) for each row, less a constant."""
        good = math.log(1 - self.bad) + log_student(left_out, variance, GOOD_SHAPE)
        return good, math.log(self.bad) + log_student(left_out, variance + self.width, BAD_SHAPE)


def log_student(r: Array, scale: Array, shape: float) -> Array:
    """Return the log density of a Gaussian whose precision is Gamma with mean 1 / `scale`."""
    h, rate = half_dimension(r), shape * scale
    constant = math.lgamma(shape + h) - math.lgamma(shape)
    return constant - h * np.log(rate) - (shape + h) * np.log1p(h * abs2(r) / rate)


def _typical(squares: Array, weight: Array) -> float:
    """Return a weighted geometric mean, which a few huge values barely move."""
    return float(np.exp(np.average(np.log(squares), weights=weight + np.finfo(float).eps)))
