"""Update q(x), q(γ), q(z), q(π) and q(α) in turn, from products with A: algorithm 16.2."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from rbcs.foundations.numeric import Array, abs2
from rbcs.solvers.estimate import is_sparse
from rbcs.solvers.matrix_free.gaussian import Posterior, Probe, own_share
from rbcs.solvers.matrix_free.prior import Prior
from rbcs.solvers.matrix_free.rows import Verdicts
from rbcs.solvers.matrix_free.start import least_absolute
from rbcs.solvers.products import Products

# Conjugate-gradient steps in an iteration. The mean goes on from where it was, and must be
# accurate. A probe starts afresh, and need not be.
MEAN_STEPS, PROBE_STEPS = 45, 20
# An iteration measures the columns with so many random products. It draws one probe of q(x),
# and the first iteration more.
PRODUCTS, FIRST_PROBES = 4, 3
# The share of the earlier products, and of the earlier probes, that an iteration keeps.
ENERGY_MEMORY, PROBE_MEMORY = 0.5, 0.8
# The noise starts at this multiple of this quantile of the ℓ1 fit's residuals.
NOISE_FACTOR, NOISE_QUANTILE = 1.5, 0.7
# A row's weight allows for this share of its prediction's variance. Otherwise a row that no other
# predicts outweighs the prior so far that conjugate gradients stall.
SOFTENING = 0.1
# Noise cannot be told from the smallest coefficients below this share of what they add to a row.
# If x is sparse, what is that small is better taken for noise, and the share is larger.
LEAST_NOISE, LEAST_NOISE_SPARSE = 0.2, 2
# A signal's mean can put most of the energy of y into one row, which no other row predicts.
# A row with over this share of it, when all coefficients have one sign, is allowed that much.
LONE_ROW = 0.1
# Keeps variances above zero.
TINY = 1e-12


class State(NamedTuple):
    """The beliefs after an iteration."""

    x: Array
    variance: Array  # of each coefficient: the larger of the probes' and the posterior's
    posterior: Posterior
    determined: float  # Σ ν: in effect, how many coefficients the data determine
    noise: float
    rows: Verdicts
    spread: Array  # the variance of a row's prediction from the other rows
    left_out: Array  # y less that prediction
    left_out_var: Array  # if the row is good


def iterate_without_matrices(
    A: Products, y: Array, energy: Array, shape: tuple[int, ...] | None, rng: np.random.Generator
) -> Iterator[State]:
    """Yield each iteration, for ever. y is of about unit size, and `energy` is each column's."""
    x = least_absolute(A, y, energy)
    r = y - A.forward(x)
    noise = (NOISE_FACTOR * np.quantile(abs(r), NOISE_QUANTILE)) ** 2 + TINY
    prior, rows = Prior.around(x, TINY / energy.sum(), shape), Verdicts.from_residuals(r, noise)
    spread, share = np.zeros(A.M), 1.0
    remembered = Probe(np.zeros(A.N), np.zeros(A.M), np.zeros(A.M))
    for probes in chain([FIRST_PROBES], repeat(1)):
        # The mean of q(x).
        weight = rows.z / (noise + (1 - rows.z + SOFTENING) * spread)
        level, alpha = weight.mean(), 1 / prior.variance
        fresh = A.column_energies(weight / level, PRODUCTS, rng)
        energy = fresh + ENERGY_MEMORY * (energy - fresh)
        q_x = Posterior(A, weight, alpha, share * level * energy)
        x = q_x.mean(y, x, MEAN_STEPS)

        # Its variances. Probes are remembered without units, so that old ones keep up with q(x).
        for _ in range(probes):
            probe = q_x.probe(rng, y.dtype, PROBE_STEPS)
            remembered = _remember(
                remembered, alpha * probe.x, level * probe.fitted, probe.residual
            )
        determined = float(weight @ probe.fitted)
        share = own_share(level * energy, alpha, determined)
        q_x = q_x._replace(sparsity=share * level * energy)
        spread = remembered.fitted / (remembered.residual + TINY) / level  # (16.8)

        # q(γ) by (16.10), then q(z) and q(π). `free` is 1 less the leverage.
        free, r = 1 / (1 + weight * spread), y - A.forward(x)
        noise *= np.sum(abs2(weight * r)) / (weight @ free)
        least = LEAST_NOISE_SPARSE if not shape and is_sparse(x) else LEAST_NOISE
        noise = max(noise, least * energy.sum() / A.M / alpha.mean(), TINY)
        left_out_var = np.maximum(noise + spread, _lone_rows(A, prior.variance))
        rows = rows.updated(r / free, left_out_var)

        variance = np.maximum(q_x.variance, remembered.x / alpha)
        yield State(x, variance, q_x, determined, noise, rows, spread, r / free, left_out_var)
        prior = prior.updated(x, q_x.sparsity * q_x.variance)


def _remember(old: Probe, *new: Array) -> Probe:
    return Probe(*(now + PROBE_MEMORY * (then - now) for then, now in zip(old, new, strict=True)))


def _lone_rows(A: Products, variance: Array) -> Array:
    """Return the energy that a signal of one sign gives a row, if that stands out, and else 0."""
    largest_first = variance / variance.max()
    energy = abs2(A.forward(largest_first)) * variance.sum() / abs2(largest_first).sum()
    return energy * (energy > LONE_ROW * energy.sum())
