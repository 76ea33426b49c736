"""The Cramér–Rao bound on directions, for sources whose waveforms are unknown constants."""

import numpy as np
from numpy.typing import ArrayLike

from rbcs.arrays.steering import as_vector, in_wavelengths, line_steering
from rbcs.foundations.checks import as_finite, as_positive
from rbcs.foundations.numeric import Array


def cramer_rao_bound(
    positions: ArrayLike,
    angles_deg: ArrayLike,
    wavelength: float,
    amplitudes: ArrayLike,
    noise_variance: float,
) -> Array:
    """Return the least standard deviation, in degrees, of an unbiased estimate of each angle.

    This is the deterministic (or conditional) bound: the amplitudes are unknown and estimated
    too, and the noise is white, circular and Gaussian.

    Parameters
    ----------
    positions : array_like of shape (M,)
        The sensors of a line array. Leave the faulty ones out.
    angles_deg : array_like of shape (K,)
    wavelength : float
    amplitudes : array_like of shape (K,) or (K, L)
        The complex amplitude x of each source in each snapshot, in y = A x + w with the A of
        `steering_matrix`.
    noise_variance : float
        The mean squared modulus of the noise.

    Returns
    -------
    ndarray of shape (K,)
        Infinite for an angle about which the data say nothing.

    Examples
    --------
    >>> cramer_rao_bound(np.arange(10) / 2, [0], 1, [1], noise_variance=0.01).round(3)
    array([0.142])
    """
    p, angles = in_wavelengths(positions, wavelength), as_vector("angles_deg", angles_deg)
    x = np.atleast_1d(as_finite("amplitudes", amplitudes))
    variance = as_positive("noise_variance", noise_variance, or_zero=True)
    if x.ndim > 2 or len(x) != len(angles):
        raise ValueError(
            f"amplitudes must have shape (K,) or (K, L) for the K = {len(angles)} angles, "
            f"but its shape is {x.shape}"
        )
    if 2 * (len(p) - len(angles)) * (x.size // len(x)) < len(angles):  # too few equations
        raise ValueError(f"angles_deg has {len(angles)} sources, too many for {len(p)} positions")
    sines = np.sin(np.deg2rad(angles))
    V = line_steering(p, sines)
    if np.linalg.matrix_rank(V) < len(sines):
        raise ValueError("angles_deg holds directions that these positions cannot tell apart")
    information = _information(p, V, x.reshape(len(x), -1))
    std, cosines = _standard_errors(information, variance), np.sqrt(1 - sines**2)
    return np.rad2deg(np.divide(std, cosines, out=np.full(len(x), np.inf), where=cosines > 0))


def _information(p: Array, V: Array, x: Array) -> Array:
    """Return 2 Re(Jᴴ J) of (22.8), summed over the snapshots of x, (K, L)."""
    D = -2j * np.pi * p[:, None] * V  # (22.1)
    D = D - V @ (np.linalg.pinv(V) @ D)  # the part that no change of amplitudes can imitate
    return 2 * ((D.conj().T @ D) * (x.conj() @ x.T)).real


def _standard_errors(information: Array, noise_variance: float) -> Array:
    """Return the roots of the diagonal of σ² information⁻¹, infinite where it is singular."""
    informed = information.diagonal() > 0
    scale = np.sqrt(information.diagonal()[informed])
    values, vectors = np.linalg.eigh(
        information[np.ix_(informed, informed)] / scale / scale[:, None]
    )
    inflation = (vectors**2 / np.maximum(values, 1e-15)).sum(axis=1)
    std = np.full(len(information), np.inf)
    std[informed] = np.where(inflation < 1e12, np.sqrt(noise_variance * inflation) / scale, np.inf)
    return std
