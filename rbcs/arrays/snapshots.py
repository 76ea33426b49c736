"""The way in for a recording of which only the covariance matrix was kept."""

import numpy as np
from numpy.typing import ArrayLike

from rbcs.foundations.checks import as_count, as_numbers
from rbcs.foundations.numeric import Array

# Loose enough for a matrix that was stored in single precision.
_ROUNDING = 1e-5


def snapshots_from_covariance(covariance: ArrayLike, n_snapshots: int) -> Array:
    """Return snapshots y whose sample covariance, y yᴴ / L, is the given matrix.

    When each sensor is good or bad for the whole recording, the likelihood depends on the
    snapshots only through y yᴴ and L. These snapshots therefore carry the same evidence about
    directions, powers and faulty sensors as the lost ones. Their waveforms mean nothing, and
    neither does `per_sample`.

    Parameters
    ----------
    covariance : array_like of shape (M, M)
        The mean of y yᴴ, with entry (m, k) the mean of y_m times the conjugate of y_k. Its
        transpose would mirror every direction.
    n_snapshots : int
        How many independent snapshots were averaged: about bandwidth times duration. Error
        bars shrink as its square root, and fainter sources appear. Too many is overconfident;
        fewer is cautious, and M is always allowed. After a very long integration give a few
        thousand: more costs memory, and makes every calibration error significant.

    Returns
    -------
    ndarray of shape (M, n_snapshots)
        A dead channel, whose power is zero, NaN or masked, is a row of NaN. The solvers
        report it as missing.

    Examples
    --------
    >>> y = snapshots_from_covariance([[2, 1j], [-1j, 2]], n_snapshots=50)
    >>> y.shape, np.allclose(y @ y.conj().T / 50, [[2, 1j], [-1j, 2]])
    ((2, 50), True)
    """
    R = as_numbers("covariance", covariance)
    if R.ndim != 2 or R.shape[0] != R.shape[1]:
        raise ValueError(f"covariance must be a square matrix, but its shape is {R.shape}")
    live = np.isfinite(R.diagonal()) & (R.diagonal() != 0)
    if not live.any() or (abs(R[R.diagonal() == 0]) > 0).any():
        raise ValueError("covariance lacks power on its diagonal: the autocorrelations are needed")
    # As correlations, so that one roaring channel does not round the others away.
    rms = np.sqrt(abs(R.diagonal()[live]))
    values, vectors = _decompose(R[np.ix_(live, live)] / rms / rms[:, None])

    rank = int((values > _ROUNDING * values[0]).sum())
    L = as_count("n_snapshots", n_snapshots)
    if rank > L:
        raise ValueError(f"n_snapshots = {L} cannot have given a covariance of rank {rank}")
    root = vectors[:, :L] * np.sqrt(np.maximum(values[:L], 0))
    if len(values) <= L:
        root = root @ vectors.conj().T  # the Hermitian root is the same from every LAPACK
    # Any orthonormal rows would do. Random ones spread the power evenly, as in a recording.
    mixing = np.linalg.qr(np.random.default_rng(0).standard_normal((L, root.shape[1])))[0].T
    y = np.full((len(R), L), np.nan, dtype=R.dtype)
    y[live] = np.sqrt(L) * rms[:, None] * root @ mixing
    return y


def _decompose(correlation: Array) -> tuple[Array, Array]:
    """Return eigenvalues, largest first, and eigenvectors, if this can be a covariance."""
    if not np.isfinite(correlation).all():
        raise ValueError("covariance has a NaN, infinite or masked entry between live channels")
    if abs(correlation - correlation.conj().T).max() > 100 * _ROUNDING:
        raise ValueError("covariance must be Hermitian: was it formed as y @ y.conj().T / L?")
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < -_ROUNDING * values[-1]:
        raise ValueError("covariance has a negative eigenvalue, so no snapshots can have given it")
    return values[::-1], vectors[:, ::-1]
