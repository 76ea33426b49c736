"""Direction finding with a line array: `recover` judges sensors, refinement places sources."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbcs.arrays.ambiguity import field_of_view, warn_if_ambiguous
from rbcs.arrays.counting import beats_noise, find_sources, most_sources, scan_sines
from rbcs.arrays.directions import Directions
from rbcs.arrays.refinement import Recording, Sources
from rbcs.arrays.steering import as_vector, in_wavelengths, line_steering
from rbcs.foundations.checks import as_count, as_numbers
from rbcs.foundations.numeric import Array, abs2
from rbcs.solvers.inputs import Data, prepare
from rbcs.solvers.recover import recover
from rbcs.solvers.result import Fit

GRID_POINTS_PER_BEAM = 4
MAX_ROUNDS = 8
MAX_APERTURE = 2000  # wavelengths


def estimate_doa(
    y: ArrayLike,
    positions: ArrayLike,
    wavelength: float,
    n_sources: int | None = None,
    *,
    per_sample: bool = False,
) -> Directions:
    """Find the directions of narrowband, far-field sources, and the sensors that are faulty.

    `recover` makes a first guess on a grid. The sources are then moved off the grid and
    counted, on the trusted sensors, and `recover` judges the sensors again with the refined
    directions in its dictionary, until the two agree. Sources may be coherent.

    Parameters
    ----------
    y : array_like of shape (M,), (1, M) or (M, L)
        Complex amplitudes, one sensor a row and one snapshot a column. NaN, infinite and
        masked entries count as missing. For a covariance see `snapshots_from_covariance`.
    positions : array_like of shape (M,)
        Where each sensor is along the line, with any spacing and in any order.
    wavelength : float
        In the unit of `positions`.
    n_sources : int, optional
        Fit exactly this many. By default a source is kept if noise alone would give one as
        convincing, anywhere, in under 0.1% of recordings.
    per_sample : bool
        Let single samples be bad, as with impulsive noise, instead of whole sensors.

    Returns
    -------
    Directions
        Angles are in degrees from broadside. A source at θ gives exp(−2jπ p sin θ / λ), so a
        wave from a positive angle reaches the smallest position first.

    Warns
    -----
    UserWarning
        If the spacing makes directions ambiguous; of directions that look exactly alike, the
        one nearest broadside is returned. Also if y is real.

    Examples
    --------
    >>> import numpy as np, rbcs
    >>> positions = np.arange(16) / 2
    >>> y = rbcs.steering_matrix(positions, [-20.3, 11.7], 1.0) @ [1, 2j]
    >>> y[5] = 9
    >>> doa = rbcs.estimate_doa(y, positions, 1.0)
    >>> doa.angles_deg.round(3), doa.powers.round(3), doa.outliers
    (array([-20.3,  11.7]), array([1., 4.]), array([5]))
    """
    p = in_wavelengths(positions, wavelength)
    data = _checked(y, p, n_sources)
    p -= (p.min() + p.max()) / 2
    limit, rounding = field_of_view(p), _rounding(data, p, positions, wavelength)
    grid = scan_sines(p, limit, GRID_POINTS_PER_BEAM)
    samples, usable = data.y.reshape(len(p), -1), data.usable.reshape(len(p), -1)

    fit = recover(line_steering(p, grid), y, per_sample=per_sample)
    sines = _merge_neighbours(grid, fit)
    tried = []
    for _ in range(MAX_ROUNDS):
        trusted = _trusted(fit, usable, p, n_sources)
        tried.append(trusted)
        recording = Recording(p, samples, trusted, limit, rounding)
        sources = find_sources(recording, sines, n_sources)
        sines = sources.sines
        if len(sines):
            fit = recover(line_steering(p, sines), y, per_sample=per_sample)
        verdict = _trusted(fit, usable, p, n_sources)
        if any((verdict == earlier).all() for earlier in tried):
            break

    powers, sine_std = _powers_and_errors(recording, sources)
    warn_if_ambiguous(recording.p, sines, sine_std)
    residual = abs2(samples - line_steering(p, sines) @ recording.waveforms(sources))
    counts = np.where(data.usable_rows, usable.sum(axis=1), np.nan)
    order, unit = np.argsort(sines), data.y_unit * data.y_unit
    return Directions(
        angles_deg=np.rad2deg(np.arcsin(sines))[order],
        angle_std_deg=_in_degrees(sines, sine_std)[order],
        powers=powers[order] * unit,
        inlier_probability=fit.inlier_probability,
        sample_inlier_probability=fit.sample_inlier_probability,
        missing=fit.missing,
        noise_variance=recording.noise_variance(sources) * unit,
        explained=bool(
            beats_noise(recording, sources) and (fit.explained or (trusted == usable).all())
        ),
        converged=bool((verdict == trusted).all()),
        positions=as_vector("positions", positions),
        residual_power=(residual * usable).sum(axis=1) / counts * unit,
    )


def _checked(y: ArrayLike, p: Array, n_sources: int | None) -> Data:
    """Check y against the positions, and the positions against what is asked of them."""
    values, M = as_numbers("y", y), len(p)
    if values.ndim in (1, 2) and len(values) != M and values.shape != (1, M):
        hint = "; is y transposed?" if values.shape[-1] == M else ""
        raise ValueError(
            f"y must have a row for each of the {M} positions, but has shape {values.shape}{hint}"
        )
    data = prepare(np.ones((M, 1)), y)
    distinct, L = len(np.unique(p[data.usable_rows])), data.y.size // M
    if distinct < 2:
        raise ValueError("positions must hold at least two different places at which y is recorded")
    if n_sources is not None and not data.y.any():
        raise ValueError(f"y is all zero, so it holds no direction, but n_sources = {n_sources}")
    if np.ptp(p) > MAX_APERTURE:
        raise ValueError(
            f"positions span {np.ptp(p):.3g} wavelengths, and at most {MAX_APERTURE} can be "
            "searched: are positions and wavelength in the same unit?"
        )
    if n_sources is not None and as_count("n_sources", n_sources) > most_sources(distinct, L):
        raise ValueError(
            f"n_sources = {n_sources} is more than the array can resolve: {distinct} sensors "
            f"with {L} snapshot(s) determine at most {most_sources(distinct, L)} sources"
        )
    if np.ptp(p) < 0.05:
        message = (
            f"positions span only {np.ptp(p):.2g} wavelengths, so all directions look alike: "
            "are positions and wavelength in the same unit?"
        )
        warnings.warn(message, UserWarning, stacklevel=3)
    if values.dtype.kind != "c":
        message = (
            "y is real, so every source has a mirror image at the opposite angle: "
            "pass complex amplitudes, such as one bin of a Fourier transform"
        )
        warnings.warn(message, UserWarning, stacklevel=3)
    return data


def _rounding(data: Data, p: Array, *geometry: Any) -> float:
    """Return the relative error in y below which a misfit is no evidence of another source."""
    single = any(getattr(each, "dtype", None) == np.float32 for each in geometry)
    resolution = float(np.finfo(np.float32).eps) if single else data.resolution
    return max(1e-10, resolution * (1 + 2 * np.pi * np.ptp(p)))


def _merge_neighbours(grid: Array, fit: Fit) -> Array:
    """Return one sine for each run of neighbouring columns: its centre of amplitude."""
    sizes = abs(fit.x).reshape(len(grid), -1).mean(axis=1)
    used = np.intersect1d(np.asarray(fit.support), np.flatnonzero(sizes)).astype(int)
    runs = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
    return np.array([np.average(grid[run], weights=sizes[run]) for run in runs if len(run)])


def _trusted(fit: Fit, usable: Array, p: Array, n_sources: int | None) -> Array:
    """Return the (M, L) samples that `fit` trusts, or all, if it leaves too few to work with."""
    trusted = fit.sample_inlier_probability.reshape(usable.shape) >= 0.5
    distinct = len(np.unique(p[trusted.any(axis=1)]))
    return trusted if most_sources(distinct, usable.shape[1]) >= (n_sources or 1) else usable


def _powers_and_errors(recording: Recording, sources: Sources) -> tuple[Array, Array]:
    """Return each source's power, and the standard error of its sine."""
    fitted = abs2(sources.x).sum(axis=(0, 2)) / recording.n_snapshots
    leaked = recording.noise_variance(sources) * abs2(sources.solver).sum(axis=2).mean(axis=0)
    powers = np.maximum(fitted - leaked, 0)
    # The noise that leaks into the amplitudes is no signal, though the bound would count it.
    inflation = np.divide(fitted, powers, out=np.full(len(powers), np.inf), where=powers > 0)
    return powers, recording.sine_std(sources) * inflation


def _in_degrees(sines: Array, sine_std: Array) -> Array:
    """Convert standard errors by the longer side of the 95% interval: finite at end-fire too."""
    ends = np.arcsin(np.clip([sines - 1.96 * sine_std, sines + 1.96 * sine_std], -1, 1))
    return np.rad2deg(abs(ends - np.arcsin(sines)).max(axis=0)) / 1.96
