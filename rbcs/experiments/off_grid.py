"""Direction finding off the grid: a random problem, three methods for it, and their scores."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rbcs.arrays.baselines import delay_and_sum, music, strongest_peaks
from rbcs.arrays.cramer_rao import cramer_rao_bound
from rbcs.arrays.doa import estimate_doa
from rbcs.arrays.steering import line_steering
from rbcs.experiments.problems import Problem, measure
from rbcs.foundations.checks import as_count
from rbcs.foundations.numeric import Array

FIELD = np.sin(np.deg2rad(60))


@dataclass(frozen=True, eq=False, kw_only=True)
class OffGridProblem(Problem):
    """A `Problem` whose columns are the true sources alone, with positions in wavelengths."""

    positions: Array
    angles_deg: Array

    @property
    def n_sources(self) -> int:
        return len(self.x)

    @property
    def bound_deg(self) -> Array:
        """The Cramér–Rao bound for the good sensors."""
        good = np.delete(self.positions, self.outliers)
        return cramer_rao_bound(good, self.angles_deg, 1, self.x, self.noise_variance)


def off_grid_problem(
    M: int = 25,
    T: int = 5,
    *,
    K: int = 3,
    snr_db: float = 20.0,
    snapshots: int = 1,
    coherent: bool = False,
    fault: str = "complex",
    outlier_size: float = 10.0,
    seed: Any = None,
) -> OffGridProblem:
    """Draw K unit sources within ±60°, at least two beams apart, and T of M sensors faulty.

    Each sensor is within 0.05 wavelengths of its place in a half-wavelength array. The noise
    variance is 10^(−snr_db / 10). `coherent` sources share one waveform, up to a phase.
    `fault`, `outlier_size` and `seed` are as in `doa_problem`.
    """
    M, K, L = as_count("M", M, least=2), as_count("K", K), as_count("snapshots", snapshots)
    gap = 4 / (M - 1)
    if as_count("T", T, least=0) > M or (K - 1) * gap > 2 * FIELD:
        raise ValueError(f"M = {M} sensors are too few for T = {T} faults or K = {K} sources")
    rng = np.random.default_rng(seed)
    p = np.arange(M) / 2 + rng.uniform(-0.05, 0.05, M)
    sines = np.sort(rng.uniform(-FIELD, FIELD - (K - 1) * gap, K)) + gap * np.arange(K)
    phases = rng.random((K, 1)) + rng.random((1 if coherent else K, L))
    A, x, variance = line_steering(p, sines), np.exp(2j * np.pi * phases), 10 ** (-snr_db / 10)
    y, outliers = measure(A, x, T, variance, fault, outlier_size, rng)
    angles = np.rad2deg(np.arcsin(sines))
    return OffGridProblem(A, y, x, outliers, variance, positions=p, angles_deg=angles)


def peak_angles(spectrum: Callable[[Array], Array], positions: Array, n_peaks: int) -> Array:
    """Return the angles of the highest peaks of `spectrum(A)`, zooming in to be free of a grid."""
    grid, step = np.linspace(-1, 1, 1001, retstep=True)
    sines = grid[strongest_peaks(spectrum(line_steering(positions, grid)), n_peaks)]
    for _ in range(3):
        around = np.clip(sines[:, None] + step * np.linspace(-1, 1, 41), -1, 1)
        heights = spectrum(line_steering(positions, around.ravel())).reshape(around.shape)
        sines, step = around[np.arange(len(sines)), heights.argmax(axis=1)], step / 20
    return np.rad2deg(np.arcsin(sines))


# In a sweep each method is told the number of sources, and none looks at the true columns A.
def by_estimate_doa(A: Array, y: Array, positions: Array, n_sources: int) -> Array:
    return estimate_doa(y, positions, 1, n_sources).angles_deg


def by_music(A: Array, y: Array, positions: Array, n_sources: int) -> Array:
    return peak_angles(partial(music, y=y, n_sources=n_sources), positions, n_sources)


def by_delay_and_sum(A: Array, y: Array, positions: Array, n_sources: int) -> Array:
    return peak_angles(partial(delay_and_sum, y=y), positions, n_sources)


def at_the_bound(A: Array, y: Array, angles_deg: Array, bound_deg: Array) -> Array:
    """Miss each angle by exactly the bound, which puts the bound in a sweep's table."""
    return angles_deg + bound_deg


def squared_error(problem: OffGridProblem, angles_deg: Array) -> float:
    """Return the mean squared distance, in degrees², from each source to the nearest estimate."""
    return float((np.subtract.outer(problem.angles_deg, angles_deg) ** 2).min(axis=1).mean())


METHODS: dict[str, Callable[..., Array]] = {
    "estimate_doa": by_estimate_doa,
    "music": by_music,
    "delay_and_sum": by_delay_and_sum,
    "bound": at_the_bound,
}
POINTS = {"snr_db": [-15, -10, -5, 0, 10, 20, 30], "T": [0, 5], "snapshots": 20}
