"""Message passing on an operator, and the checks that say whether it worked: chapter 17."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, gammaincinv, polygamma

from rbcs.foundations.inputs import TYPICAL_MEASUREMENT, typical_size
from rbcs.foundations.numeric import Array, abs2
from rbcs.solvers import passing
from rbcs.solvers.estimate import (
    LEAST_HEARD,
    MOSTLY_GARBAGE,
    NOTHING,
    OFFSET,
    UNHEARD,
    UNSETTLED,
    UNSUITED,
    Estimate,
    is_nearly_constant,
    is_only_an_offset,
)
from rbcs.solvers.links import Links, Standardised
from rbcs.solvers.passing import Beliefs, Prior, half_dimension
from rbcs.solvers.products import Products, gaussian, signs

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
# Columns are local if their energy in this share of the rows, measured by so many products,
# varies so many times as much as chance explains. Real entries need the wider margin, since
# random 0/1 patterns vary more than Gaussian ones.
LOUDEST, PRODUCTS, LOCAL_REAL, LOCAL_COMPLEX = 0.1, 6, 1.7, 1.25
# x is dense enough for A x to be Gaussian if it takes up this share of the rows. Its signs matter
# if changing them lowers the kurtosis of A x by this many standard errors, and by this much.
CROWDED, PATTERNED, NOTICEABLE = 0.25, 2.5, 0.3
# An error bar times 5 reaches 2.5 standard deviations beyond the view.
OUR_BARS, VIEW_BARS = 5, 2.5

STRUCTURED = "A does not scramble this x as message passing needs, so do not trust x_std."


class Run(NamedTuple):
    """The end of one run, on measurements that were divided by `unit`."""

    last: Beliefs
    n_iter: int
    converged: bool
    unit: float
    score: float  # the mean log density of a measurement, as predicted from the others


def has_local_columns(A: Products, y: Array, rng: np.random.Generator) -> bool:
    """Return whether some columns live in the loudest rows, and others elsewhere.

    So it is with blurs, masks, projections and samples of k-space, and not with random rows.
    """
    loudest = abs(y) >= np.quantile(abs(y), 1 - LOUDEST, method="higher")
    part, rest = (A.column_energies(1.0 * rows, PRODUCTS, rng) for rows in (loudest, ~loudest))
    if not (part.any() and rest.any()):
        return bool(part.any() or rest.any())
    part, rest = part / part.sum(), rest / rest.sum()
    whole = part + rest
    ratios = np.log(passing.TINY + part[whole > 0] / (rest + passing.TINY * whole)[whole > 0])
    h, margin = (1, LOCAL_COMPLEX) if A.dtype.kind == "c" else (0.5, LOCAL_REAL)
    chance = 2 * polygamma(1, h * PRODUCTS) + polygamma(1, h * loudest.sum())
    return bool(ratios.var() > margin * chance)


def pass_messages(B: Standardised, y: Array, rng: np.random.Generator) -> Estimate:
    """Run message passing, and check its answer."""
    level = B.level(y)
    run = _best_run(B.links, y - level)
    last, unit = run.last, run.unit
    # A sparse prior calls a coefficient just under the noise zero, and is far too sure of it.
    reach = (abs(last.view - last.x) + VIEW_BARS * np.sqrt(last.view_var)) / OUR_BARS
    sparseness = max(1 - _determined(last) / len(y), 0)
    x, x_var = B.restore(last.x, np.maximum(last.x_var, sparseness * reach**2), level / unit)
    unseen = (B.weight == 0) & (B.mean == 0)
    return Estimate(
        x=unit * x,
        x_std=np.where(unseen, np.inf, unit * np.sqrt(x_var)),
        z=last.z,
        noise_variance=float(last.channel.noise) * unit * unit,
        n_iter=run.n_iter,
        converged=run.converged,
        determined=_determined(last),
        prediction_variance=float(np.median(last.residual_var)) * unit * unit,
        doubt=_doubt(B, y - level, run, rng),
    )


def _best_run(links: Links, y: Array) -> Run:
    """Start from each likely size of the signal in turn, and return the run that predicts best."""
    h, tried = half_dimension(y), typical_size(y)
    runs = [_run(links, y, tried)]
    for quantile in QUANTILES:
        size = np.quantile(abs(y), quantile, method="lower")
        median_if_gaussian = size * np.sqrt(gammaincinv(h, 0.5) / gammaincinv(h, quantile))
        if median_if_gaussian > HEAVY_TAIL * tried:
            runs.append(_run(links, y, float(size)))
            tried = median_if_gaussian
    return max(runs, key=lambda run: run.score + TIE * run.converged)


def _run(links: Links, y: Array, size: float) -> Run:
    unit = size / TYPICAL_MEASUREMENT
    y = y / unit
    messages = passing.iterate_messages(links, y, _start(len(y), links.N), passing.WARY)
    last, n_iter, converged = passing.settle(islice(messages, MAX_ITER), SETTLED, RESOLUTION)
    good, bad = passing.log_densities(y, last.residual, last.residual_var, last.channel)
    score = np.logaddexp(good, bad).mean() - 2 * half_dimension(y) * np.log(unit)
    return Run(last, n_iter, converged, unit, score)


def _start(M: int, N: int) -> Prior:
    """Return a spike at zero and several slabs, which between them have the power of y."""
    weight = min(passing.ACTIVE_PER_ROW * M / N, 0.5) * SLAB_WEIGHTS
    variance = SLAB_VARIANCES * passing.POWER / (N * np.vdot(weight, SLAB_VARIANCES))
    return Prior(np.append(1 - weight.sum(), weight)[:, None], np.append(0, variance)[:, None])


def _doubt(B: Standardised, y: Array, run: Run, rng: np.random.Generator) -> str | None:
    """Return why the run is not to be trusted, or None."""
    last, squares = run.last, B.links.adjoint_squares
    if not run.converged:
        return UNSETTLED
    if last.channel.bad >= passing.MOST_BAD:
        return MOSTLY_GARBAGE
    if np.any(squares(last.z) < LEAST_HEARD * squares(np.ones(len(y)))):
        return UNHEARD
    is_offset = is_only_an_offset(y, run.unit * last.residual)
    if (is_nearly_constant(y) and not is_offset) or _is_patterned(B.links, last, rng):
        return STRUCTURED
    if not _stand_out(last.view, last.view_var)[: len(B.weight)].any():
        return NOTHING
    x, simulated = _simulate(B.links, last, rng)
    again = _run(B.links, simulated, abs(B.links.forward(x)).max())
    wrong = _stand_out(again.last.view - x / again.unit, again.last.view_var)
    if wrong.any() or not again.converged:
        return UNSUITED
    trust = last.z / last.residual_var
    has_mean = _stand_out(np.array([trust @ last.residual]), trust.sum())[0]
    return OFFSET if is_offset or has_mean else None


def _determined(last: Beliefs) -> float:
    return float(np.sum(last.x_var / last.view_var))


def _is_patterned(links: Links, last: Beliefs, rng: np.random.Generator) -> bool:
    """Return whether x's signs gather A x into few rows, as the cosines of an edge do."""
    M, x = len(last.z), last.x / (abs(last.x) + np.sqrt(last.view_var))
    if _determined(last) < CROWDED * M:
        return False
    expected = links.forward_squares(abs2(x)) + passing.TINY

    def kurtosis(x: Array) -> float:
        squares = abs2(links.forward(x)) / expected
        return float(np.mean(squares**2) / (np.mean(squares) ** 2 + passing.TINY))

    error = math.sqrt(2 * 24 / M)  # M Gaussians have a kurtosis of variance 24 / M
    change = kurtosis(x) - kurtosis(x * signs(rng, len(x), x.dtype))
    return change > max(PATTERNED * error, NOTICEABLE)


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
