"""Look for what the model has no parameter for: sensors that hear a wave at the wrong time."""

from dataclasses import replace

import numpy as np

from rbcs.arrays.fitting.counting import log_odds, occam_factors
from rbcs.arrays.fitting.model import Explanation
from rbcs.arrays.fitting.priors import FALSE_ALARM, GOOD, USUAL_GAIN
from rbcs.arrays.fitting.refinement import Optimum, refine
from rbcs.foundations.numeric import Array, abs2

# Small errors of a clock, in periods of the highest frequency, and the log odds that a sensor
# pays for its delay and its phase.
SMALL_DELAYS, CLOCK_PENALTY = np.linspace(-2, 2, 801), 5
# Large errors are tried in steps of this many periods, which lose little of a peak.
COARSE_STEP = 0.25
# A sensor is mistimed if another delay makes its squared correlation this many times as large.
FAR_BETTER = 2


def mistimed_sensors(fit: Explanation, wanted: Array) -> Array:
    """Return the sensors that match the others far better at a delay that is not the wave's."""
    data, counts = fit.data, fit.data.counts
    if len(fit.A) == 1:
        return np.empty(0, int)
    if not wanted.all():  # the other waves have delays of their own
        heard = fit.hypothesis.gains[:, None] * fit.A[..., ~wanted] @ fit.x[:, ~wanted]
        fit = Explanation(replace(data, y=data.y - heard), replace(fit.hypothesis, u=fit.u[wanted]))
    own = _aligned(fit) / np.sqrt(data.levels)[:, None]
    trusted = own * fit.working[:, None]
    others = trusted.sum(axis=1, keepdims=True) - trusted
    crossed = counts[:, None] * (own * others.conj()).sum(axis=2)
    chance = counts @ (abs2(own).sum(axis=2) * abs2(others).sum(axis=2))
    # The wave and a swapped cable may each be out by the whole width of the array.
    width = 2 * np.linalg.norm(fit.geometry.p, axis=1).max()
    reach = SMALL_DELAYS[-1] + 2 * width
    delays = np.arange(-reach, reach, COARSE_STEP)
    best = abs2(_turns(fit, delays) @ crossed).max(axis=0)
    fluke = chance * np.log(len(delays) / FALSE_ALARM)
    return np.flatnonzero(best > FAR_BETTER * abs2(crossed.sum(axis=0)) + fluke)


def delays_explain(best: Optimum) -> bool:
    """Return whether, in a band, one source and a delay at each sensor explain as much."""
    fit, data = best.fit, best.fit.data
    if len(fit.A) == 1:
        return False
    hypothesis, rows, aligned = fit.hypothesis, fit.working, _aligned(fit)
    crossed = (aligned * aligned[:, rows].mean(axis=1, keepdims=True).conj()).sum(axis=2)
    turns = _turns(fit, SMALL_DELAYS)
    beams = turns @ (crossed * (data.counts / fit.variance)[:, None])
    late = abs(beams).argmax(axis=0)
    undone = turns[late].T * np.exp(-1j * np.angle(beams[late, np.arange(len(rows))]))
    synchronised = replace(data, y=np.where(rows, undone, 1)[..., None] * data.y)
    gains = np.where(rows, USUAL_GAIN[best.states], hypothesis.gains)
    start = replace(hypothesis, u=best.u[[fit.strongest]], gains=gains, independent=True)
    return log_odds(refine(Explanation(synchronised, start)), best) > CLOCK_PENALTY * rows.sum()


def phases_explain(best: Optimum) -> bool:
    """Return whether, at one frequency, one source and a phase at each sensor explain as much."""
    data, hypothesis, D = best.fit.data, best.fit.hypothesis, best.u.shape[1]
    levels = np.sqrt(data.levels)
    turn = np.exp(-1j * np.angle(np.linalg.svd(data.y[0] / levels[:, None])[0][:, 0]))
    odd = ~hypothesis.working & ((abs(np.log(levels)) > 0.5) | (hypothesis.noise > 3))
    states, noise = np.where(odd, hypothesis.states, GOOD), np.where(odd, hypothesis.noise, 1)
    gains = np.where(odd, abs(hypothesis.gains), 1).astype(complex)
    start = replace(hypothesis, u=np.zeros((1, D)), states=states, gains=gains, noise=noise)
    other = refine(Explanation(replace(data, y=turn[:, None] * data.y), replace(start, diffuse=0)))
    # It pays for each phase that it has set, out of a whole turn, as precisely as the data show it.
    snr = abs(other.fit.source_covariance[0, 0, 0]) / other.fit.variance[0]
    snr *= data.counts[0] / other.misfit.dispersion
    spare = data.n_sensors - odd.sum() - 1 - D
    penalty = spare * np.log(max(4 * np.pi * snr, 1)) / 2
    # The answer has paid for the phases that its direction sets; the other's agree by construction.
    refund = D * np.log1p(2 * snr * hypothesis.spreads[1] ** 2) / 2 - occam_factors(other)[1]
    return penalty > 0 and log_odds(best, other) + penalty + refund < 2 * min(spare - 1, 1)


def _aligned(fit: Explanation) -> Array:
    """Return the recording, with reversals and the strongest wave's delays undone."""
    usual = np.where(fit.working, USUAL_GAIN[fit.states], 1)
    return (usual * fit.A[:, :, fit.strongest].conj())[..., None] * fit.data.y


def _turns(fit: Explanation, delays: Array) -> Array:
    return np.exp(-2j * np.pi * np.outer(delays, fit.data.frequencies))
