"""Decide how hard to search: cheap proposals first, more only while the answer is in doubt."""

from collections.abc import Callable

import numpy as np

from rbcs.foundations.numeric import Array
from rbcs.solvers.loop import Start
from rbcs.solvers.search.beam import LENIENT, STRICT, beam_search
from rbcs.solvers.search.judge import Candidate, Judge
from rbcs.solvers.search.moves import climb
from rbcs.solvers.search.variational import ask_bp_rbcs, ask_c_rbcs, start_near

# Log odds over the best hypothesis with x = 0.
EXPLAINED, BEYOND_DOUBT = 3.0, 25.0

Proposer = Callable[[Candidate], tuple[Array, Array]]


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
    nothing = judge.evaluate(np.empty(0, int), judge.energy <= 10 * judge.typical)
    assert nothing is not None
    best = nothing = climb(judge, nothing, columns=False)
    always, in_doubt = _proposers(judge)
    for count, propose in enumerate(always + in_doubt, start=1):
        if (start := judge.evaluate(*propose(best))) is None:
            continue
        found = best if count > 1 and start.same_as(best) else climb(judge, start)
        improved = found.score > best.score + 1
        best = found if found.score > best.score else best
        nothing = nothing if len(best.support) else best
        if best.score - nothing.score > BEYOND_DOUBT:
            # A minority can be fitted exactly by aliases of the true columns.
            exact = best.noise_variance < 100 * judge.floor and best.spare > 1
            majority = 2 * best.inliers.sum() > judge.M
            roomy = best.spare > 2 * len(best.support)
            if majority and (exact or (roomy and count >= len(always) and not improved)):
                break
    return best, best.score - nothing.score > EXPLAINED or not judge.energy.any()


def _proposers(judge: Judge) -> tuple[list[Proposer], list[Proposer]]:
    """Return those always asked and those asked in doubt. Large problems afford fewer."""
    cost = judge.M**3 * judge.N * (2 + judge.Y.shape[1]) / 3
    width = int(np.clip(4e8 / cost, 1, 192))

    def beam(width: int, lenience: float) -> Proposer:
        return lambda best: beam_search(judge, max(width, 1), lenience)

    always = [beam(1, LENIENT), beam(width // 12, STRICT)]
    in_doubt: list[Proposer] = [lambda best: ask_bp_rbcs(judge, start_near(judge, best), 60)]
    if judge.M**2 * judge.N < 1e7:
        always, in_doubt = always + in_doubt, []
    if width > 1:
        in_doubt += [beam(min(width, 16), LENIENT), beam(width, STRICT)]
    in_doubt.append(lambda best: ask_bp_rbcs(judge, Start(np.ones(judge.M)), 300))
    in_doubt.append(lambda best: ask_c_rbcs(judge, 150))
    return always, in_doubt


def _repeated_rows(energy: Array) -> Array:
    """Mark the rows that share their exact size with two others, if they are a minority."""
    _, group, counts = np.unique(energy, return_inverse=True, return_counts=True)
    for suspect in (counts[group] > 2) | (energy == 0), energy == 0:
        if 2 * suspect.sum() < len(energy):
            return suspect
    return np.zeros(len(energy), bool)
