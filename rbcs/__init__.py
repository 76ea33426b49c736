"""Robust Bayesian compressed sensing: recover a sparse x when some of y = Ax + w is garbage.

The paper's method is in `paper`, `updates` and `foundations`. Our additions, in `solvers` and
`arrays`, load when one of their names is first used.
"""

from typing import TYPE_CHECKING

from rbcs.foundations.result import Fit
from rbcs.loading import on_first_use
from rbcs.paper.methods import bp_rbcs, c_rbcs, ideal_rbcs, sbl
from rbcs.paper.stepping import iterate

__version__ = "0.3.0"

if TYPE_CHECKING:
    from rbcs.arrays.arrivals import find_arrivals
    from rbcs.arrays.baselines import delay_and_sum, music
    from rbcs.arrays.beamforming import beamform
    from rbcs.arrays.cramer_rao import cramer_rao_bound
    from rbcs.arrays.directions import Directions
    from rbcs.arrays.doa import estimate_doa
    from rbcs.arrays.grids import angle_grid, sine_grid
    from rbcs.arrays.snapshots import snapshots_from_covariance
    from rbcs.arrays.steering import far_field_matrix, near_field_matrix, steering_matrix
    from rbcs.arrays.tracking import Track, track_arrivals
    from rbcs.solvers.recover import recover
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "Directions": "rbcs.arrays.directions",
            "Track": "rbcs.arrays.tracking",
            "angle_grid": "rbcs.arrays.grids",
            "beamform": "rbcs.arrays.beamforming",
            "cramer_rao_bound": "rbcs.arrays.cramer_rao",
            "delay_and_sum": "rbcs.arrays.baselines",
            "estimate_doa": "rbcs.arrays.doa",
            "far_field_matrix": "rbcs.arrays.steering",
            "find_arrivals": "rbcs.arrays.arrivals",
            "music": "rbcs.arrays.baselines",
            "near_field_matrix": "rbcs.arrays.steering",
            "recover": "rbcs.solvers.recover",
            "sine_grid": "rbcs.arrays.grids",
            "snapshots_from_covariance": "rbcs.arrays.snapshots",
            "steering_matrix": "rbcs.arrays.steering",
            "track_arrivals": "rbcs.arrays.tracking",
        },
    )

__all__ = [
    "Directions",
    "Fit",
    "Track",
    "angle_grid",
    "beamform",
    "bp_rbcs",
    "c_rbcs",
    "cramer_rao_bound",
    "delay_and_sum",
    "estimate_doa",
    "far_field_matrix",
    "find_arrivals",
    "ideal_rbcs",
    "iterate",
    "music",
    "near_field_matrix",
    "recover",
    "sbl",
    "sine_grid",
    "snapshots_from_covariance",
    "steering_matrix",
    "track_arrivals",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
