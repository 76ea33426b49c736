"""The convex baseline: ℓ1 recovery of the signal and the outliers together."""

import logging
import warnings
from typing import NamedTuple

import numpy as np

from rbcs.foundations.numeric import Array

# spgl1's own limit, ten times M, stops some noiseless runs short of an answer they would reach.
_ITERATIONS = 1000


class L1Answer(NamedTuple):
    """An estimate of x, and the rows judged faulty."""

    x: Array
    outliers: Array


def l1_recovery(A: Array, y: Array, noise_variance: float) -> L1Answer:
    """Minimise ‖u‖₁ subject to ‖y − [A, √M I] u‖² ≤ M `noise_variance`, with spgl1.

    A should have entries of about unit size, so that √M I has columns as long as its own. A row
    counts as an outlier when its estimated error is over three standard deviations of the noise.
    """
    import spgl1  # not a dependency of the package

    M, N = A.shape
    both = np.hstack([A, np.sqrt(M) * np.eye(M)])
    logging.getLogger("spgl1").setLevel(logging.ERROR)  # it reports each damped line search
    with warnings.catch_warnings(action="ignore"):
        misfit, is_complex = np.sqrt(M * noise_variance), np.iscomplexobj(both)
        u = spgl1.spg_bpdn(both, y, misfit, iscomplex=is_complex, iter_lim=_ITERATIONS)[0]
    threshold = max(3 * np.sqrt(noise_variance), 1e-3 * np.median(abs(y)))
    return L1Answer(u[:N], np.flatnonzero(np.sqrt(M) * abs(u[N:]) > threshold))
