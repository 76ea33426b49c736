"""Climb from several starts, for the best explanation of a recording and its rivals.

Free gains would stand in for sources that are not yet found. So each start is first taken as far
as it goes with the working sensors' gains held at ±1.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from rbcs.arrays.fitting import effort, starts
from rbcs.arrays.fitting.climbing import Climber
from rbcs.arrays.fitting.model import Hypothesis
from rbcs.arrays.fitting.moves import with_one_moved
from rbcs.arrays.fitting.refinement import Optimum, refine
from rbcs.arrays.fitting.scan import same_lobe

Search = Callable[[Climber], list[Optimum]]


def multistart(climber: Climber) -> list[Optimum]:
    """Return the local optima that were reached, the best first."""
    held, start = replace(climber, held=True), starts.no_source(climber.data)
    small = held.data.n_sensors <= effort.SMALL_ARRAY
    flipped = starts.with_a_reversal(held.data, start) if small else None
    optima = [climber.climb(held.climb(flipped or start).fit.hypothesis)]
    for restart in climber.afford(_restarts(held, start, optima[0])):
        if not any(_leads_to(restart, optimum) for optimum in optima):
            optima.append(climber.climb(restart.fit.hypothesis))
            if climber.n_sources is None and _beyond_question(optima[-1], start):
                break
    optima = [each for each in optima if not any(_mimics(each, other) for other in optima)]
    best = climber.best(optima)
    close = [each for each in optima if climber.log_odds(best, each) < effort.CONTENDING]
    optima = close if climber.stopped else [refine(each.fit, effort.FINE) for each in close]
    best = climber.best(optima)
    moved = [] if best.misfit.reverberant else climber.afford(with_one_moved(best))
    close = [each for each in moved if climber.log_odds(best, each) < effort.CONTENDING]
    return [best, *(each for each in optima if each is not best), *close]


def _restarts(held: Climber, start: Hypothesis, first: Optimum) -> Iterator[Optimum]:
    """Yield first answers with more trust, from `recover` and without each sensor."""
    data, settled = held.data, _beyond_question(first, start)
    trusting = starts.no_source(data, trusting=True)  # coherent sources are uneven along an array
    uneven = (trusting.states != start.states).any() and len(data.counts) == 1
    if uneven and data.has_gains and not settled:
        yield held.climb(trusting)
    lost = not _fits_well(first) or (first.states != start.states).mean() >= effort.MANY_FAULTS
    for guess in (
        starts.from_recover(data) if lost or data.counts.sum() < starts.FEW_SNAPSHOTS else []
    ):
        if held.enough(guess.working, 1):
            yield held.climb(replace(guess, u=guess.u[: held.capacity(guess.working)]))
    if data.n_sensors > effort.SMALL_ARRAY or start.working.sum() <= 3:
        return
    for m in [] if settled and held.n_sources is None else np.flatnonzero(start.working):
        rest = starts.without(data, start, np.arange(data.n_sensors) == m)
        restart = held.settle(rest)
        for _ in range(np.clip(len(first.u), 1, min(2, held.capacity(rest.working)))):
            restart = held.add_source(restart)
        yield held.classify_sensors(restart)


def _fits_well(optimum: Optimum) -> bool:
    explained = optimum.misfit.reverberant or optimum.misfit.unexplained < effort.WELL_EXPLAINED
    return explained and not optimum.poorly_calibrated


def _beyond_question(optimum: Optimum, start: Hypothesis) -> bool:
    """Return whether an optimum leaves no room for a rival that blames another sensor."""
    fit, K = optimum.fit, len(optimum.u)
    if not (K and fit.data.has_gains and _fits_well(optimum)):
        return False
    if fit.wideband:
        return bool((K == 1 or fit.independent) and (fit.working >= start.working).all())
    # At one frequency, a reversed sensor or a second source can pass for another direction.
    simple = K > 2 or start.working.sum() >= 3 * K
    return bool(simple and (optimum.states == start.states).all())


def _mimics(optimum: Optimum, other: Optimum) -> bool:
    """Return whether an optimum's extra sources only imitate a sensor whose clock is wrong.

    The model has no such fault, so the likelihood would rather use that sensor than lose it.
    """
    mine, theirs = optimum.misfit, other.misfit
    tested = theirs.rows.sum() > other.u.size + len(other.u)
    better = len(other.u) < len(optimum.u) and theirs.dispersion <= mine.dispersion
    return bool(tested and better and len(optimum.fit.A) > 1 and len(theirs.out_of_step))


def _leads_to(restart: Optimum, optimum: Optimum) -> bool:
    """Return whether a restart has found nothing that this optimum lacks."""
    known = all(same_lobe(optimum.fit, optimum.u, u).any() for u in restart.u[:1])
    return known and bool((restart.states == optimum.states).all())
