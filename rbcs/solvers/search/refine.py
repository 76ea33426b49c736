"""Turn the best hypothesis into inlier probabilities and a noise variance."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, softmax

from rbcs.foundations.numeric import Array, abs2
from rbcs.solvers.search.judge import (
    BAD_COUNT,
    GOOD_COUNT,
    Candidate,
    log_garbage,
    log_student,
    rejection_charge,
)
from rbcs.updates import update_x

# The kinds of measurement: good, three with this many times the noise variance, and garbage.
NOISE_RATIOS = np.array([1, 30, 1e3, 3e4])[:, None, None]
PRIOR_COUNTS = np.array([GOOD_COUNT, *(BAD_COUNT * np.array([0.2, 0.15, 0.15, 0.5]))])
MAX_SWEEPS = 200


class Refined(NamedTuple):
    """The fit on a fixed support. `z` is (M, 1) for whole rows, (M, L) for single samples."""

    x: Array
    variance: Array
    z: Array
    noise_variance: float
    n_iter: int
    converged: bool


def refine(at: Candidate, A: Array, y: Array, usable: Array, floor: float, each: bool) -> Refined:
    """Fit a mixture of noise levels on the candidate's support, starting from its inliers.

    Every row of y, which is (M, L), or with `each` every sample, is judged by how well the
    others predict it, so that it cannot vouch for itself.
    """
    columns, prior_variance = A[:, at.support], at.noise_variance / at.alpha
    counts = usable * 1 if each else usable.sum(axis=1, keepdims=True)
    seen, h = counts > 0, np.maximum(counts, 1) * (1 if y.dtype.kind == "c" else 0.5)

    def pooled(values: Array) -> Array:
        values = values * usable
        return values if each else values.sum(axis=1, keepdims=True) / np.maximum(counts, 1)

    garbage = log_garbage(pooled(abs2(y)), h)
    weight = at.inliers[:, None] * seen * 1.0
    if each:
        weight *= abs2(y - columns @ at.x * np.sqrt(y.shape[1])) < 9 * at.noise_variance
    shared = not each and bool(usable.all())
    kinds = np.stack([weight, 0 * weight, 0 * weight, 0 * weight, seen - weight])
    noise, converged = at.noise_variance, False
    for n_iter in range(1, MAX_SWEEPS + 1):
        weights = weight[:, 0] if shared else weight * usable
        q_x = update_x(columns, y, noise / prior_variance, 1.0, weights)  # in units of the noise
        leverage = q_x.covariance.fitted_diagonal.reshape(len(y), -1)
        freedom = np.maximum(1 - weight * leverage, 1e-12)
        squares, good = abs2(y - columns @ q_x.mean), kinds[0]
        spare = max(float((good * h * pooled(freedom)).sum()), 0.25)
        previous, noise = noise, float((good * h * pooled(squares)).sum()) / spare + floor
        if converged or n_iter == MAX_SWEEPS:
            break

        surprise, doubt = pooled(squares / freedom**2), pooled(leverage / freedom)
        if n_iter == 1 and good.any():  # the median sees through faults that the search let pass
            standard = surprise / (1 + doubt) * h / gammaincinv(h, 0.5)
            noise = min(noise, float(np.median(standard[good > 0])) + floor)
        noisy = log_student(surprise, noise * (NOISE_RATIOS + doubt), h, spare)
        others = (PRIOR_COUNTS + kinds.sum(axis=(1, 2)))[:, None, None] - kinds
        log_odds = np.concatenate([noisy, garbage[None]]) + np.log(others)
        log_odds[1:] -= rejection_charge(h)
        change = softmax(log_odds, axis=0) * seen - kinds
        # Bad measurements may go on trading kinds, which hardly moves the fit.
        converged = np.mean(change[0] ** 2) < 1e-7 and abs(noise - previous) < 3e-3 * noise
        kinds += change * (1 if n_iter < 8 else 0.5)  # damping ends any oscillation
        weight = (kinds[:-1] / NOISE_RATIOS).sum(axis=0)

    # The noise variance is itself uncertain, which widens the error bars as in Student's t.
    variance = q_x.variance * noise * max(spare, 2) / (max(spare, 2) - 1)
    return Refined(q_x.mean, variance, kinds[0], noise, n_iter, converged)
