"""The proposers, each with a job, and the search that asks them in turn: algorithm 19.2."""

from collections.abc import Callable

import numpy as np

from rbcs.foundations.numeric import Array
from rbcs.solvers import passing
from rbcs.solvers.search.beam import STRICT, beam_search
from rbcs.solvers.search.challenge import CHALLENGES, challenge, has_stand_ins
from rbcs.solvers.search.diagnostics import loud_rows
from rbcs.solvers.search.judge import Judge
from rbcs.solvers.search.optima import Optima, is_exact
from rbcs.solvers.search.variational import ask_c_rbcs

# Message passing rests on sums of many terms, and rarely settles on fewer rows than this.
PASSING_ROWS = 50
# A beam's cost grows as width × M³ N. This budget is about a tenth of a second.
BEAM_BUDGET = 4e8
# The narrow beam gets a twelfth of it. The wide one can hold every pair of 64 columns.
NARROW, NARROW_SHARE, WIDE = 16, 12, 2048
# A problem is large when M² N passes this: the challenges then cost many times the proposal.
LARGE = 1e7
# An answer convinces with these log odds over x = 0, this share of the rows trusted, and this
# many of them for each column.
BEYOND_DOUBT, TRUSTED_SHARE, ROWS_PER_COLUMN = 25.0, 2 / 3, 3

Proposal = tuple[Array, Array] | None


def without_loud(judge: Judge) -> Proposal:
    """For wrong entries of A, so large that they drown the rest of their column."""
    return _search_without(judge, loud_rows(judge), skip=1)


def without_stuck(judge: Judge) -> Proposal:
    """For stuck sensors, which agree so well that they draw every other proposer to them."""
    return _search_without(judge, np.isin(np.arange(judge.M), judge.stuck), skip=2)


def message_passing(judge: Judge) -> Proposal:
    """For large matrices with unrelated entries, on which nothing else is as fast."""
    if judge.M < PASSING_ROWS or judge.Y.shape[1] > 1:
        return None
    found = passing.propose(judge.A, judge.Y[:, 0])
    return (np.flatnonzero(found.active > 0.5), found.z > 0.5) if found.converged else None


def narrow_beam(judge: Judge) -> Proposal:
    """For small or coherent matrices."""
    return beam_search(judge, min(max(_affordable(judge) // NARROW_SHARE, 1), NARROW), STRICT)


def wide_beam(judge: Judge) -> Proposal:
    """For small problems with few rows to spare."""
    width = min(_affordable(judge), WIDE)
    return beam_search(judge, width, STRICT) if width > 1 else None


PROPOSERS: dict[str, Callable[[Judge], Proposal]] = {
    "without loud rows": without_loud,
    "without stuck rows": without_stuck,
    "message passing": message_passing,
    "narrow beam": narrow_beam,
    "wide beam": wide_beam,
    "C-RBCS": ask_c_rbcs,
}


def search(judge: Judge, skip: int = 0) -> Optima:
    """Ask one proposer after another, until the best answer survives its challenges and convinces.

    The first `skip` proposers are not asked.
    """
    if judge.Y.shape[1] > judge.M:
        return _search_compressed(judge, skip)
    optima = Optima(judge)
    for propose in list(PROPOSERS.values())[skip:]:
        if (proposal := propose(judge)) is None:
            continue
        optima.climb_from(judge.evaluate(*proposal))
        is_passed = propose is message_passing and _is_large(judge)
        optima.is_clear = (
            (is_passed or is_exact(judge, optima.best))
            and is_convincing(optima, trusted_share=0.5)
            and not has_stand_ins(judge, optima.best)
        )
        challenge(optima, list(CHALLENGES.values())[: 1 if optima.is_clear else None])
        if optima.is_clear or is_convincing(optima):
            break
    return optima


def is_convincing(optima: Optima, trusted_share: float = TRUSTED_SHARE) -> bool:
    """Whether the best answer is far ahead of x = 0, and trusts many rows for its columns."""
    judge, best = optima.judge, optima.best
    if (judge.step or len(judge.stuck)) and not _is_large(judge):
        return False  # among readings that tie, wrong answers fit many rows by coincidence
    enough = max(trusted_share * judge.M, ROWS_PER_COLUMN * len(best.support))
    return best.score > optima.nothing.score + BEYOND_DOUBT and best.n_inliers > enough


def _is_large(judge: Judge) -> bool:
    return judge.M**2 * judge.N > LARGE


def _search_compressed(judge: Judge, skip: int) -> Optima:
    """Search on M columns of Y in place of L. The score depends on Y through Y Yᴴ alone."""
    optima, Y = Optima(judge), np.conj(np.linalg.qr(judge.Y.conj().T, mode="r")).T
    for each in search(judge.on(judge.A, Y), skip).credible:
        optima.climb_from(judge.evaluate(each.support, each.inliers))
    if len(judge.stuck):  # those columns hide them, and no single move rejects them all
        free = ~np.isin(np.arange(judge.M), judge.stuck)
        optima.climb_from(judge.evaluate(optima.best.support, optima.best.inliers & free))
    return optima


def _search_without(judge: Judge, suspects: Array, skip: int) -> Proposal:
    if not 0 < suspects.sum() < judge.M / 2:
        return None
    inliers = ~suspects
    A = judge.A[inliers]
    sizes = np.sqrt(judge.squares[inliers].mean(axis=0))
    rest = judge.on(A / np.where(sizes, sizes, 1), judge.Y[inliers])
    found = search(rest, skip).best
    inliers[~suspects] = found.inliers
    return found.support, inliers


def _affordable(judge: Judge) -> int:
    """Return the width of beam that the budget buys. Snapshots add half of the first one's cost."""
    return int(BEAM_BUDGET / (judge.M**3 * judge.N * (2 + judge.Y.shape[1]) / 3))
