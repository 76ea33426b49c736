"""Grating lobes: shifts of sin θ that leave a line array's steering vector all but unchanged."""

import warnings

import numpy as np
from scipy.optimize import minimize_scalar

from rbcs.foundations.numeric import Array

# The correlation between two steering vectors above which noise easily confuses them.
CONFUSABLE = 0.99
# Sines span 2. A lobe at a shift beyond this confuses only the two end-fire directions.
END_FIRE_SHIFT = 1.95


def grating_lobe(p: Array, correlation: float) -> float:
    """Return the smallest shift at which the beam pattern peaks this high again, or infinity."""
    p = p - p.mean()

    def loss(shift: Array | float) -> Array:
        return 1 - abs(np.exp(2j * np.pi * np.multiply.outer(shift, p)).mean(axis=-1))

    step = 1 / (16 * np.ptp(p))
    shifts = np.arange(0, 2.1 + 2 * step, step)
    losses = loss(shifts)
    inner = losses[1:-1]
    for near in shifts[1:-1][(inner <= losses[:-2]) & (inner <= losses[2:]) & (inner < 0.02)]:
        bounds = near - step, near + step
        peak = minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-6 * step})
        if peak.fun <= 1 - correlation:
            return float(peak.x)
    return np.inf


def field_of_view(p: Array) -> float:
    """Return the sine beyond which directions only repeat those nearer broadside, at most 1."""
    return min(1.0, grating_lobe(p, 1 - 1e-7) / 2 * (1 + 1e-6))


def warn_if_ambiguous(p: Array, sines: Array, sine_std: Array) -> None:
    """Warn if these sensors confuse directions in general, or confuse one of those found."""
    shift = grating_lobe(p, CONFUSABLE)
    if shift < END_FIRE_SHIFT:
        message = (
            f"directions are ambiguous: the working sensors are about {1 / shift:.3g} wavelengths "
            f"apart (or multiples of that), so sines that differ by {shift:.3g} look alike. An "
            f"angle is right only if its source is within ±{np.rad2deg(np.arcsin(shift / 2)):.3g}° "
            "of broadside. Are positions and wavelength in the same unit?"
        )
    elif (shift - abs(sines) <= 1 + np.minimum(3 * sine_std, 0.05)).any():
        message = (
            "a direction near end-fire is ambiguous: with sensors half a wavelength apart, "
            "+90° and −90° look alike, so its sign may be wrong"
        )
    else:
        return
    warnings.warn(message, UserWarning, stacklevel=3)
