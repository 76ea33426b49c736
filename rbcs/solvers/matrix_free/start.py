"""A first x that has no local optima to fall into: least ‖x‖₁ + ‖y − A x‖₁ / c, roughly."""

import numpy as np

from rbcs.foundations.numeric import Array
from rbcs.solvers.matrix_free.gaussian import Posterior
from rbcs.solvers.products import Products

# c, in units of a column's length, in each round. It starts low so that every reading is heard
# once: a coefficient that only one row sees cannot grow after that row is distrusted.
COSTS = (0.14, 0.28, 0.56, 1.12, *6 * [1.4])
# The corner of |·| is rounded over this quantile of |y| at first, and less in each round.
FIRST_CORNER, SHRINK = 0.9, 0.6
# Conjugate-gradient steps in a round.
STEPS = 25
# Readings are stuck, as dead or saturated sensors are, if one value comes this many times as often
# as a typical row's does. Beyond this share of the rows, such a value is taken for the signal.
STUCK, MOST_STUCK = 5, 1 / 3


def least_absolute(A: Products, y: Array, energy: Array) -> Array:
    """Return x by iteratively reweighted least squares. `energy` is that of each column."""
    x, r = np.zeros(A.N, y.dtype), y
    is_free = ~_stuck(y)
    corner = np.quantile(abs(y[y != 0]), FIRST_CORNER, method="lower")
    for cost in np.sqrt(energy.mean()) * np.array(COSTS):
        # Dividing by the corner leaves the solution alone, and puts the weights in units of y.
        weight = is_free / (abs(r) + corner) / corner
        alpha = cost**2 / (cost * abs(x) + corner) / corner
        x = Posterior(A, weight, alpha, energy * weight.mean()).mean(y, x, STEPS)
        r, corner = y - A.forward(x), SHRINK * corner
    return x


def _stuck(y: Array) -> Array:
    """Return a mask of the stuck rows. They agree so well that ℓ1 may fit them, as a ring in CT."""
    _, place, counts = np.unique(y, return_inverse=True, return_counts=True)
    stuck = counts[place] >= STUCK * np.median(counts[place])
    return stuck & (stuck.mean() < MOST_STUCK)
