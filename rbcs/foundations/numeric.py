"""The array type and small operations that every layer uses."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def abs2(values: Array) -> Array:
    """Return squared moduli, for real and complex arrays alike."""
    return (values.conj() * values).real


def column_energy(matrix: Array) -> Array:
    """Return the squared norm of each column, without a temporary of the matrix's size."""
    if matrix.dtype.kind == "c":
        return np.vecdot(matrix.T, matrix.T).real
    return np.einsum("ij,ij->j", matrix, matrix)


def median(y: Array) -> Any:
    """Return the median of y, or that of its real and imaginary parts."""
    return np.median(y.real) + 1j * np.median(y.imag) if y.dtype.kind == "c" else np.median(y)
