"""Move the waves, the gains and the sensors' noise together, by the Gauss–Newton steps (23.17).

The parameters are those of `derivatives`. The sensors' are measured in widths of their priors.
"""

from dataclasses import dataclass, replace

import numpy as np

from rbcs.arrays.fitting import effort
from rbcs.arrays.fitting.derivatives import slope_and_information
from rbcs.arrays.fitting.misfit import Misfit
from rbcs.arrays.fitting.model import Explanation
from rbcs.arrays.fitting.priors import USUAL_GAIN, VAGUE, WIDEST_SPREADS, least_noise
from rbcs.foundations.numeric import Array

# Beyond this, diffuse noise would hide the sensors' own from double precision.
MOST_DIFFUSE = 1e6
# A parameter is at its bound within this share of it. One step leaves this share of a variance.
AT_BOUND, LEAST_LEFT = 0.001, 0.05
# Curvatures that forbid a move: of the gains' common size, and of a wave beyond its limit.
STIFF_GAINS, STIFF_LIMIT = 1e4, 1e8
# A spread of 0 could never grow again, so it keeps this share of a parameter's standard error.
LEAST_SPREAD = 0.1
# An array is poorly calibrated if its phases have this share of their widest spread.
POOR_CALIBRATION = 0.8


@dataclass(frozen=True, eq=False)
class Optimum:
    """An explanation at a local optimum, with the curvature there."""

    fit: Explanation
    misfit: Misfit
    prior_cost: float  # minus the log of the sensors' prior, integrated over the peak
    information: Array  # of the data, on the waves and then the sensors' parameters
    determined: Array  # (3,): how many sizes, phases and noise levels the data determine
    steps: int  # that it took to get here

    @property
    def u(self) -> Array:
        return self.fit.u

    @property
    def states(self) -> Array:
        return self.fit.states

    @property
    def objective(self) -> float:
        """What `refine` lowers: the cost, with the prior's."""
        return self.fit.cost + _prior_cost(self.fit)

    @property
    def poorly_calibrated(self) -> bool:
        return bool(self.fit.hypothesis.spreads[1] > POOR_CALIBRATION * WIDEST_SPREADS[1])


def refine(
    fit: Explanation, tolerance: float = effort.ROUGH, held: bool = False, goal: float = np.inf
) -> Optimum:
    """Descend to the nearest minimum, and learn there how far the working sensors differ.

    If they are `held`, they do not differ. The descent is given up as soon as it has no prospect
    of bringing the cost, with the prior's, below `goal`.
    """
    fell = np.inf
    for steps in range(effort.MAX_STEPS + 1):
        slope, information = slope_and_information(fit)
        step, promise, spreads, determined = _step_and_spreads(fit, slope, information, held)
        fit.hypothesis = replace(fit.hypothesis, spreads=spreads)  # the likelihood is unchanged
        before, misfit = fit.cost + _prior_cost(fit), Misfit(fit)
        hopeless = steps > 0 and before - effort.HOPE * max(promise, fell) > goal
        spent = hopeless or steps == effort.MAX_STEPS
        enough = (effort.IN_ROOMS if misfit.reverberant else tolerance) * misfit.dispersion
        if spent or min(promise, 2 * fell) < enough:
            break
        for length in effort.STEP_LENGTHS:
            trial = _moved(fit, length * step)
            if (fell := before - trial.cost - _prior_cost(trial)) > 0:
                fit = trial
                break
        else:
            break
    units = np.concatenate([np.ones(fit.u.size), _prior(fit)[1]])
    information = information * units * units[:, None]
    # The Occam factors of (23.19), from the diagonal alone: a coherent source that mimics some
    # gains must not get them for free.
    occam = np.log1p(abs(information.diagonal()[fit.u.size :])).sum() / 2 * (1 - 1 / len(fit.gains))
    return Optimum(fit, misfit, _prior_cost(fit) + occam, information, determined, steps + 1)


def _prior(fit: Explanation, spreads: Array | None = None) -> tuple[Array, Array]:
    """Return how far each sensor's parameters are from their prior means, and the prior widths."""
    hypothesis = fit.hypothesis
    gains = hypothesis.gains - USUAL_GAIN[hypothesis.states]
    offsets = np.array([gains.real, gains.imag, np.log(hypothesis.noise) * fit.working])
    spreads = hypothesis.spreads if spreads is None else spreads
    wide = [np.sqrt(fit.data.levels)] * 2 + [np.full(len(gains), VAGUE)]
    widths = np.where(fit.working, spreads[:, None], wide)
    if not fit.data.has_gains:
        offsets[:2], widths[:2], widths[2, fit.working] = 0, 0, 0
    return np.append(offsets, 0), np.append(widths, VAGUE * (hypothesis.diffuse > 0))


def _prior_cost(fit: Explanation) -> float:
    """Return the sum of squared offsets in (23.19)."""
    offsets, widths = _prior(fit)
    return float(((offsets[widths > 0] / widths[widths > 0]) ** 2).sum() / 2)


def _step(
    fit: Explanation, slope: Array, information: Array, spreads: Array
) -> tuple[Array, float, Array]:
    """Return (23.17), the gain that it promises, and the share left of each prior variance."""
    n, (offsets, widths) = fit.u.size, _prior(fit, spreads)
    widths[:-1] *= ~_at_bounds(fit, slope)
    units = np.concatenate([1 / np.sqrt(abs(information.diagonal()[:n]) + 1), widths])
    H = information * units * units[:, None]
    # No wave is worth moving by more than the whole field of view.
    H[np.diag_indices_from(H)] += np.append(units[:n] ** 2, np.ones(len(widths)))
    _constrain(H, fit, slope, units)
    slope = slope * units
    slope[n:] -= offsets / np.where(widths > 0, widths, np.inf)
    free = np.flatnonzero(units)
    covariance = np.linalg.inv(H[np.ix_(free, free)])
    step, left = np.zeros(len(units)), np.ones(len(units))
    step[free], left[free] = covariance @ slope[free], covariance.diagonal()
    return step * units, float(step @ slope) / 2, left[n:]


def _at_bounds(fit: Explanation, slope: Array) -> Array:
    """Return which of the sensors' parameters are at a bound, and would cross it."""
    gains, noise = fit.hypothesis.gains, fit.hypothesis.noise
    by_real, by_imaginary, by_noise = slope[fit.u.size : -1].reshape(3, -1)
    growing = by_real * gains.real + by_imaginary * gains.imag > 0
    capped = growing & (abs(gains) >= (1 - AT_BOUND) * fit.data.largest_gains)
    floored = (by_noise < 0) & (noise <= (1 + AT_BOUND) * least_noise(gains)) & ~fit.working
    return np.concatenate([capped, capped, floored])


def _constrain(H: Array, fit: Explanation, slope: Array, units: Array) -> None:
    """Add to the curvature H, so that the gains keep their mean size and the waves their limits."""
    n, D, (low, high) = fit.u.size, fit.u.shape[1], fit.geometry.lengths
    turns = np.exp(1j * np.angle(fit.hypothesis.gains)) * fit.working
    own = slice(n, n + 2 * len(turns))
    common = np.append(turns.real, turns.imag) * units[own]
    H[own, own] += STIFF_GAINS * np.outer(common, common) / (common @ common + 1e-300)
    for k, u in enumerate(fit.u):  # a wave that presses on a limit may only slide along it
        own, length = slice(k * D, (k + 1) * D), np.linalg.norm(u)
        outwards = slope[own] @ u
        if (length > high - 1e-9 and outwards > 0) or (length < low + 1e-9 and outwards < 0):
            normal = u * units[own] / np.linalg.norm(u * units[own])
            H[own, own] += STIFF_LIMIT * np.outer(normal, normal)
    H[range(n), range(n)] *= 1 + 1e-12  # or rounding could make twin waves singular


def _step_and_spreads(
    fit: Explanation, slope: Array, information: Array, held: bool
) -> tuple[Array, float, Array, Array]:
    """Return the step, its promise, the spreads by MacKay's rule (23.18), and its denominators."""
    if held or not fit.data.has_gains:
        return *_step(fit, slope, information, np.zeros(3))[:2], np.zeros(3), np.zeros(3)
    known = information.diagonal()[fit.u.size : -1].reshape(3, -1)[:, fit.working].mean(axis=1)
    least = np.minimum(LEAST_SPREAD / np.sqrt(np.maximum(known, 1e-6)), WIDEST_SPREADS)
    learned, offsets = np.clip(fit.hypothesis.spreads, least, WIDEST_SPREADS), _prior(fit)[0]
    for _ in range(effort.SPREAD_STEPS):
        spreads = learned
        step, promise, left = _step(fit, slope, information, spreads)
        squares = ((offsets + step[fit.u.size :]) ** 2)[:-1].reshape(3, -1) @ fit.working
        determined = (1 - left[:-1]).reshape(3, -1) @ fit.working
        learned = np.clip(np.sqrt(squares / np.maximum(determined, 1e-9)), least, WIDEST_SPREADS)
        if (abs(np.log(learned / spreads)) < effort.SPREAD_CHANGE).all():
            return step, promise, learned, determined
    return step, promise, spreads, determined


def _moved(fit: Explanation, step: Array) -> Explanation:
    """Take the step, and put each parameter back within its bounds."""
    hypothesis, n = fit.hypothesis, fit.u.size
    real, imaginary, noise = step[n:-1].reshape(3, -1)
    gains = hypothesis.gains + real + 1j * imaginary
    common = np.angle(gains @ USUAL_GAIN[hypothesis.states])  # which the data cannot show
    gains = fit.data.capped(gains / (abs(gains[fit.working]).mean() * np.exp(1j * common)))
    noise = hypothesis.noise * np.maximum(1 + noise, LEAST_LEFT)  # the step is exact for a variance
    return fit.but(
        u=fit.geometry.allowed(fit.u + step[:n].reshape(fit.u.shape)),
        gains=gains,
        noise=np.where(fit.working, noise, np.maximum(noise, least_noise(gains))),
        diffuse=min(hypothesis.diffuse / max(1 - step[-1], LEAST_LEFT), MOST_DIFFUSE),
    )
