"""What the methods that use only products with A hand back, and the doubts that they share."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from rbcs.foundations.numeric import Array, abs2, median

# A coefficient is in the support, and y has an offset, at this many deviations from zero.
SIGNIFICANT = 3
# x is sparse if this quantile of |x| is under this many times ‖x‖ / N. An image's sorted
# coefficients fall off about as 1 / n, so it stays above that whatever its size.
BULK, SMALL = 0.9, 3
# A fit predicts no better than a constant if its typical residual is this share of the constant's.
NO_BETTER = 0.8
# A column with less than this share of its energy in trusted rows may be why they were rejected.
LEAST_HEARD = 0.01

UNSETTLED = "The iteration did not settle, so do not trust x."
MOSTLY_GARBAGE = "Most rows were rejected, so do not trust x."
NOTHING = "No coefficient stands out from the noise, so do not trust x."
UNHEARD = "All the rows that see some column were rejected, so do not trust x."
UNSUITED = (
    "A simulation check with this A and a known x went wrong, so do not trust x. Some columns may "
    "be too alike, or seen by too few rows. If memory allows, pass A as a dense array."
)
OFFSET = "y seems to have a constant offset, so do not trust x. Subtract it, and try again."


class Estimate(NamedTuple):
    """An answer in the caller's units, with `z` for the rows that were used."""

    x: Array
    x_std: Array
    z: Array
    noise_variance: float
    n_iter: int
    converged: bool
    determined: float  # in effect, how many coefficients the data determine
    prediction_variance: float  # of a typical good reading, given the others
    doubt: str | None

    @property
    def support(self) -> Array:
        """The coefficients that are clearly not zero."""
        return np.flatnonzero(abs(self.x) > SIGNIFICANT * self.x_std)


def is_sparse(x: Array) -> bool:
    """Return whether most coefficients are next to nothing, which an image's are not."""
    return bool(np.quantile(abs(x), BULK) < SMALL * norm(x, check_finite=False) / len(x))


def is_nearly_constant(y: Array) -> bool:
    """Return whether the readings vary by much less than their median."""
    middle = median(y)
    return bool(abs2(middle) > SIGNIFICANT**2 * np.median(abs2(y - middle)))


def is_only_an_offset(y: Array, left_out: Array) -> bool:
    """Return whether y is nearly constant, and a fit with these residuals finds no more in it."""
    predicts = np.median(abs(left_out)) < NO_BETTER * np.median(abs(y - median(y)))
    return is_nearly_constant(y) and not predicts
