"""Changes that may improve an explanation: other sources, or another model of them or the noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rbcs.arrays.fitting import effort
from rbcs.arrays.fitting.counting import log_odds, own_powers, penalty
from rbcs.arrays.fitting.misfit import Misfit
from rbcs.arrays.fitting.model import Explanation
from rbcs.arrays.fitting.priors import USUAL_GAIN
from rbcs.arrays.fitting.refinement import Optimum, refine
from rbcs.arrays.fitting.scan import promising_waves, same_lobe

# Bins with fewer snapshots than this cannot each learn a covariance of the sources.
LEAST_FOR_COHERENCE = 4


def marginal_penalty(fit: Explanation, more: int) -> float:
    """Return the penalty for the last source, or with `more` = 1 for the next."""
    return penalty(fit, len(fit.u) + more) - penalty(fit, len(fit.u) + more - 1)


def with_one_more(best: Optimum, held: bool) -> list[Optimum]:
    """Add a source at the best peak of the scan, and at the best in the sector too."""
    fit, share = best.fit, best.misfit.dispersion if best.misfit.reverberant else effort.PROMISING
    goal = best.objective - share * marginal_penalty(fit, 1)
    trials = [fit.but(u=np.vstack([fit.u, u])) for u in promising_waves(fit, 2)]
    if fit.geometry.sector is None:
        trials = [_cheapest(trials)]
    return [refine(trial, held=held, goal=goal) for trial in trials]


def with_one_less(best: Optimum) -> Optimum:
    """Drop the source that the others replace best. This merges one that was split in two."""
    rest = np.delete(best.u, own_powers(best.fit).argmin(), axis=0)
    return refine(best.fit.but(u=rest), goal=removal_limit(best))


def removal_limit(best: Optimum) -> float:
    """Return the objective above which no saving of penalties could pay for the loss of sources."""
    saving = effort.DEAREST_REMOVAL * marginal_penalty(best.fit, 0)
    return best.objective + saving * best.misfit.dispersion**2


def with_one_moved(best: Optimum) -> Iterator[Optimum]:
    """Yield explanations in which one source is on another lobe that is about as high."""
    fit, goal = best.fit, best.objective + 3 * effort.WORTH_A_TRY * best.misfit.discount
    for k, u in enumerate(best.u):
        waves = promising_waves(fit.but(u=np.delete(best.u, k, axis=0)), effort.MOST_LOBES)
        others = list(waves[~same_lobe(fit, waves, u)])
        if len(u) == 3 and same_lobe(fit, mirrored := u * [1, 1, -1], u):
            others.append(mirrored)  # through an array that is nearly flat
        for wave in others:
            moved = np.where(np.arange(len(best.u))[:, None] == k, wave, best.u)
            yield refine(fit.but(u=moved), goal=goal)


def with_other_coherence(best: Optimum) -> Iterator[Optimum]:
    """Yield the same sources as coherent, or as independent, if that may be better."""
    fit, K, counts = best.fit, len(best.u), best.fit.data.counts
    enough = fit.data.has_gains if len(counts) == 1 else counts.mean() >= LEAST_FOR_COHERENCE
    if K > 1 and enough and not (fit.independent and best.misfit.reverberant):
        trial = fit.but(independent=not fit.hypothesis.independent)
        if log_odds(replace(best, fit=trial, misfit=Misfit(trial)), best) > -effort.WORTH_A_TRY:
            yield refine(trial)


def with_other_noise(best: Optimum, held: bool, keep_sources: bool) -> Iterator[Optimum]:
    """Yield diffuse noise, or none. It may be all that the weaker sources stood for."""
    fit, hypothesis = best.fit, best.fit.hypothesis
    fields = range(len(fit.data.diffuse_fields))
    fresh = [(field, power) for field in fields for power in effort.DIFFUSE_STARTS]
    changed = [(field, hypothesis.diffuse * (field != hypothesis.field)) for field in fields]
    options = changed if hypothesis.diffuse else fresh
    trial = _cheapest([fit.but(field=f, diffuse=d) for f, d in options])
    if trial.cost < fit.cost + effort.WORTH_A_TRY * (-1 if trial.hypothesis.diffuse else 1):
        yield refine(trial, held=held)
    if len(best.u) > 1 and not (held or keep_sources or best.misfit.reverberant):
        gains = np.where(hypothesis.working, USUAL_GAIN[best.states], hypothesis.gains)
        trials = [
            fit.but(u=best.u[[fit.strongest]], gains=gains, field=f, diffuse=d) for f, d in fresh
        ]
        goal = best.objective + penalty(fit, len(best.u)) * best.misfit.dispersion
        yield refine(_cheapest(trials), goal=goal)


def _cheapest(trials: list[Explanation]) -> Explanation:
    return min(trials, key=lambda each: each.cost)
