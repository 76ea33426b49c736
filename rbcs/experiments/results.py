"""The scores of a Monte Carlo sweep, and the curves that summarise them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rbcs.experiments.intervals import Interval, mean_interval, median_interval, wilson_interval
from rbcs.experiments.metrics import SUCCESS_NMSE
from rbcs.experiments.settings import plain
from rbcs.foundations.numeric import Array

_STATISTICS = {
    "success": lambda errors: wilson_interval(int((errors <= SUCCESS_NMSE).sum()), len(errors)),
    "mean": mean_interval,
    "median": median_interval,
}


class Curve(NamedTuple):
    """A statistic and its 95% interval at each value `x` of one parameter, ascending."""

    x: Array
    estimate: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Every score of a sweep, with the settings that produced it.

    Attributes
    ----------
    seed, trials : int
        Trial t of each point was drawn with ``seed=[seed, t]``.
    problem : dict
        The generator's name and options.
    points : list of dict
        The generator's arguments at each point.
    methods : dict
        Each method's label, with its function's name and options.
    metrics : list of str
    made_with : dict
        Library versions and, in a timed sweep, the processor.
    scores : ndarray of shape (points, trials, methods, metrics)
        NaN where a metric does not apply, or a trial has not run.
    done : ndarray of bool, of shape (points, trials)
    """

    seed: int
    trials: int
    problem: dict[str, Any]
    points: list[dict[str, Any]]
    methods: dict[str, dict[str, Any]]
    metrics: list[str]
    made_with: dict[str, str]
    scores: Array
    done: Array

    @classmethod
    def blank(cls, **settings: Any) -> "Sweep":
        """Return a sweep in which no trial has run."""
        size = len(settings["points"]), settings["trials"]
        scores = np.full((*size, len(settings["methods"]), len(settings["metrics"])), np.nan)
        return cls(**settings, scores=scores, done=np.zeros(size, dtype=bool))

    def values(self, method: str, metric: str = "nmse", /, **point: Any) -> Array:
        """Return the score of each finished trial at one point, named as in ``M=25, T=7``."""
        first, *others = self._matching(point)
        if others:
            raise ValueError(f"several points match: also give {self._varying([first, *others])}")
        column = _index("method", method, list(self.methods))
        return self.scores[first, self.done[first], column, _index("metric", metric, self.metrics)]

    def summary(
        self, method: str, statistic: str, metric: str = "nmse", /, **point: Any
    ) -> Interval:
        """Return the "success" rate, "mean" or "median" at one point, with its 95% interval.

        Trials in which the metric is undefined (NaN) are left out; with none left, all is NaN.

        Parameters
        ----------
        method : str
            One of `methods`.
        statistic : {"success", "mean", "median"}
            "success" is the share of trials with an NMSE of at most 1e-6.
        metric : str
            One of `metrics`: the score whose mean or median is taken.
        **point
            Enough settings to pick out one of `points`, as in ``M=25, T=7``.
        """
        _index("statistic", statistic, list(_STATISTICS))
        if statistic == "success" and metric != "nmse":
            raise ValueError(f"success is defined by nmse; for {metric} ask for mean or median")
        values = self.values(method, metric, **point)
        values = values[~np.isnan(values)]
        return _STATISTICS[statistic](values) if len(values) else Interval(*[np.nan] * 3)

    def curve(
        self, method: str, statistic: str, metric: str = "nmse", /, *, against: str, **fixed: Any
    ) -> Curve:
        """Return `summary` for each value of the parameter `against`, the others being `fixed`.

        Parameters
        ----------
        method, statistic, metric : str
            As in `summary`.
        against : str
            The setting that varies along the curve, such as "M".
        **fixed
            The value of each other setting that varies in the sweep, as in ``T=7``.
        """
        points = [self.points[index] for index in self._matching(fixed)]
        _index("against", against, list(dict.fromkeys(name for each in points for name in each)))
        x = sorted({point[against] for point in points if against in point})
        rows = [self.summary(method, statistic, metric, **fixed | {against: at}) for at in x]
        return Curve(np.array(x), *np.transpose(rows))

    def _matching(self, wanted: dict[str, Any]) -> list[int]:
        options, wanted = self.problem["options"], plain(wanted)
        found = [
            index
            for index, point in enumerate(self.points)
            if all((options | point).get(name, ...) == value for name, value in wanted.items())
        ]
        if not found:
            raise ValueError(f"no point has {wanted}; the points are {self.points}")
        return found

    def _varying(self, indices: list[int]) -> str:
        points = [self.points[index] for index in indices]
        names = dict.fromkeys(name for point in points for name in point)
        return ", ".join(k for k in names if any(p.get(k) != points[0].get(k) for p in points))

    def __repr__(self) -> str:
        unfinished = "" if self.done.all() else f", ONLY {self.done.sum()} of {self.done.size} done"
        return (
            f"Sweep({', '.join(self.methods)}; {len(self.points)} points × {self.trials} trials, "
            f"seed {self.seed}{unfinished})"
        )


def _index(name: str, key: str, options: list[str]) -> int:
    if key not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, but is {key!r}")
    return options.index(key)
