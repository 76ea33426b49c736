"""The usual rival on images: ℓ1 on [A, cI] by FISTA, tuned on the truth."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import norm
from scipy.sparse.linalg import LinearOperator

from rbcs.experiments.imaging import ImagingProblem
from rbcs.foundations.numeric import Array

ITERATIONS = 300
# The values of c tried, in units of a column's length, and then the factor tried around the best.
LENGTHS, FINER = (0.06, 0.15, 0.4, 1, 2.5, 6), 1.5
# The penalties tried for each, from the largest down, in units of the noise that a column picks up.
PENALTIES = 2.5 ** np.arange(4, -5, -1)
# A path of penalties ends when it has fallen this many decibels from its best.
PAST_THE_BEST = 0.5
# Power iterations for the step size, and the margin that allows for their error.
POWER_STEPS, MARGIN = 20, 1.05


class Tuned(NamedTuple):
    """The best estimate that was found, and the arguments of `fista` that gave it."""

    psnr: float
    x: Array
    penalty: float
    c: float
    step: float


def fista(
    A: LinearOperator,
    y: Array,
    penalty: float,
    c: float,
    step: float,
    start: Array,
    iterations: int = ITERATIONS,
) -> Array:
    """Minimise ½ ‖y − A x − c o‖² + `penalty` (‖x‖₁ + ‖o‖₁), and return x.

    The best o for each x is known, and leaves Huber's loss. Iterating on x alone converges sooner.
    """
    x, ahead, t, tiny = start, start, 1.0, np.finfo(float).eps * penalty
    for _ in range(iterations):
        r = y - A.matvec(ahead)
        moved = ahead + step * A.rmatvec(r * np.minimum(1, penalty / c / (abs(r) + tiny)))
        new = moved * np.maximum(0, 1 - step * penalty / (abs(moved) + step * tiny))
        t, old_t = (1 + np.sqrt(1 + 4 * t * t)) / 2, t
        x, ahead = new, new + (old_t - 1) / t * (new - x)
    return x


def tuned_fista(problem: ImagingProblem) -> Tuned:
    """Try a grid of settings, each from the last one's answer, and keep the best."""
    A, y = problem.A, problem.y
    v = np.random.default_rng(0).standard_normal(A.shape[1]).astype(y.dtype)
    column = norm(A @ v) / norm(v)
    for _ in range(POWER_STEPS):
        v = A.rmatvec(A @ (v / norm(v)))
    step = 1 / (MARGIN * norm(v))

    def best_for(c: float) -> Tuned:
        best = Tuned(-np.inf, 0 * v, 0, c, step)
        x = best.x
        for penalty in column * problem.noise_variance**0.5 * PENALTIES:
            x = fista(A, y, penalty, c, step, x)
            if (psnr := problem.psnr(x)) > best.psnr:
                best = Tuned(psnr, x, penalty, c, step)
            elif psnr < best.psnr - PAST_THE_BEST:
                break
        return best

    def best_of(*tried: Tuned) -> Tuned:
        return max(tried, key=lambda each: each.psnr)

    best = best_of(*(best_for(column * length) for length in LENGTHS))
    best = best_of(best, best_for(best.c * FINER), best_for(best.c / FINER))
    longer = fista(A, y, best.penalty, best.c, step, best.x, 10 * ITERATIONS)
    return best_of(best, best._replace(psnr=problem.psnr(longer), x=longer))
