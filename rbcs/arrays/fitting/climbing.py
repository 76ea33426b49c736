"""Climb from one start to an explanation that no single change improves."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from rbcs.arrays.fitting import effort, moves, priors
from rbcs.arrays.fitting.counting import echoes, log_odds, lost_in_blur
from rbcs.arrays.fitting.model import Explanation, Hypothesis
from rbcs.arrays.fitting.refinement import Optimum, refine
from rbcs.arrays.fitting.sensors import classify
from rbcs.arrays.fitting.starts import FEW_SNAPSHOTS
from rbcs.arrays.input.covariances import Covariances
from rbcs.arrays.input.geometry import most_sources
from rbcs.foundations.numeric import Array


@dataclass
class Budget:
    """The steps of refinement that a search has taken, over all its starts."""

    spent: int = 0


@dataclass(frozen=True, eq=False)
class Climber:
    """With `n_sources`, the sector must hold exactly that many. `held` gains stay at ±1."""

    data: Covariances
    n_sources: int | None
    held: bool = False
    budget: Budget = field(default_factory=Budget)

    @property
    def stopped(self) -> bool:
        """Whether the search has reached its limit."""
        size = min(self.data.n_sensors, effort.LARGE_ARRAY)
        steps = effort.WORK / (len(self.data.counts) + effort.SYSTEM_BINS) / size**3
        return bool(self.budget.spent > np.clip(steps, *effort.SEARCH_STEPS))

    def afford(self, optima: Iterator[Optimum]) -> Iterator[Optimum]:
        """Take from a generator until the limit, and count its steps."""
        while not self.stopped and (optimum := next(optima, None)):
            self.budget.spent += optimum.steps
            yield optimum

    def settle(self, start: Hypothesis) -> Optimum:
        return refine(Explanation(self.data, start), held=self.held)

    def climb(self, start: Hypothesis) -> Optimum:
        """Take a better set of sources and classify the sensors, in turn, until neither changes."""
        best, most = self.settle(start), effort.MAX_ROUNDS + 2 * self.data.n_sensors
        seen: set[tuple[bytes, int, bool, int]] = set()
        # At one frequency, good sensors look bad while coherent sources are still missing.
        sources_first = self.held and len(self.data.counts) == 1
        while True:
            owed = self.n_sources and self._miscount(best)  # whatever they cost
            rivals = self._rivals(best) if owed else self.afford(self._rivals(best))
            gaining = (r for r in rivals if self.log_odds(r, best) > effort.MARGIN)
            last, better = best, next(gaining, None)
            best = better if better and sources_first else self.classify_sensors(better or best)
            place = best.states.tobytes(), len(best.u), best.fit.independent, round(best.fit.cost)
            if best is last or place in seen or len(seen) > most:
                return best
            seen.add(place)

    def log_odds(self, one: Optimum, other: Optimum) -> float:
        """Return the log odds of one explanation against another, given what the caller asked."""
        if wrong := self._miscount(other) - self._miscount(one):
            return wrong * np.inf
        return log_odds(one, other, self.held) + self._preference(one) - self._preference(other)

    def best(self, optima: Iterable[Optimum]) -> Optimum:
        return reduce(lambda best, new: new if self.log_odds(new, best) > 0 else best, optima)

    def reported(self, one: Optimum) -> Array:
        """Return which waves are the caller's sources: those in the sector that are no echoes."""
        return self.data.geometry.in_sector(one.u) & ~(echoes(one) & (self.n_sources is None))

    def add_source(self, start: Optimum) -> Optimum:
        return self.best(moves.with_one_more(start, self.held))

    def classify_sensors(self, best: Optimum) -> Optimum:
        """Give each sensor its most probable state and fit again, until no state changes."""
        for _ in range(0 if self.stopped else effort.MAX_ROUNDS):
            posterior, hypothesis = classify(best), best.fit.hypothesis
            states, known = posterior.states, self.data.has_gains
            changed, broken = states != hypothesis.states, states == priors.BROKEN
            if not changed.any() or not self.enough(~broken, len(best.u)):
                break
            gains = np.where(broken, posterior.gains if known else 1, priors.USUAL_GAIN[states])
            gains = self.data.capped(gains)
            garbage = (abs(posterior.gains - 1) / posterior.gain_std) ** 2
            noise = np.maximum(posterior.noise if known else garbage, priors.least_noise(gains))
            gains = np.where(changed, gains, hypothesis.gains)
            noise = np.where(changed, np.where(broken, noise, 1), hypothesis.noise)
            best = self.settle(replace(hypothesis, states=states, gains=gains, noise=noise))
            self.budget.spent += best.steps
        return best

    def enough(self, working: Array, n_sources: int) -> bool:
        return self.capacity(working) >= max(n_sources, 1) and 3 * working.sum() > len(working)

    def capacity(self, working: Array, reverberant: bool = False) -> int:
        """Return the most sources that these sensors can determine."""
        places = len(np.unique(self.data.geometry.p[working], axis=0))
        # With a covariance of their own in each bin, M − 1 sources would imitate almost any field.
        # In reverberation they are independent, and have only a power each.
        if len(self.data.counts) > 1 and places > 2 and not reverberant:
            places = min(places, max(places - 1, (self.n_sources or 0) + 1))
        return most_sources(places, int(np.ceil(self.data.counts.max())))

    def _rivals(self, best: Optimum) -> Iterator[Optimum]:
        """Yield explanations with another model, more sources, fewer, or as many elsewhere."""
        if not self.held:
            yield from moves.with_other_coherence(best)
        misfits, reverberant = best.misfit.dispersion > 1, best.misfit.reverberant
        if not self.held or (misfits and best.fit.wideband):
            yield from moves.with_other_noise(best, self.held, self.n_sources is not None)
        fixed = self.data.geometry.sector is None and len(best.u) == self.n_sources
        fixed = fixed and not self._miscount(best)
        room = self.capacity(best.fit.working, misfits) - len(best.u)
        if reverberant:  # each echo would lead on to another
            room = min(room, 1 if self.held else 2)
        more = fewer = best
        for _ in range(min(not self.held if fixed else effort.LOOK_AHEAD, room)):
            last, more = more, self.add_source(more)
            yield moves.with_one_less(more) if fixed else more
            if self._exhausted(last, more):
                break
            if not fixed and not self.held:
                yield from moves.with_other_coherence(more)
        if reverberant and not (self.held or self.n_sources) and len(best.u) > 1:
            yield moves.with_one_less(best)
        if self.held or (reverberant and self.n_sources is None):
            return
        for dropped in range(min(len(best.u), 1 if fixed else 2)):
            fewer = moves.with_one_less(fewer)
            if not fixed:
                yield fewer
            if len(fewer.u) and not dropped:
                yield self.add_source(fewer)
            if fewer.objective > moves.removal_limit(best):
                break
        yield from moves.with_one_moved(best)

    def _exhausted(self, last: Optimum, more: Optimum) -> bool:
        """Return whether one more source found so little that there is no hope in another."""
        if len(last.u) < (self.n_sources or 0) and self._miscount(more):
            return False
        dispersion = more.misfit.dispersion
        fall = last.fit.cost + last.prior_cost - more.fit.cost - more.prior_cost
        if more.misfit.reverberant:
            return fall / dispersion < effort.HIDING * moves.marginal_penalty(last.fit, 1)
        fall /= np.sqrt(dispersion) if self.held else dispersion
        hiding = dispersion > 1 or self.data.counts.sum() < FEW_SNAPSHOTS
        share = effort.PROMISING if hiding else effort.NEARLY
        return fall < share * moves.marginal_penalty(last.fit, 1)

    def _miscount(self, one: Optimum) -> int:
        if self.n_sources is not None:
            return abs(int(self.data.geometry.in_sector(one.u).sum()) - self.n_sources)
        too_many = len(one.u) > self.capacity(one.fit.working, one.misfit.reverberant)
        return len(one.u) * (too_many or lost_in_blur(one.fit))

    def _preference(self, one: Optimum) -> float:
        outside = ~self.data.geometry.in_sector(one.u)
        return -priors.IN_SECTOR * outside.sum() - priors.NEAR_BROADSIDE * (one.u**2).sum()
