"""Run the loop until it settles, and report its answer with error bars and any doubt."""

from itertools import islice

import numpy as np
from scipy.linalg import norm

from rbcs.foundations.inputs import typical_size
from rbcs.foundations.numeric import Array, abs2
from rbcs.foundations.progress import advance
from rbcs.solvers.estimate import (
    MOSTLY_GARBAGE,
    NOTHING,
    OFFSET,
    UNSETTLED,
    UNSUITED,
    Estimate,
    is_nearly_constant,
    is_only_an_offset,
    is_sparse,
)
from rbcs.solvers.matrix_free.loop import State, iterate_without_matrices
from rbcs.solvers.matrix_free.prior import pool
from rbcs.solvers.matrix_free.rows import MOST_BAD
from rbcs.solvers.products import Products, gaussian

# Random products that measure the columns before the start.
PRODUCTS = 16
# It stops when an iteration moves x by the first share of its error bars. The probes' randomness
# may keep it moving, so at the last iteration the second share passes for settled.
SETTLED, NEARLY_SETTLED, MAX_ITER = 0.02, 0.5, 25
# It goes on while the noise variance changes by this share, since the bars shrink with it.
STEADY = 0.1
# Conjugate-gradient steps for the last mean.
LAST_STEPS = 60
# A rejected row may be an edge of the signal if its squared residual is within this many times
# its prediction's variance, plus this many times the noise's.
EDGE, NOISE_REACH = 200, 9
# A coefficient could hide under the noise, so its variance is at least this share of 1 / s.
UNSEEN = 0.3
# M rows determine at most M coefficients. Probes that find this many times more are unconverged.
IMPOSSIBLE = 2
# x is unresolved if coefficients that do not stand out hold this share of its energy.
ROUGHEST = 0.1
# The signal lies amid garbage if it is in good rows so much less often than the average row is.
ENTANGLED = 0.15
# The simulation check plants at least so many coefficients, and may miss this share of the energy.
PLANTED, MISSED = 20, 0.02

AMID_GARBAGE = (
    "Much of the fitted signal lies in rejected rows, so do not trust x. A run of garbage may have "
    "been taken for signal: if you know where it is, set those readings to NaN."
)
UNRESOLVED = (
    "The readings leave much of x undetermined, so do not trust it. There may be too few good "
    "rows, or x may not be sparse in this basis."
)


def solve_without_matrices(
    A: Products, y: Array, shape: tuple[int, ...] | None, rng: np.random.Generator
) -> Estimate:
    """Return the loop's answer.

    A few misplaced coefficients can spoil a sparse x, and no error bar shows it. So unless a shape
    says that x is an image, a sparse answer gets two more checks.
    """
    found = _solve(A, y, shape, rng)
    if shape or found.doubt or not is_sparse(found.x):
        return found
    signal = abs2(A.forward(found.x))
    if np.mean(found.z) - np.average(found.z, weights=signal) > ENTANGLED:
        return found._replace(doubt=AMID_GARBAGE)
    return found._replace(doubt=UNSUITED if _fails_simulation(A, y, found, rng) else None)


def _solve(
    A: Products, y: Array, shape: tuple[int, ...] | None, rng: np.random.Generator
) -> Estimate:
    energy = A.column_energies(np.ones(A.M), PRODUCTS, rng)
    if not (energy.any() and y.any()):
        x, x_std = np.zeros(A.N, y.dtype), np.full(A.N, np.inf)
        noise = float(np.mean(abs2(y)))
        return Estimate(x, x_std, np.ones(A.M), noise, 0, True, 0.0, noise, NOTHING)
    unit = typical_size(y)
    y = y / unit
    run = iterate_without_matrices(A, y, energy, shape, rng)
    last, n_iter, moved = next(run), 1, np.inf
    for now in islice(run, MAX_ITER - 1):
        advance()
        moved = norm(now.x - last.x) / np.sqrt(now.posterior.variance.sum())
        is_steady = abs(np.log(now.noise / last.noise)) < STEADY
        last, n_iter = now, n_iter + 1
        if moved < SETTLED and is_steady:
            break
    x = _last_mean(last, y)
    converged = bool(moved < NEARLY_SETTLED and last.determined < IMPOSSIBLE * A.M)
    found = Estimate(
        x=unit * x,
        x_std=np.where(energy > 0, unit * np.sqrt(_error_variance(last, x, shape)), np.inf),
        z=last.rows.z,
        noise_variance=float(last.noise) * unit * unit,
        n_iter=n_iter,
        converged=converged,
        determined=last.determined,
        prediction_variance=float(np.median(last.left_out_var)) * unit * unit,
        doubt=None,
    )
    return found._replace(doubt=_doubt(found, last, y, bool(shape)))


def _last_mean(last: State, y: Array) -> Array:
    """Return μ with the good rows at their full weight, which the loop had softened."""
    z = last.rows.z
    weight = z / (last.noise + (1 - z) * last.spread)
    return last.posterior._replace(weight=weight).mean(y, last.x, LAST_STEPS)


def _error_variance(last: State, x: Array, shape: tuple[int, ...] | None) -> Array:
    """Return q(x)'s variances, widened by as much as the left-out residuals exceed theirs."""
    squares, sparsity = abs2(last.left_out), last.posterior.sparsity
    plausible = squares < EDGE * last.spread + NOISE_REACH * last.noise
    excess = np.sum((squares / last.left_out_var)[plausible]) / max(plausible.sum(), 1)
    # A weak column may hide as much as its neighbours hold, or in a sparse x a typical non-zero.
    energy = abs2(x)
    usual = pool(energy, shape) if shape or not is_sparse(x) else energy @ (energy / energy.sum())
    largest = np.maximum(usual, UNSEEN / sparsity.mean())
    unseen = largest / np.maximum(1, largest * sparsity / UNSEEN)
    return max(excess, 1) * np.maximum(last.variance, unseen) + abs2(x - last.x)


def _doubt(found: Estimate, last: State, y: Array, is_image: bool) -> str | None:
    """Return why the answer is not to be trusted, or None."""
    imitates_offset = is_nearly_constant(y) and is_sparse(last.x) and not is_image
    if imitates_offset or is_only_an_offset(y, last.left_out):
        return OFFSET
    if last.rows.bad >= MOST_BAD:
        return MOSTLY_GARBAGE
    energy = abs2(last.x)
    if not energy[found.support].sum() > (1 - ROUGHEST) * energy.sum():
        return UNRESOLVED
    return None if found.converged else UNSETTLED


def _fails_simulation(A: Products, y: Array, found: Estimate, rng: np.random.Generator) -> bool:
    """Solve a problem like this one, with its coefficients in other places, and new garbage."""
    x, seen = np.zeros_like(found.x), np.flatnonzero(np.isfinite(found.x_std))
    places = rng.permutation(seen)[: max(len(found.support), PLANTED)]
    x[places] = np.resize(found.x[found.support], len(places))
    errors, bad = np.sqrt(found.noise_variance) * gaussian(rng, A.M, y.dtype), found.z < 0.5
    errors[bad] = rng.permutation((y - A.forward(found.x))[bad])  # a burst stays a burst
    again = _solve(A, A.forward(x) + errors, None, rng)
    return bool(abs2(again.x - x).sum() > MISSED * abs2(x).sum())
