"""Problem generators, metrics, Monte Carlo sweeps and data sets."""

from rbcs.experiments.intervals import mean_interval, median_interval, wilson_interval
from rbcs.experiments.metrics import detection_rate, false_alarm_rate, nmse, success
from rbcs.experiments.monte_carlo import sweep
from rbcs.experiments.problems import Problem, doa_problem, gaussian_problem
from rbcs.experiments.results import Sweep
from rbcs.experiments.studies import stored_sweep
from rbcs.experiments.sweep_file import load_sweep

__all__ = [
    "Problem",
    "Sweep",
    "detection_rate",
    "doa_problem",
    "false_alarm_rate",
    "gaussian_problem",
    "load_sweep",
    "mean_interval",
    "median_interval",
    "nmse",
    "stored_sweep",
    "success",
    "sweep",
    "wilson_interval",
]
