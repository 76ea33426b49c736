"""Grids of candidate directions, in degrees."""

import numpy as np

from rbcs.foundations.checks import as_count
from rbcs.foundations.numeric import Array


def angle_grid(n_points: int) -> Array:
    """Return evenly spaced angles from −90° to 90°, both included.

    Towards ±90° the columns of a steering matrix on this grid become almost equal, and at
    half-wavelength spacing the first and the last are identical. Prefer `sine_grid`.

    Parameters
    ----------
    n_points : int
        At least 2.

    Examples
    --------
    >>> angle_grid(5)
    array([-90., -45.,   0.,  45.,  90.])
    """
    return np.linspace(-90, 90, as_count("n_points", n_points, least=2))


def sine_grid(n_points: int) -> Array:
    """Return the angles, in degrees, whose sines are evenly spaced over [−1, 1).

    A line array resolves the sine, not the angle, so every two neighbours on this grid are
    equally hard to tell apart.

    Parameters
    ----------
    n_points : int

    Examples
    --------
    >>> sine_grid(4).round(6)
    array([-90., -30.,   0.,  30.])
    """
    sines = np.linspace(-1, 1, as_count("n_points", n_points), endpoint=False)
    return np.rad2deg(np.arcsin(sines))
