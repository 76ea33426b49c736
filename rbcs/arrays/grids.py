"""Grids of candidate directions, in degrees."""

import numpy as np

from rbcs.foundations.checks import as_count
from rbcs.foundations.numeric import Array


def angle_grid(n_points: int) -> Array:
    """Return evenly spaced angles from −90° to 90°, both included: the paper's grid."""
    return np.linspace(-90, 90, as_count("n_points", n_points))


def sine_grid(n_points: int) -> Array:
    """Return the angles, in degrees, whose sines are evenly spaced over [−1, 1)."""
    sines = np.linspace(-1, 1, as_count("n_points", n_points), endpoint=False)
    return np.rad2deg(np.arcsin(sines))
