"""What every solver returns."""

import textwrap
from dataclasses import dataclass

import numpy as np

from rbcs.foundations.factors import per_snapshot
from rbcs.foundations.inputs import Data
from rbcs.foundations.numeric import Array


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """An estimate of x and of which measurements to trust, in the units of the inputs.

    Attributes
    ----------
    x : ndarray of shape (N,), or (N, L) for y of shape (M, L)
        The posterior mean.
    x_std : ndarray, shaped like x
        The posterior standard deviation, ``√⟨|x − ⟨x⟩|²⟩``. The real and imaginary parts of a
        complex coefficient each have `x_std` / √2. `recover` widens it where a different answer
        is plausible too, and gives a column left out the size that could have gone unseen.
    inlier_probability : ndarray of shape (M,)
        The probability that each row is good, or its mean over the recorded snapshots when
        samples are judged one by one. It is 0 for a row that is missing altogether.
    sample_inlier_probability : ndarray, shaped like y
        The same for each entry of y, and 0 for a missing one.
    missing : ndarray of int
        The rows of y with an entry that is NaN, infinite or masked, ascending. An entry over
        1e100 times the median counts as infinite.
    noise_variance : float
        The mean squared modulus of the noise on a good measurement.
    n_iter : int
        The number of iterations (for `recover`, of a method that uses only products with A, or
        of judging single samples; otherwise 1).
    converged : bool
        False if the solver stopped at its limit of iterations.
    support : ndarray of int or None
        The columns that `recover` judges non-zero, ascending. None for the other solvers.
    explained : bool or None
        False when `recover` found no x that explains y clearly better than noise and outliers
        alone, a background or a dense x would, or when a regression has far rows, masked
        faults or uneven noise: do not trust x then. None for the other solvers, which cannot tell.
    doubt : str or None
        When `explained` is False, why, and what to try. Printing the fit shows it.
    """

    x: Array
    x_std: Array
    inlier_probability: Array
    sample_inlier_probability: Array
    missing: Array
    noise_variance: float
    n_iter: int
    converged: bool
    support: Array | None = None
    explained: bool | None = None
    doubt: str | None = None

    @property
    def outliers(self) -> Array:
        """The rows with an inlier probability below ½, ascending; missing rows are among them."""
        return np.flatnonzero(self.inlier_probability < 0.5)

    def __repr__(self) -> str:
        parts = [f"x of shape {self.x.shape}"]
        if self.support is not None:
            parts.append(f"{len(self.support)} non-zero")
        parts.append(f"{len(self.outliers)} of {len(self.inlier_probability)} rows rejected")
        if len(self.missing):
            parts.append(f"{len(self.missing)} with missing entries")
        parts.append(f"noise variance {self.noise_variance:.2g}")
        if not self.converged:
            parts.append(f"NOT converged in {self.n_iter} iterations")
        if self.explained is False:
            parts.append("NO sparse x explains y")
        summary = f"Fit({', '.join(parts)})"
        return f"{summary}\n{textwrap.fill(self.doubt, 80)}" if self.doubt else summary


def make_fit(
    data: Data,
    x: Array,
    variance: Array,
    z: Array,
    noise_variance: float,
    n_iter: int,
    converged: bool,
) -> Fit:
    """Return a `Fit` in the caller's units, from estimates in the units of `data`."""
    M, x_unit = len(data.y), per_snapshot(data.x_unit, x)
    samples = per_snapshot(z, data.y) * data.usable
    recorded = (~data.missing).reshape(M, -1).sum(axis=1)
    return Fit(
        x=x * x_unit,
        x_std=np.sqrt(variance) * x_unit,
        inlier_probability=samples.reshape(M, -1).sum(axis=1) / np.maximum(recorded, 1),
        sample_inlier_probability=samples,
        missing=np.flatnonzero(data.missing.reshape(M, -1).any(axis=1)),
        noise_variance=float(noise_variance) * data.y_unit * data.y_unit,
        n_iter=n_iter,
        converged=bool(converged),
    )
