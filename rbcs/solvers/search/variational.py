"""Where `recover` calls on the paper's loop: to propose, and for signals with a long tail."""

import numpy as np

from rbcs.foundations.numeric import Array, column_energy
from rbcs.solvers.loop import Outcome, Start, run, sweeps
from rbcs.solvers.search.beam import best_prefix
from rbcs.solvers.search.judge import Candidate, Judge
from rbcs.updates import Priors


def run_loop(judge: Judge, near: Candidate | None, n_sweeps: int, *, reject: bool) -> Outcome:
    """Run the loop briefly on `judge.Y`, from scratch or to look into a candidate's residual."""
    if near is None:
        trusted = judge.energy < 1e4 * judge.typical
        start = Start(trusted * 1.0, 1 / judge.typical, 1 / judge.typical)
    else:
        trusted = near.inliers | (reject & (judge.energy < 100 * judge.typical))
        # Share what the candidate calls noise between true noise and all the other columns.
        alpha = np.full(judge.N, judge.N / 4 / near.noise_variance)
        alpha[near.support] = near.alpha / near.noise_variance
        start = Start(near.inliers * 1.0, alpha, 2 / near.noise_variance)
    L = judge.Y.shape[1]
    Y, usable = judge.Y * np.sqrt(L) * trusted[:, None], np.repeat(trusted[:, None], L, axis=1)
    steps = sweeps(judge.A, Y, usable, Priors(), start, reject=reject, prune=True)
    return run(steps, (judge.N, L), n_sweeps, 1e-6)


def ask_bp_rbcs(judge: Judge, near: Candidate | None, n_sweeps: int) -> tuple[Array, Array]:
    """Propose the largest coefficients that BP-RBCS finds, and the rows that they fit."""
    outcome = run_loop(judge, near, n_sweeps, reject=True)
    ranking = np.argsort(-column_energy(outcome.x.T))
    return best_prefix(judge, ranking, outcome.z * (judge.energy < 1e4 * judge.typical) + 1e-200)


def has_long_tail(at: Candidate, h: float) -> bool:
    """Whether the coefficients crowd down to the limit of detection, as if more lay below it."""
    if len(at.support) < 3:
        return False
    strength = column_energy(at.x.T) / column_energy(at.root) / at.noise_variance
    limit = 1 + 6 / h  # about the least strength that earns a place in the support
    middle = np.median(strength)
    return bool(middle < 20 * limit and strength.min() < 4 * limit and strength.max() > 5 * middle)
