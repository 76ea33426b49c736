"""Steering matrices: what each sensor records from a unit source."""

import numpy as np
from numpy.typing import ArrayLike

from rbcs.foundations.checks import as_finite, as_positive
from rbcs.foundations.numeric import Array


def steering_matrix(positions: ArrayLike, angles_deg: ArrayLike, wavelength: float) -> Array:
    """Return the (M, N) matrix exp(−2jπ p sin θ / λ) of a line array, as in the paper."""
    p = as_finite("positions", positions, real=True).ravel()
    sines = np.sin(np.deg2rad(as_finite("angles_deg", angles_deg, real=True).ravel()))
    return np.exp(-2j * np.pi * np.outer(p, sines) / as_positive("wavelength", wavelength))
