"""`recover` for an operator too large to make dense: message passing, checked by simulation.

Chapter 17 explains the method, and docs/operators.md has the measurements.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainccinv, gammaincinv
from tqdm import tqdm

from rbcs.foundations.checks import as_numbers
from rbcs.foundations.inputs import LARGEST_RATIO, TYPICAL_MEASUREMENT, typical_size
from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.result import Fit
from rbcs.solvers import passing
from rbcs.solvers.links import Links, Standardised, median, standardise_operator
from rbcs.solvers.passing import Beliefs, Prior, half_dimension
from rbcs.solvers.products import gaussian

# A run ends when x moves by this share of its error bars or of its size, or at this iteration.
SETTLED, RESOLUTION, MAX_ITER = 0.01, 1e-6, 300
# The start splits the slab into kinds of these relative weights and variances, to suit images.
SLAB_WEIGHTS, SLAB_VARIANCES = np.array([1, 0.1, 0.001]), np.array([1, 30, 3000])
# Where most rows hear no signal, its size is a high quantile of |y|. One is tried as a start
# if it is this many times what a Gaussian of the last start's size would give.
QUANTILES, HEAVY_TAIL = (0.9, 0.99, 0.999), 2
# Runs whose scores differ by less than this tie, and the one that settled wins.
TIE = 0.02
# A view stands out, or is wrong, at this many times the size that Gaussian noise reaches with
# this probability. The margin allows for a variance that is only roughly right.
MARGIN, CHANCE = 1.5, 1e-3
# The simulation check plants at least so many coefficients, this many standard deviations high.
PLANTED, HEIGHT = 10, 20
# A column with less than this share of its energy in trusted rows may be why they were rejected.
LEAST_HEARD = 0.01
# A coefficient is in the support, and y has an offset, at this many deviations from zero.
SIGNIFICANT = 3

_ADVICE = (
    ", so do not trust x. Message passing needs a sparse x, enough good rows, and columns that "
    "are nearly unrelated, as those of a blur are not. If memory allows, pass A as a dense array, "
    "for which recover has other methods."
)
UNSETTLED = "The messages did not settle" + _ADVICE
MOSTLY_GARBAGE = "Most rows were rejected" + _ADVICE
UNHEARD = "All the rows that see some column were rejected" + _ADVICE
NOTHING = "No coefficient stands out from the noise" + _ADVICE
UNSUITED = "A simulation check with this A and a known x went wrong" + _ADVICE
OFFSET = "y seems to have a constant offset, so do not trust x. Subtract it, and try again."


class Run(NamedTuple):
    """The end of one run, on measurements that were divided by `unit`."""

    last: Beliefs
    n_iter: int
    converged: bool
    unit: float
    score: float  # the mean log density of a measurement, as predicted from the others


def recover_large(A: Any, y: Any, *, per_sample: bool = False, progress: bool = False) -> Fit:
    """Recover x from one snapshot, in which a sample is a row, so `per_sample` changes nothing."""
    y = _one_snapshot(y, A.shape)
    rows, rng = _recorded(y.ravel()), np.random.default_rng(0)
    B = standardise_operator(A, rows, rng)
    values = y.ravel()[rows].astype(np.result_type(y, B.mean))
    level = B.level(values)
    with tqdm(unit=" iterations", disable=not progress) as bar:
        run = _best_run(B.links, values - level, bar)
        doubt = _doubt(B, values - level, run, rng, bar)
    x, x_var = B.restore(run.last.x, run.last.x_var, level / run.unit)
    unseen = (B.weight == 0) & (B.mean == 0)
    x, x_std = run.unit * x, np.where(unseen, np.inf, run.unit * np.sqrt(x_var))
    z = np.zeros(len(rows))
    z[rows] = run.last.z
    return Fit(
        x=x.reshape(-1, *y.shape[1:]),
        x_std=x_std.reshape(-1, *y.shape[1:]),
        inlier_probability=z,
        sample_inlier_probability=z.reshape(y.shape),
        missing=np.flatnonzero(~rows),
        noise_variance=float(run.last.channel.noise) * run.unit * run.unit,
        n_iter=run.n_iter,
        converged=run.converged,
        support=np.flatnonzero(abs(x) > SIGNIFICANT * x_std),
        explained=doubt is None,
        doubt=doubt,
    )


def _one_snapshot(y: Any, shape: tuple[int, int]) -> Array:
    """Return y as (M,) or (M, 1)."""
    y, M = as_numbers("y", y), shape[0]
    if y.shape in ((M,), (M, 1), (1, M)):
        return y[0] if len(y) != M else y
    if y.ndim == 2 and len(y) == M:
        raise ValueError(
            f"y has {y.shape[1]} snapshots, but with an A as large as {shape} recover takes one "
            "at a time: call it on each column of y"
        )
    hint = "; pass y.ravel()" if y.size == M else ""
    raise ValueError(f"y has shape {y.shape}, but A has {M} rows (shape {shape}){hint}")


def _recorded(y: Array) -> Array:
    """Return a mask of the entries that are not missing."""
    finite = np.isfinite(y)
    if not finite.any():
        raise ValueError("y has no usable measurement: every entry is NaN, infinite or masked")
    return finite & (abs(y) / LARGEST_RATIO <= typical_size(y[finite]))


def _best_run(links: Links, y: Array, bar: tqdm) -> Run:
    """Start from each likely size of the signal in turn, and return the run that predicts best."""
    h, tried = half_dimension(y), typical_size(y)
    runs = [_run(links, y, tried, bar)]
    for quantile in QUANTILES:
        size = np.quantile(abs(y), quantile, method="lower")
        median_if_gaussian = size * np.sqrt(gammaincinv(h, 0.5) / gammaincinv(h, quantile))
        if median_if_gaussian > HEAVY_TAIL * tried:
            runs.append(_run(links, y, float(size), bar))
            tried = median_if_gaussian
    return max(runs, key=lambda run: run.score + TIE * run.converged)


def _run(links: Links, y: Array, size: float, bar: tqdm) -> Run:
    unit = size / TYPICAL_MEASUREMENT
    y = y / unit

    def counted() -> Iterator[Beliefs]:
        for now in passing.iterate_messages(links, y, _start(len(y), links.N), passing.WARY):
            bar.update()
            yield now

    last, n_iter, converged = passing.settle(islice(counted(), MAX_ITER), SETTLED, RESOLUTION)
    good, bad = passing.log_densities(y, last.residual, last.residual_var, last.channel)
    score = np.logaddexp(good, bad).mean() - 2 * half_dimension(y) * np.log(unit)
    return Run(last, n_iter, converged, unit, score)


def _start(M: int, N: int) -> Prior:
    """Return a spike at zero and several slabs, which between them have the power of y."""
    weight = min(passing.ACTIVE_PER_ROW * M / N, 0.5) * SLAB_WEIGHTS
    variance = SLAB_VARIANCES * passing.POWER / (N * np.vdot(weight, SLAB_VARIANCES))
    return Prior(np.append(1 - weight.sum(), weight)[:, None], np.append(0, variance)[:, None])


def _doubt(B: Standardised, y: Array, run: Run, rng: np.random.Generator, bar: tqdm) -> str | None:
    """Return why the run is not to be trusted, or None."""
    last, squares = run.last, B.links.adjoint_squares
    if not run.converged:
        return UNSETTLED
    if last.channel.bad >= passing.MOST_BAD:
        return MOSTLY_GARBAGE
    if np.any(squares(last.z) < LEAST_HEARD * squares(np.ones(len(y)))):
        return UNHEARD
    if _has_offset(y, last):
        return OFFSET
    if not _stand_out(last.view, last.view_var)[: len(B.weight)].any():
        return NOTHING
    x, simulated = _simulate(B.links, last, rng)
    again = _run(B.links, simulated, abs(B.links.forward(x)).max(), bar)
    wrong = _stand_out(again.last.view - x / again.unit, again.last.view_var)
    return UNSUITED if wrong.any() or not again.converged else None


def _has_offset(y: Array, last: Beliefs) -> bool:
    """Return whether y is nearly constant, or the residuals correlate with a column of ones."""
    trust, middle = last.z / last.residual_var, median(y)
    correlated = _stand_out(np.array([trust @ last.residual]), trust.sum())
    return bool(correlated[0] or abs(middle) > SIGNIFICANT * np.median(abs(y - middle)))


def _simulate(links: Links, like: Beliefs, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return an x and a y drawn from the model that was learned, with a few strong coefficients."""
    M, N, dtype = len(like.z), links.N, like.x.dtype
    kind = (rng.random(N) > like.kind.cumsum(axis=0)[:-1]).sum(axis=0)
    variance, planted = like.prior.variance[kind, 0], rng.integers(N, size=PLANTED)
    variance[planted] = HEIGHT**2 * np.median(like.view_var)
    x = np.sqrt(variance) * gaussian(rng, N, dtype)
    good = links.forward(x) + np.sqrt(like.channel.noise) * gaussian(rng, M, dtype)
    garbage = np.sqrt(like.channel.garbage / rng.exponential(size=M)) * gaussian(rng, M, dtype)
    return x, np.where(rng.random(M) < like.z, good, garbage)


def _stand_out(values: Array, variance: Array) -> Array:
    """Return a mask of the values that are too large for Gaussian noise of this variance."""
    h = half_dimension(values)
    return abs2(values) / variance > MARGIN**2 * gammainccinv(h, CHANCE / len(values)) / h
