"""Where on the grid one more source would do most good."""

import numpy as np

from rbcs.arrays.fitting.effort import AXES, NEAR_TIE
from rbcs.arrays.fitting.model import Explanation
from rbcs.foundations.numeric import Array, abs2

# Among grating lobes, those in the sector and then those nearest broadside gain these shares.
SECTOR_FIRST, BROADSIDE_FIRST = 0.1, 0.02
# Limits for single precision: on the new part of a steering vector, and on the share that it takes.
LEAST_NEW, MOST_SHARE = 1e-4, 0.999
# A share that chance would give still counts this much, so that some wave is always the best.
BELOW_CHANCE = 1e-3


def promising_waves(fit: Explanation, most: int) -> Array:
    """Return the highest peak of the scan and its near ties, and the highest in the sector."""
    grid, heights = fit.geometry.grid, _scan(fit)
    inside = fit.geometry.in_sector(grid)
    heights = heights * (1 + SECTOR_FIRST * inside - BROADSIDE_FIRST * np.linalg.norm(grid, axis=1))
    high = np.flatnonzero(heights >= NEAR_TIE * heights.max())
    peaks: list[int] = []
    while len(high) and len(peaks) < most:
        peaks.append(high[heights[high].argmax()])
        high = high[~same_lobe(fit, grid[high], grid[peaks[-1]])]
    if inside.any() and not inside[peaks].any():
        peaks.append(int(np.where(inside, heights, -1).argmax()))
    return grid[peaks]


def same_lobe(fit: Explanation, waves: Array, wave: Array) -> Array:
    """Return whether each of the waves is within about half a beamwidth of this one."""
    cycles = ((waves - wave) @ fit.geometry.p.T).std(axis=-1)
    return 2 * np.pi * cycles * np.sqrt(np.mean(fit.data.frequencies**2)) < 1


def _scan(fit: Explanation) -> Array:
    """Return the share of the residual, as in (22.10), that a source at each grid point takes."""
    (B, M, K), data = fit.basis.shape, fit.data
    residual = fit.residual / np.sqrt(abs2(fit.residual).sum(axis=(1, 2), keepdims=True))
    rest = np.zeros((B, 1))
    if M > AXES:
        values, vectors = np.linalg.eigh(residual @ residual.conj().mT)
        # The other axes are taken as equally strong.
        rest = np.maximum(values[:, :-AXES].sum(axis=1, keepdims=True), 0) / max(M - K - AXES, 1)
        residual = vectors[..., -AXES:] * np.sqrt(np.maximum(values[:, -AXES:] - rest, 0))[:, None]
    probes = fit.to_sensors(np.concatenate([fit.basis, residual], axis=2))
    probes = (probes.conj().mT * fit.gains).astype(np.complex64)
    whitener = None if fit.whitener is None else (fit.whitener * fit.gains).astype(np.complex64)
    heights, plain = [], float(abs2(fit.gains).sum())
    for A in data.steering_on_grid():
        length = abs2(whitener @ A).sum(axis=1) if whitener is not None else plain
        along = abs2(probes @ A)
        # Only the part of a steering vector that the present sources do not span is new.
        new = np.maximum(length - along[:, :K].sum(axis=1), LEAST_NEW * length)
        share = np.clip(along[:, K:].sum(axis=1) / new + rest, 1e-9, MOST_SHARE)
        # Near ties are judged by power, which a step of the grid changes little.
        heights.append(data.counts @ np.maximum(share - 1 / (M - K), BELOW_CHANCE * share))
    return np.concatenate(heights)
