"""Random problems whose answer is known, with injected faults."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbcs.arrays.grids import angle_grid, sine_grid
from rbcs.arrays.steering import steering_matrix
from rbcs.foundations.checks import as_count, as_positive
from rbcs.foundations.numeric import Array

GRIDS = {"angle": angle_grid, "sine": sine_grid}

# Each fault maps (clean values, a draw of values uniform on ±size) to the recorded values.
FAULTS: dict[str, Callable[[Array, Callable[[], Array]], Array]] = {
    "replace": lambda clean, draw: draw(),
    "additive": lambda clean, draw: clean + draw(),
    "complex": lambda clean, draw: draw() + 1j * draw(),
    "stuck": lambda clean, draw: np.resize(draw().ravel()[:1], clean.shape),
    "dead": lambda clean, draw: 0 * clean,
    "flipped": lambda clean, draw: -clean,
}


@dataclass(frozen=True, eq=False)
class Problem:
    """A matrix, its measurements, and the truth behind them."""

    A: Array
    y: Array
    x: Array
    outliers: Array  #: The faulty rows, ascending.
    noise_variance: float
    angles_deg: Array | None = None  #: The direction of each column, in a DOA problem.

    @property
    def support(self) -> Array:
        """The indices of the non-zero coefficients, ascending."""
        return np.flatnonzero(self.x.reshape(len(self.x), -1).any(axis=1))


def doa_problem(
    M: int = 25,
    T: int = 7,
    *,
    K: int = 3,
    N: int = 64,
    noise_variance: float = 0.0,
    grid: str = "angle",
    fault: str = "replace",
    outlier_size: float = 10.0,
    snapshots: int | None = None,
    seed: Any = None,
) -> Problem:
    """Draw the paper's problem: K unit sources on a grid, and T of M sensors faulty.

    Parameters
    ----------
    M, T, K, N : int
        The numbers of sensors (half a wavelength apart), outliers, sources and grid points.
    noise_variance : float
        The mean squared modulus of the circular Gaussian noise.
    grid : {"angle", "sine"}
        Evenly spaced in angle, as in the paper, or in its sine.
    fault : {"replace", "additive", "complex", "stuck", "dead", "flipped"}
        The paper replaces a measurement by a real value, uniform within `outlier_size` of 0.
        The others add such a value, draw both parts, repeat one value, give zero, or negate.
    snapshots : int, optional
        Give x and y this many columns, with one support and one set of faulty sensors.
    seed : int, sequence of int or numpy.random.Generator, optional
    """
    _check_sizes(M, T, K, N)
    rng, angles = np.random.default_rng(seed), _choose("grid", grid, GRIDS)(N)
    A = steering_matrix(np.arange(M) / 2, angles, 1.0)
    x = np.zeros(_shape(N, snapshots), dtype=complex)
    support = rng.choice(N, K, replace=False)
    x[support] = np.exp(2j * np.pi * rng.random(_shape(K, snapshots)))
    y, outliers = measure(A, x, T, noise_variance, fault, outlier_size, rng)
    return Problem(A, y, x, outliers, noise_variance, angles)


def gaussian_problem(
    M: int = 25,
    T: int = 7,
    *,
    K: int = 3,
    N: int = 64,
    noise_variance: float = 0.0,
    fault: str = "replace",
    outlier_size: float = 20.0,
    snapshots: int | None = None,
    seed: Any = None,
) -> Problem:
    """Draw a real problem with standard normal A and non-zeros; otherwise as `doa_problem`."""
    _check_sizes(M, T, K, N)
    rng = np.random.default_rng(seed)
    A, x = rng.standard_normal((M, N)), np.zeros(_shape(N, snapshots))
    support = rng.choice(N, K, replace=False)
    x[support] = rng.standard_normal(_shape(K, snapshots))
    y, outliers = measure(A, x, T, noise_variance, fault, outlier_size, rng)
    return Problem(A, y, x, outliers, noise_variance)


def measure(
    A: Array,
    x: Array,
    T: int,
    noise_variance: float,
    fault: str,
    outlier_size: float,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return A x plus noise, with a fault injected in T random rows, and those rows."""
    corrupt = _choose("fault", fault, FAULTS)
    std = as_positive("noise_variance", noise_variance, or_zero=True) ** 0.5
    size = as_positive("outlier_size", outlier_size, or_zero=True)
    y = A @ x
    noise = rng.standard_normal(y.shape)
    if y.dtype.kind == "c":
        noise = (noise + 1j * rng.standard_normal(y.shape)) / np.sqrt(2)
    y = y + std * noise
    outliers = np.sort(rng.permutation(len(y))[:T])
    faulty = corrupt(y[outliers], lambda: rng.uniform(-size, size, (T, *y.shape[1:])))
    y = y.astype(np.result_type(y, faulty))
    y[outliers] = faulty
    return y, outliers


def _shape(rows: int, snapshots: int | None) -> tuple[int, ...]:
    return (rows,) if snapshots is None else (rows, as_count("snapshots", snapshots))


def _choose(name: str, key: str, options: dict[str, Any]) -> Any:
    if key not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, but is {key!r}")
    return options[key]


def _check_sizes(M: int, T: int, K: int, N: int) -> None:
    if as_count("T", T, least=0) > as_count("M", M):
        raise ValueError(f"T = {T} outliers cannot exceed the M = {M} measurements")
    if as_count("K", K, least=0) > as_count("N", N):
        raise ValueError(f"K = {K} non-zeros cannot exceed the N = {N} columns")
