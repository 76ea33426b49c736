"""How far an estimate is from the truth."""

import numpy as np
from numpy.typing import ArrayLike

from rbcs.foundations.checks import as_finite

SUCCESS_NMSE = 1e-6


def nmse(estimate: ArrayLike, truth: ArrayLike) -> float:
    """Return the normalised squared error ‖estimate − truth‖² / ‖truth‖²."""
    found, true = as_finite("estimate", estimate).squeeze(), as_finite("truth", truth).squeeze()
    if found.shape != true.shape:
        raise ValueError(f"estimate has shape {found.shape}, but truth has shape {true.shape}")
    peak = abs(true).max()
    if peak == 0:
        raise ValueError("truth is all zero, so an error relative to it is undefined")
    return float(np.linalg.norm((found - true) / peak) / np.linalg.norm(true / peak)) ** 2


def success(estimate: ArrayLike, truth: ArrayLike) -> bool:
    """Return whether the NMSE is at most 1e-6, our reading of the paper's criterion."""
    return nmse(estimate, truth) <= SUCCESS_NMSE
