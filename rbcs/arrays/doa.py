"""`estimate_doa`: the entry point for complex amplitudes."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbcs.arrays.directions import Directions
from rbcs.arrays.input.covariances import Spectra
from rbcs.arrays.input.layout import as_layout
from rbcs.arrays.reporting.report import in_units, locate
from rbcs.arrays.steering import as_vector
from rbcs.foundations.checks import as_numbers, as_positive
from rbcs.foundations.inputs import Data, prepare
from rbcs.foundations.numeric import Array


def estimate_doa(
    y: ArrayLike,
    positions: ArrayLike,
    wavelength: ArrayLike,
    n_sources: int | None = None,
    *,
    per_sample: bool = False,
    sector: ArrayLike | None = None,
) -> Directions:
    """Find the directions of far-field sources, and what is wrong with each sensor.

    It fits y = G A x + noise, where the diagonal G holds a gain for each sensor, and tests each
    sensor by what the others say that it should have recorded. Sources may be coherent.
    Chapter 22 derives the directions and their count, and chapter 23 the gains.

    Parameters
    ----------
    y : array_like of shape (M,), (1, M) or (M, L)
        Complex amplitudes, one sensor a row and one snapshot a column, with the sign of
        `numpy.fft.fft`. NaN, infinite and masked entries count as missing. For a covariance see
        `snapshots_from_covariance`, and for time series `find_arrivals`.
    positions : array_like of shape (M,), (M, 2) or (M, 3)
        Where each sensor is along a line, in a plane or in space, in any order.
    wavelength : float or array_like of shape (L,)
        In the unit of `positions`: one for all the columns of y, or one for each.
    n_sources : int, optional
        Fit exactly this many. By default a source is kept if noise alone would give one as
        convincing, anywhere, in under 0.1% of recordings.
    per_sample : bool
        Let single samples be bad too, as with impulsive noise.
    sector : (float, float), optional
        Report and count only the sources from the first angle to the second: from broadside for
        positions of shape (M,), and otherwise in azimuth, anticlockwise. It also decides
        between mirror images or grating lobes.

    Returns
    -------
    Directions
        For positions of shape (M,), a source at θ from broadside gives exp(−2jπ p sin θ / λ), so
        a wave from a positive angle reaches the smallest position first. Otherwise a source in
        the direction u gives exp(2jπ p·u / λ), as in `far_field_matrix`.

    Warns
    -----
    UserWarning
        If a direction has a mirror image or a grating lobe; of lobes that look exactly alike,
        the one nearest broadside is returned. Also if y is real.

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
    layout = as_layout(positions, sector)
    data = _checked(y, len(layout.points))
    samples = np.where(data.usable, data.y, np.nan).astype(complex).reshape(len(data.y), -1)
    wavelengths, which = np.unique(_per_column(wavelength, samples.shape[1]), return_inverse=True)
    order, counts = np.argsort(which, kind="stable"), np.bincount(which)
    bins = np.split(samples[:, order], counts.cumsum()[:-1], axis=1)
    rounding = _rounding(data, layout.aperture / wavelengths, positions, wavelength)
    spectra = Spectra(bins, wavelengths, counts * 1.0, rounding**2)
    doa = in_units(locate(spectra, layout, n_sources, per_sample), data.y_unit)
    for message in doa.ambiguities:
        warnings.warn(message, UserWarning, stacklevel=2)
    trust = doa.sample_inlier_probability[:, np.argsort(order)]
    return replace(doa, sample_inlier_probability=trust.reshape(data.y.shape))


def _checked(y: ArrayLike, M: int) -> Data:
    values = as_numbers("y", y)
    if values.ndim in (1, 2) and len(values) != M and values.shape != (1, M):
        hint = "; is y transposed?" if values.shape[-1] == M else ""
        raise ValueError(
            f"y must have a row for each of the {M} positions, but has shape {values.shape}{hint}"
        )
    data = prepare(np.ones((M, 1)), y)
    if values.dtype.kind != "c":
        message = (
            "y is real, so every source has a mirror image at the opposite angle: "
            "pass complex amplitudes, or give time series to find_arrivals"
        )
        warnings.warn(message, UserWarning, stacklevel=3)
    return data


def _per_column(wavelength: ArrayLike, L: int) -> Array:
    values = as_vector("wavelength", wavelength)
    if len(values) not in (1, L):
        raise ValueError(
            f"wavelength must be one number, or one for each of the {L} columns of y, "
            f"but has {len(values)}"
        )
    as_positive("wavelength", float(values.min()))
    return np.broadcast_to(values, L)


def _rounding(data: Data, aperture: Array, *geometry: Any) -> Array:
    """Return the relative error in y below which a misfit is no evidence of another source."""
    single = any(getattr(each, "dtype", None) == np.float32 for each in geometry)
    resolution = float(np.finfo(np.float32).eps) if single else data.resolution
    return np.maximum(1e-10, resolution * (1 + 2 * np.pi * aperture))
