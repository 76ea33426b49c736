"""Measured data that needs no network: a wind-tunnel recording and an electrocardiogram."""

from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np
import pywt

from rbcs.experiments.problems import Problem, measure
from rbcs.foundations.checks import as_count, as_positive
from rbcs.foundations.numeric import Array

# Both are from Acoular's example for this recording: metres a second, and metres.
SPEED_OF_SOUND = 346.04
AIRFOIL_Z = -0.68

ECG_LENGTH = 512


@dataclass(frozen=True, eq=False)
class Recording:
    """Snapshots of one frequency from a microphone array. Lengths are in metres."""

    y: Array  #: (M, L). A source at distance r arrives with the phase exp(−2jπ r / λ).
    positions: Array  #: (M, 3).
    wavelength: float
    source_z: float  #: The third coordinate of the plane in which the sources lie.


def wind_tunnel(frequency: float = 4000) -> Recording:
    """Load 200 snapshots of an airfoil in a wind tunnel, heard by 56 microphones.

    The recording is the Acoular Development Team's, under the BSD 3-Clause licence. The credit,
    the licence and our processing are in the folder ``rbcs/experiments/data``.

    Parameters
    ----------
    frequency : {2000, 4000, 6000}
        In hertz.

    Examples
    --------
    >>> wind_tunnel().y.shape
    (56, 200)
    """
    frequency = as_positive("frequency", frequency)
    stored = resources.files("rbcs.experiments") / "data" / "wind_tunnel.npz"
    with stored.open("rb") as file, np.load(file) as excerpt:
        by_frequency = dict(zip(excerpt["frequencies"], excerpt["snapshots"], strict=True))
        positions = excerpt["positions"]
    if frequency not in by_frequency:
        kept = ", ".join(f"{each:g}" for each in by_frequency)
        raise ValueError(f"frequency must be one of {kept} (in hertz), but is {frequency:g}")
    y = by_frequency[frequency].astype(complex)
    return Recording(y, positions, SPEED_OF_SOUND / frequency, AIRFOIL_Z)


def ecg_basis() -> Array:
    """Return the orthogonal (512, 512) matrix whose columns are periodic db4 wavelets."""
    levels = pywt.wavedec(np.eye(ECG_LENGTH), "db4", mode="periodization")
    return np.hstack(levels)


def ecg_problem(
    M: int = 200,
    T: int = 20,
    *,
    fault: str = "replace",
    outlier_size: float = 10.0,
    seed: Any = None,
) -> Problem:
    """Take M simulated Gaussian projections of a measured ECG, and inject T outliers.

    The trace is the first 512 samples of PyWavelets' ``pywt.data.ecg()``, with zero mean and unit
    norm, so that a good measurement has variance 1. No noise is added. `x` holds its wavelet
    coefficients, few of them large, and ``ecg_basis() @ x`` is the trace.

    Parameters
    ----------
    M, T, fault, outlier_size, seed
        As in `doa_problem`.

    Examples
    --------
    >>> problem = ecg_problem(seed=0)
    >>> problem.A.shape, len(problem.outliers)
    ((200, 512), 20)
    """
    if as_count("T", T, least=0) > as_count("M", M):
        raise ValueError(f"T = {T} outliers cannot exceed the M = {M} measurements")
    trace = pywt.data.ecg()[:ECG_LENGTH].astype(float)
    trace -= trace.mean()
    rng, basis = np.random.default_rng(seed), ecg_basis()
    A, x = rng.standard_normal((M, ECG_LENGTH)) @ basis, basis.T @ trace / np.linalg.norm(trace)
    y, outliers = measure(A, x, T, 0.0, fault, outlier_size, rng)
    return Problem(A, y, x, outliers, 0.0)
