"""How far an estimate is from the truth."""

import numpy as np
from numpy.typing import ArrayLike

from rbcs.foundations.checks import as_count, as_finite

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


def detection_rate(flagged: ArrayLike, outliers: ArrayLike) -> float:
    """Return the fraction of the rows `outliers` that are in `flagged`; NaN if there is none."""
    found, faulty = _rows("flagged", flagged), _rows("outliers", outliers)
    return len(found & faulty) / len(faulty) if faulty else np.nan


def false_alarm_rate(flagged: ArrayLike, outliers: ArrayLike, M: int) -> float:
    """Return the fraction of the good rows, of M, that are in `flagged`; NaN if there is none."""
    found, faulty = _rows("flagged", flagged), _rows("outliers", outliers)
    if (last := max(found | faulty, default=0)) >= as_count("M", M):
        raise ValueError(f"M is {M}, but flagged or outliers holds row {last}")
    return len(found - faulty) / (M - len(faulty)) if len(faulty) < M else np.nan


def _rows(name: str, indices: ArrayLike) -> set[int]:
    rows = np.ravel(list(indices) if isinstance(indices, set) else indices)
    if rows.size and (rows.dtype.kind not in "iu" or rows.min() < 0):
        raise ValueError(f"{name} must be row indices (for a mask, use np.flatnonzero): {rows}")
    return set(rows.tolist())
