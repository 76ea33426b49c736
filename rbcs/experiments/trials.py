"""One trial of a sweep: draw a problem, give it to every method, and score the answers."""

import inspect
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from threadpoolctl import ThreadpoolController

from rbcs.experiments.metrics import detection_rate, false_alarm_rate, nmse
from rbcs.foundations.numeric import Array

Function: TypeAlias = Callable[..., Any]


def _error(problem: Any, answer: Any) -> float:
    estimate = getattr(answer, "x", answer)
    if estimate is None:
        raise ValueError("the method returned None: return an estimate of x, or a Fit")
    return nmse(estimate, problem.x) if np.isfinite(estimate).all() else np.inf


def _detected(problem: Any, answer: Any) -> float:
    if not (hasattr(answer, "outliers") and hasattr(problem, "outliers")):
        return np.nan
    return detection_rate(answer.outliers, problem.outliers)


def _false_alarms(problem: Any, answer: Any) -> float:
    if not (hasattr(answer, "outliers") and hasattr(problem, "outliers")):
        return np.nan
    return false_alarm_rate(answer.outliers, problem.outliers, len(problem.A))


METRICS: dict[str, Function] = {
    "nmse": _error,
    "detection_rate": _detected,
    "false_alarm_rate": _false_alarms,
}


def one_blas_thread() -> Any:
    """Return a context in which BLAS is serial: its rounding depends on the number of threads."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes as long as a small fit


def parameters_of(function: Function) -> list[inspect.Parameter]:
    """Return the named parameters, or none for a compiled function that hides them."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


class Experiment:
    """All that a worker needs to run any trial of a sweep."""

    def __init__(
        self,
        methods: Mapping[str, Function],
        points: list[dict[str, Any]],
        problem: Function,
        metrics: Mapping[str, Function],
        seed: int,
        timed: bool,
    ) -> None:
        self._methods, self._points, self._problem = dict(methods), points, problem
        self._metrics, self._seed, self._timed = list(metrics.values()), seed, timed
        self._told = {
            label: [p.name for p in parameters_of(method)[2:] if p.default is p.empty]
            for label, method in methods.items()
        }

    def run(self, point: int, trial: int) -> tuple[int, int, Array]:
        """Return the arguments, and the scores as an array of shape (methods, metrics)."""
        arguments, seed = self._points[point], [self._seed, trial]
        stage, scores = "drawing the problem", []
        try:
            with one_blas_thread():
                problem = self._problem(**arguments, seed=list(seed))
                if not (hasattr(problem, "A") and hasattr(problem, "y")):
                    kind = type(problem).__name__
                    raise ValueError(f"problem must return a Problem, but returned a {kind}")
                for label in self._methods:
                    stage = f"running or scoring {label}"
                    scores.append(self._score(label, problem, trial))
        except Exception as error:
            error.add_note(f"This arose in {stage}, at the point {arguments} with seed={seed}.")
            raise
        return point, trial, np.array(scores)

    def _score(self, label: str, problem: Any, trial: int) -> list[float]:
        told = {name: self._tell(name, problem, trial) for name in self._told[label]}
        A, y = _private(problem.A), _private(problem.y)
        start = time.thread_time()
        answer = self._methods[label](A, y, **told)
        seconds = [time.thread_time() - start] if self._timed else []
        return [float(metric(problem, answer)) for metric in self._metrics] + seconds

    def _tell(self, name: str, problem: Any, trial: int) -> Any:
        if name == "seed":
            return [self._seed, trial, 1]  # a stream apart from the problem's
        if not hasattr(problem, name):
            raise ValueError(
                f"the method requires {name!r}, which the problem does not have: give it a "
                "default, or fix it with functools.partial"
            )
        return _private(getattr(problem, name))


def _private(value: Any) -> Any:
    """Copy an array, so that a method that overwrites its input cannot harm the next one."""
    return value.copy() if hasattr(value, "copy") else value
