"""What a bad reading looks like: the density g of an outlier.

Real data, complex data and snapshots differ only in h, half the count of real numbers in a row.
A row of energy E (its mean squared modulus) has the Gaussian log density −h (ln v + E / v) at
variance v, less a constant that every hypothesis shares.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from rbcs.foundations.numeric import Array, abs2, column_energy
from rbcs.solvers.search.model import MODEL, TINY

TOLERANCE = MODEL.tolerance
# The shape at which Student's density is Cauchy's.
CAUCHY = 0.5
# The rows tried as a cluster's middle. One that holds a tenth of all rows is missed once in 850.
MIDDLES_TRIED = 64
# The closest repeated readings may be this many steps of rounding apart. A reading is on their
# grid within this share of a step, less on a finer grid, so that chance puts 1 in 100 on any.
MOST_STEPS, ON_GRID = 100, 1e-3


class Sizes(NamedTuple):
    """The energy of a typical reading that was replaced, and of a typical addition to one."""

    replaced: float
    added: float
    stuck: bool = False  # whether a fault may also copy the readings that agree


def log_student(energy: Any, variance: Any, h: Any, shape: float) -> Array:
    """Return the log density of a Gaussian row whose precision is Gamma with this `shape`."""
    spread = shape * variance
    constant = gammaln(shape + h) - gammaln(shape)
    return constant - h * np.log(spread) - (shape + h) * np.log1p(h * energy / spread)


def fault_sizes(readings: Array, surprises: Array, trusted: Array, noise: float) -> Sizes:
    """Return the sizes that an answer implies, from every row's energy and that of its residual."""
    usual = float(readings[trusted].sum() / max(trusted.sum(), 1)) + noise
    large = MODEL.replaced_variance * usual
    replaced, added = (_median(each[~trusted]) for each in (readings, surprises))
    # Additions are held to the signal's size, or enormous garbage would hide the moderate.
    return Sizes(max(replaced, large), min(added, large))


def _median(values: Array) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2]) if len(values) else 0.0


def log_fault(
    reading: Array, surprise: Array, leverage: Array, sizes: Sizes, noise: Any, h: Any
) -> Array:
    """Return ln g (18.7) for rows that were, at even odds, replaced or added to.

    `reading` and `surprise` are the energies of the row and of its distance from the prediction,
    whose own variance is `leverage` × `noise`.
    """
    replaced = log_student(reading, sizes.replaced, h, MODEL.replaced_shape)
    variance = np.maximum(sizes.added, (MODEL.added_variance + leverage) * noise)
    added = log_student(surprise, variance, h, MODEL.added_shape)
    return np.logaddexp(replaced, added) - np.log(2)


def rejection_charge(h: Any) -> Any:
    """Return the extra penalty for calling a row bad; there is none for one snapshot."""
    return TOLERANCE * np.maximum(h - 1, 0)


def stuck_sensors(Y: Array, h: float, floor: float) -> tuple[Array, Array]:
    """Return the rows that are stuck at one value or clipped to one size, if any.

    Also returns each row's log density as one more of them.
    """
    rows, density = _cluster(Y, floor), np.full(len(Y), -np.inf)
    if len(rows):
        density = _log_copy(Y, rows, h, floor)
    if Y.shape[1] == 1 and len(clipped := _cluster(abs(Y), floor)):
        # The sign is a toss of a coin; a phase spreads the density round a circle.
        spread = 2 if h < 1 else 2 * np.sqrt(2 * np.pi) * (abs(Y[:, 0]) + floor**0.5 + TINY)
        density = np.logaddexp(density, _log_copy(abs(Y), clipped, 0.5, floor) - np.log(spread))
        rows = np.union1d(rows, clipped)
    return rows, density


def _cluster(Y: Array, floor: float) -> Array:
    """Return a minority of rows that agree far better than chance would have it, middle first."""
    M, majority = len(Y), len(Y) // 2 + 1
    middles = Y[:: 1 + M // MIDDLES_TRIED, :1]
    distance = abs2(middles - Y[:, 0])
    count = np.arange(1, majority + 1)
    # The log of the length or area for each row, within the circle that holds `count` rows.
    radius = np.sort(distance, axis=1)[:, :majority] + floor + TINY
    room = (1 if Y.dtype.kind == "c" else 0.5) * np.log(radius) - np.log(count)
    evidence = (count - 1) * (room[:, -1].min() - room - 1) * (count > 2)
    middle, last = np.unravel_index(evidence.argmax(), evidence.shape)
    found = evidence[middle, last] > MODEL.stuck_evidence + np.log(M)
    return np.argsort(distance[middle], kind="stable")[: (last + 1) * found]


def _log_copy(Y: Array, rows: Array, h: float, floor: float) -> Array:
    """Return each row's log density as a copy of the first of the stuck `rows`."""
    middle = rows[0]
    distance = column_energy((Y - Y[middle]).T)
    density = log_student(distance, distance[rows].mean() + floor + TINY, h, CAUCHY)
    density[middle] = -np.inf  # the shared value must be paid for once
    return density


def rounding_step(y: Array) -> float:
    """Return the step to which most of the readings were rounded, or 0 if they were not."""
    values, counts = np.unique(y.real, return_counts=True)
    repeated = values[counts > 1]
    if len(repeated) < 2:
        return 0.0
    gap = np.diff(repeated).min()
    counts[values == 0] = 0  # silence is no sign of rounding
    for parts in range(1, MOST_STEPS + 1):
        steps = (values - repeated[0]) / gap * parts
        if 2 * counts[abs(steps - steps.round()) < ON_GRID / parts].sum() > counts.sum():
            return float(gap / parts)
    return 0.0
