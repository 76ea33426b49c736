"""Reasons not to trust the best explanation of a recording."""

from dataclasses import replace

import numpy as np

from rbcs.arrays.fitting.climbing import Climber
from rbcs.arrays.fitting.counting import log_odds, own_powers
from rbcs.arrays.fitting.model import FEW_SENSORS, Explanation
from rbcs.arrays.fitting.priors import GOOD, REVERSED
from rbcs.arrays.fitting.refinement import Optimum, refine
from rbcs.arrays.fitting.scan import same_lobe
from rbcs.arrays.input.geometry import azimuth_deg
from rbcs.arrays.reporting import clocks
from rbcs.foundations.numeric import Array

# A rival within these log odds, 20 to 1, is as good as the answer.
CLOSE = 3.0
# The sources must account for all but this share of the correlation between the sensors.
UNEXPLAINED = 0.3
# Working sensors whose phases differ by this many radians, rms, are not merely ill calibrated.
WILD_PHASES = 0.45
# Where a source with under this share of the strongest one's power lies is no cause for doubt.
FAINT = 0.03
# A wave at the limit of slowness is let go to this slack, and must pass the limit by this factor.
FREE_SLACK, FAR_SLOWER = 0.9, 1.1
# Beyond this standard error, in degrees, a bearing's 95% interval is half of the circle.
NO_BEARING = 45
# In rooms, one this coarse among several is often an echo, or two talkers that have merged.
COARSE = 6
# Bearings within their errors of each other, or within this many degrees, are the same.
SAME_DEG = 1
_CHECK = (
    "Check the speed or wavelength, and that the channels are synchronised and in the order of "
    "the positions."
)


def find_doubt(
    climber: Climber, optima: list[Optimum], states: Array, rows: Array, errors_deg: Array
) -> str:
    """Return why the first optimum may be wrong, or "". `rows` are the sensors' numbers."""
    best, geometry = optima[0], climber.data.geometry
    fit, K, working = best.fit, len(best.u), best.fit.working
    reported, room = climber.reported(best), best.misfit.reverberant
    outside = best.u[~reported]
    forced = climber.n_sources is not None
    if len(outside) == K or (forced and log_odds(best, refine(fit.but(u=outside))) < 0):
        where = " in the sector" if len(outside) and geometry.sector else ""
        return f"No plane wave{where} stands out from the noise. {_CHECK}"
    if climber.stopped:
        return (
            "The search reached its limit, so there may be more sources and faults, and the weaker "
            "sources may be wrong. Try fewer sensors or frequencies."
        )
    if _too_slow(best):
        return f"A wave crosses the array more slowly than the medium allows. {_CHECK}"
    if 2 * (states != GOOD).sum() >= len(rows):
        return f"Half of the sensors or more look faulty. {_CHECK}"
    if _phases_are_arbitrary(best):
        return f"The sensors' phases are not clearly those of plane waves. {_CHECK}"
    if bearings := _doubt_bearings(fit, best.u[reported], errors_deg[reported]):
        return bearings
    if reported.sum() > 1 and not (forced or room) and clocks.delays_explain(best):
        return f"One source, heard with a delay at some sensors, fits as well. {_CHECK}"
    full = max(climber.capacity(working, room), 2) <= (reported.sum() if room else K)
    if (len(fit.A) == 1 or room) and not forced and full:
        return "The working sensors can tell no more sources apart, and there may be more."
    if reported.sum() > 1 and room and not forced and errors_deg[reported].max() > COARSE:
        return "In this reverberation the bearings are too coarse to count the sources by."
    if _drowned(fit):
        return "The sources are weaker than the noise, which on so few sensors may be more sources."
    mistimed = clocks.mistimed_sensors(fit, reported & (reported.cumsum() == 1 if room else True))
    late = np.union1d(mistimed, best.misfit.out_of_step)
    too_few = len(late) and working.sum() - len(late) <= K * (geometry.dimension + 1)
    if too_few or len(mistimed) > 1 or working[mistimed].any():
        named = ", ".join(map(str, rows[late]))
        return f"Some sensors ({named}) hear the wave, but out of step with the others. {_CHECK}"
    if best.misfit.unexplained > UNEXPLAINED:
        return f"Much of what the sensors have in common is no plane wave. {_CHECK}"
    for rival in optima[1:]:
        if log_odds(best, rival) < CLOSE and (difference := _difference(best, rival, rows)):
            return f"Another answer fits about as well, with {difference}."
    return ""


def _doubt_bearings(fit: Explanation, u: Array, errors_deg: Array) -> str:
    """Say if a bearing could be almost any, or if one has been found again and again."""
    if (errors_deg > NO_BEARING).any():
        return "A bearing is undetermined: its source is overhead, or is several that have merged."
    azimuths = azimuth_deg(fit.geometry.in_space(u))
    apart = abs((azimuths[:, None] - azimuths + 180) % 360 - 180)
    alike = apart < np.maximum(np.hypot(errors_deg[:, None], errors_deg), SAME_DEG)
    # Two may differ in elevation, but over a band a coherent pair is more often one curved front.
    curved = fit.wideband and not fit.independent and fit.geometry.dimension > 1
    if (alike.sum(axis=1) > 2 - curved).any():
        return "Several sources share a bearing. They may be one that is too near for a plane wave."
    return ""


def _drowned(fit: Explanation) -> bool:
    few = len(fit.A) == 1 and fit.working.sum() <= FEW_SENSORS
    return few and np.trace(fit.source_covariance[0]).real < fit.variance[0] / 2


def _too_slow(best: Optimum) -> bool:
    """Return whether the strongest wave is held at the limit, and would gain much beyond it."""
    fit, k, limit = best.fit, best.fit.strongest, best.fit.geometry.lengths[1]
    if np.linalg.norm(best.u[k]) < limit - 1e-6:
        return False
    data = replace(fit.data, geometry=replace(fit.geometry, slack=FREE_SLACK))
    free = refine(Explanation(data, fit.hypothesis))
    return float(np.linalg.norm(free.u[k])) > FAR_SLOWER * limit and log_odds(free, best) > CLOSE


def _phases_are_arbitrary(best: Optimum) -> bool:
    """Return whether the gains have been turned so far that any phases would have fitted."""
    fit = best.fit
    if fit.overdetermined:
        return False
    if np.angle(fit.hypothesis.gains[fit.working] ** 2).std() / 2 > WILD_PHASES:
        return True
    if len(fit.A) > 1 or not fit.data.has_gains:
        return False
    turned = (best.states == REVERSED).any() or len(best.misfit.out_of_step)
    return bool(turned and best.poorly_calibrated) or clocks.phases_explain(best)


def _difference(best: Optimum, rival: Optimum, rows: Array) -> str:
    """Say what matters in the difference between two explanations, if anything does."""
    fit, geometry = best.fit, best.fit.geometry
    mine, theirs = best.states != GOOD, rival.states != GOOD
    if (mine & ~theirs).any() and (theirs & ~mine).any():
        named = [", ".join(map(str, rows[each])) for each in (theirs & ~mine, mine & ~theirs)]
        return f"sensor {named[0]} at fault instead of {named[1]}. Check those sensors"
    found, others = (each.u[geometry.in_sector(each.u)] for each in (best, rival))
    powers = own_powers(fit)[geometry.in_sector(best.u)]
    found = found[powers >= FAINT * powers.max()]
    if len(others) and not all(same_lobe(fit, others, u).any() for u in found):
        return "other directions. A wider band, more sensors or a `sector` may decide"
    return ""
