"""Decide how hard to search: cheap proposals first, more only while the answer is in doubt."""

from collections.abc import Iterator

import numpy as np

from rbcs.foundations.numeric import Array, column_energy
from rbcs.solvers.inputs import typical_size
from rbcs.solvers.loop import Start, run, sweeps
from rbcs.solvers.search.beam import beam_search
from rbcs.solvers.search.judge import Candidate, Judge
from rbcs.solvers.search.moves import climb
from rbcs.updates import Priors

# Log odds over the best hypothesis with x = 0.
EXPLAINED, BEYOND_DOUBT = 3.0, 25.0
# The multiplications that one level of the widest beam may take.
BEAM_BUDGET = 4e6


def search(judge: Judge) -> tuple[Candidate, bool]:
    """Return the best candidate found, and whether it clearly beats x = 0."""
    stuck = _repeated_rows(judge.energy)
    if stuck.any():
        # Rows stuck at one value can be fitted with no noise at all, which no honest answer
        # can match. So search without them, and readmit those that the answer predicts.
        found, explained = _search(Judge(judge.A[~stuck], judge.Y[~stuck], judge.h, judge.floor))
        inliers = ~stuck
        inliers[~stuck] = found.inliers
        if explained and (start := judge.evaluate(found.support, inliers)):
            return climb(judge, start), True
    return _search(judge)


def _search(judge: Judge) -> tuple[Candidate, bool]:
    nothing = judge.evaluate(np.empty(0, int), np.ones(judge.M, bool))
    assert nothing is not None
    nothing = climb(judge, nothing, columns=False)
    best, agreed = nothing, False
    for proposal in _proposals(judge):
        if (start := judge.evaluate(*proposal)) is None:
            continue
        found = start if start.same_as(best) else climb(judge, start)
        agreed = found.same_as(best)
        best = found if found.score > best.score else best
        if not len(best.support):
            nothing = best
        clear = best.score - nothing.score > BEYOND_DOUBT
        exact = best.noise_variance < 100 * judge.floor and best.spare > 1
        if clear and (exact or (agreed and best.spare > 2 * len(best.support))):
            break
    return best, best.score - nothing.score > EXPLAINED or not judge.energy.any()


def _proposals(judge: Judge) -> Iterator[tuple[Array, Array]]:
    cost = judge.M * (judge.M + judge.N) * (1 + judge.Y.shape[1]) / 2
    widest = int(np.clip(BEAM_BUDGET / cost, 2, 1024))
    yield beam_search(judge, max(widest // 64, 1))
    yield beam_search(judge, max(widest // 8, 2))
    yield _ask_bp_rbcs(judge, np.ones(judge.M))
    if widest > 2:
        yield beam_search(judge, widest)
    rng = np.random.default_rng(0)
    small = 1 / (1 + judge.energy / (4 * typical_size(judge.energy)))
    for _ in range(min(widest // 8, 4)):
        yield _ask_bp_rbcs(judge, (rng.random(judge.M) < small + 0.1).astype(float))


def _ask_bp_rbcs(judge: Judge, trusted: Array) -> tuple[Array, Array]:
    """Run BP-RBCS briefly from the given ⟨z⟩, and keep the columns that it is surest of."""
    typical = typical_size(judge.energy)
    trusted = trusted * (judge.energy < 1e4 * typical)
    Y = judge.Y * np.sqrt(judge.Y.shape[1]) * (judge.energy < 1e4 * typical)[:, None]
    usable = np.broadcast_to((judge.energy < 1e4 * typical)[:, None], Y.shape)
    steps = sweeps(judge.A, Y, usable, Priors(), Start(trusted), reject=True, prune=True)
    outcome = run(steps, (judge.N, Y.shape[1]), 100, 1e-3)
    inliers = (outcome.z > 0.5) & usable[:, 0]
    certainty = column_energy(outcome.x.T) / (outcome.variance.sum(axis=1) + 1e-300)
    order = np.argsort(-column_energy(outcome.x.T) * (certainty > 2))
    return order[: min((certainty > 2).sum(), inliers.sum() * 2 // 3)], inliers


def _repeated_rows(energy: Array) -> Array:
    """Mark the rows that share their exact size with two others, if they are a minority."""
    _, group, counts = np.unique(energy, return_inverse=True, return_counts=True)
    for suspect in (counts[group] > 2) | (energy == 0), energy == 0:
        if 2 * suspect.sum() < len(energy):
            return suspect
    return np.zeros(len(energy), bool)
