"""Where `recover` calls on the paper's loop: to propose, and for signals with a long tail."""

import numpy as np

from rbcs.foundations.numeric import Array, column_energy
from rbcs.solvers.loop import Outcome, Start, run, sweeps
from rbcs.solvers.search.beam import best_prefix
from rbcs.solvers.search.judge import Candidate, Judge
from rbcs.updates import Priors


def start_near(judge: Judge, at: Candidate) -> Start:
    """Start from a candidate, sharing what it calls noise between noise and the other columns."""
    alpha = np.full(judge.N, judge.N / 4 / at.noise_variance)
    alpha[at.support] = at.alpha / at.noise_variance
    return Start(at.inliers * 1.0, alpha, 2 / at.noise_variance)


def ask_bp_rbcs(judge: Judge, start: Start, n_sweeps: int) -> tuple[Array, Array]:
    """Propose the largest coefficients that BP-RBCS finds, and the rows that they fit."""
    rows = _moderate_rows(judge)
    outcome = _run(judge, judge.A, rows, start, n_sweeps, reject=True)
    return best_prefix(judge, column_energy(outcome.x.T), outcome.z * rows + 1e-200)


def ask_c_rbcs(judge: Judge, n_sweeps: int) -> tuple[Array, Array]:
    """Propose from C-RBCS, which does best when its variances start well above the data's."""
    rows, precision = _moderate_rows(judge), 1 / (4 * judge.typical)
    both, start = np.hstack([judge.A, np.eye(judge.M)]), Start(rows * 1.0, precision, precision)
    energy = column_energy(_run(judge, both, rows, start, n_sweeps, reject=False).x.T)
    weights = rows / (1 + 30 * energy[judge.N :] / judge.typical) ** 2
    return best_prefix(judge, energy[: judge.N], weights + 1e-200)


def dense_fit(judge: Judge, at: Candidate) -> Outcome:
    """Run SBL briefly from a candidate, on its inliers and every column."""
    return _run(judge, judge.A, at.inliers, start_near(judge, at), 40, reject=False)


def has_long_tail(at: Candidate, h: float) -> bool:
    """Whether the coefficients crowd down to the limit of detection, as if more lay below it."""
    if len(at.support) < 3:
        return False
    strength = column_energy(at.x.T) / column_energy(at.root) / at.noise_variance
    limit = 1 + 6 / h  # about the least strength that earns a place in the support
    middle = np.median(strength)
    return bool(middle < 20 * limit and strength.min() < 4 * limit and strength.max() > 5 * middle)


def _moderate_rows(judge: Judge) -> Array:
    """Leave out rows so large that the loop would spend all its sweeps on them."""
    return judge.energy < 1e3 * judge.typical


def _run(judge: Judge, A: Array, rows: Array, start: Start, n_sweeps: int, reject: bool) -> Outcome:
    L = judge.Y.shape[1]
    Y, usable = judge.Y * np.sqrt(L) * rows[:, None], np.repeat(rows[:, None], L, axis=1)
    steps = sweeps(A, Y, usable, Priors(), start, reject=reject, prune=True)
    return run(steps, (A.shape[1], L), n_sweeps, 1e-6)
