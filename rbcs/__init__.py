"""Robust Bayesian compressed sensing: recover a sparse x when some of y = Ax + w is garbage."""

from rbcs.arrays.grids import angle_grid, sine_grid
from rbcs.arrays.steering import steering_matrix
from rbcs.solvers.paper import bp_rbcs, c_rbcs, ideal_rbcs, sbl
from rbcs.solvers.result import Fit
from rbcs.solvers.stepping import iterate

__all__ = [
    "Fit",
    "angle_grid",
    "bp_rbcs",
    "c_rbcs",
    "ideal_rbcs",
    "iterate",
    "sbl",
    "sine_grid",
    "steering_matrix",
]
