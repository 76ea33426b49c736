"""Generalised approximate message passing, with a learned prior and an outlier channel.

The iteration is Rangan's (2011), and learning its parameters as it runs is Vila and Schniter's
(2013). It assumes that A's entries are unrelated, with mean 0 and mean square 1 in each column.
Chapter 17 derives it.
"""

import math
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.special import expit

from rbcs.foundations.inputs import TYPICAL_MEASUREMENT, typical_size
from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.progress import advance
from rbcs.loading import on_first_use
from rbcs.solvers.links import Links, standardise_matrix

__getattr__ = on_first_use(__name__)

# The share of each new message that is taken. Whole steps oscillate when A is small. After
# so many iterations it shrinks, which stills the few coefficients that flicker when A is sparse.
STEP, PATIENCE = 0.7, 40
# The start: a mean square of y (whose median modulus is 2), and the share of it that is noise.
POWER, NOISE_SHARE = 9.0, 0.03
# The start is wary: half the rows are garbage, twice the signal's size. A trusting start fits them.
BAD_SHARE, GARBAGE = 0.5, 4 * POWER
# Limits on the share of bad rows, which could never leave 0 or 1.
FEWEST_BAD, MOST_BAD = 1e-3, 0.6
# The start's number of non-zero coefficients for each row: well within what can be recovered.
ACTIVE_PER_ROW = 0.1
# A row in doubt has negative curvature. Such rows may cancel all but this share of the rest's.
LEAST_CURVATURE = 0.5
# Keeps a learned weight or variance above zero, from which it could not return.
TINY = 1e-12
# A guess is settled when an iteration moves x by this share of its error bars, or of its size.
SETTLED, RESOLUTION = 0.03, 3e-4
# It is given up after this many iterations, or when A x has this rms, thirty times that of y.
MAX_ITER, RUNAWAY = 80, 100


class Prior(NamedTuple):
    """Each coefficient is drawn from one of a few zero-mean Gaussians, its kind."""

    weight: Array  # (kinds, 1)
    variance: Array  # (kinds, 1)


class Channel(NamedTuple):
    """A row reads its signal plus noise or, with probability `bad`, heavy-tailed garbage."""

    noise: float  # a variance
    bad: float
    garbage: float  # a squared scale


class Beliefs(NamedTuple):
    """The state after an iteration. Each coefficient has a view of itself in Gaussian noise."""

    x: Array
    x_var: Array
    kind: Array  # (kinds, N): the probability of each
    view: Array
    view_var: Array  # (N,), or (1,) if all are alike
    z: Array
    residual: Array  # y less its prediction from the other rows
    residual_var: Array  # if the row is good
    prior: Prior
    channel: Channel


class Guess(NamedTuple):
    """An estimate, with the probability that each coefficient is non-zero and each row good."""

    x: Array
    active: Array
    z: Array
    converged: bool


WARY = Channel(NOISE_SHARE * POWER, BAD_SHARE, GARBAGE)


def half_dimension(values: Array) -> float:
    """Return h in the Gaussian density, v⁻ʰ exp(−h |r|² / v): ½ if real, 1 if complex."""
    return 1.0 if values.dtype.kind == "c" else 0.5


def log_densities(y: Array, r: Array, v: Array, channel: Channel) -> tuple[Array, Array]:
    """Return log p(good, y) and log p(bad, y) for each row, less a constant.

    A good row's residual r is Gaussian with variance v. Garbage follows Student's t.
    """
    h, scale = half_dimension(y), channel.garbage
    good = math.log(1 - channel.bad) - h * np.log(v) - h / v * abs2(r)
    bad = math.log(channel.bad * math.gamma(h + 1) * scale) - (h + 1) * np.log(scale + h * abs2(y))
    return good, bad


def judge_rows(y: Array, r: Array, v: Array, channel: Channel) -> tuple[Array, Array, Array]:
    """Return each row's probability z of being good (17.7), slope (17.9) and curvature (17.10)."""
    good, bad = log_densities(y, r, v, channel)
    z = expit(good - bad)
    return z, z * r / v, z / v * (1 - (1 - z) * abs2(r) / v)


def denoise(view: Array, view_var: Array, prior: Prior) -> tuple[Array, Array, Array]:
    """Return the mean (17.2), variance and kind of each x, seen in noise of variance `view_var`."""
    h, energy, total = half_dimension(view), abs2(view), prior.variance + view_var
    kind = np.log(prior.weight) - h * np.log(total) - h / total * energy
    kind = np.exp(kind - kind.max(axis=0))
    kind /= kind.sum(axis=0)
    gain = prior.variance / total
    mean_gain = (kind * gain).sum(axis=0)
    gain_spread = (kind * (gain - mean_gain) ** 2).sum(axis=0)
    return mean_gain * view, mean_gain * view_var + gain_spread * energy, kind


def learn_prior(view: Array, view_var: Array, kind: Array, prior: Prior) -> Prior:
    """Return each kind's expected share of the coefficients, and their expected mean square."""
    number, gain = kind.sum(axis=1) + TINY, prior.variance / (prior.variance + view_var)
    square = np.vecdot(kind, gain * view_var + gain**2 * abs2(view)) / number
    return Prior(number[:, None] / len(view), square[:, None])


def learn_channel(y: Array, r: Array, v: Array, z: Array, channel: Channel) -> Channel:
    """Return the good rows' expected squared noise, and the share and scale of the rest."""
    h, gain, good = half_dimension(y), channel.noise / v, z.sum()
    noise = z @ (gain * (v - channel.noise) + gain**2 * abs2(r)) / (good + TINY)
    precision = (1 - z) @ ((h + 1) / (channel.garbage + h * abs2(y)))
    garbage = (len(y) - good + TINY) / (precision + TINY / POWER)
    bad = min(max(1 - good / len(y), FEWEST_BAD), MOST_BAD)
    return Channel(noise + TINY, bad, garbage + TINY)


def iterate_messages(links: Links, y: Array, prior: Prior, channel: Channel) -> Iterator[Beliefs]:
    """Pass messages between the rows and the columns of A for ever, and yield each iteration."""
    x, x_var = np.zeros(links.N, y.dtype), np.full(links.N, np.vdot(*prior))
    t, precision, centre = np.zeros_like(y), np.zeros(1), x
    for iteration in count():
        step = STEP * min(1, PATIENCE / iteration) if iteration else 1
        # Rows: predict each reading from the others, and judge it.
        spread = links.forward_squares(x_var)
        r, v = y - links.forward(x) + spread * t, spread + channel.noise
        z, slope, curvature = judge_rows(y, r, v, channel)
        total = links.adjoint_squares(curvature)
        total = np.maximum(total, LEAST_CURVATURE * links.adjoint_squares(z / v) + TINY)
        # Damping: go only part of the way.
        t, precision = t + step * (slope - t), precision + step * (total - precision)
        centre = centre + step * (x - centre)
        # Columns: each coefficient sees itself in Gaussian noise.
        view, view_var = centre + links.adjoint(t) / precision, 1 / precision
        x, x_var, kind = denoise(view, view_var, prior)
        yield Beliefs(x, x_var, kind, view, view_var, z, r, v, prior, channel)
        prior = learn_prior(view, view_var, kind, prior)
        channel = learn_channel(y, r, v, z, channel)


def settle(run: Iterator[Beliefs], share: float, resolution: float) -> tuple[Beliefs, int, bool]:
    """Return the last iteration short of a runaway, its number, and whether it had settled.

    It has when x and its error bars move by this `share` of the bars, or `resolution` of x.
    """
    with np.errstate(all="ignore"):
        last, n_iter = next(run), 1
        for now in run:
            advance()
            size, bars = norm(now.x), np.sqrt(now.x_var.sum())
            if not size + bars < RUNAWAY:  # NaN fails this too
                break
            moved = norm(now.x - last.x) + abs(bars - np.sqrt(last.x_var.sum()))
            last, n_iter = now, n_iter + 1
            if moved < share * bars + resolution * size:
                return last, n_iter, True
    return last, n_iter, False


def spike_and_slab(M: int, N: int) -> Prior:
    """Return a start in which most coefficients are exactly zero, and the rest explain y."""
    share = min(ACTIVE_PER_ROW * M / N, 0.5)
    return Prior(np.array([[1 - share], [share]]), np.array([[0], [POWER / (share * N)]]))


def propose(A: Array, y: Array) -> Guess:
    """Return a rough, quick answer, for columns of unit rms."""
    y = y.astype(np.result_type(A, y, float), copy=False)
    B = standardise_matrix(A.astype(y.dtype, copy=False))
    level = B.level(y)
    unit = typical_size(y - level) / TYPICAL_MEASUREMENT
    run = iterate_messages(B.links, (y - level) / unit, spike_and_slab(*A.shape), WARY)
    last, _, settled = settle(islice(run, MAX_ITER), SETTLED, RESOLUTION)
    x = unit * B.restore(last.x, last.x_var, level / unit)[0]
    return Guess(x, np.where(B.weight > 0, last.kind[1, : len(x)], x != 0), last.z, settled)
