"""Problem generators, metrics, Monte Carlo sweeps and data sets."""

from rbcs.experiments.metrics import nmse, success
from rbcs.experiments.problems import Problem, doa_problem, gaussian_problem

__all__ = ["Problem", "doa_problem", "gaussian_problem", "nmse", "success"]
