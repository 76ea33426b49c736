"""Take a few related atoms out of an answer, and fill the hole again without the first of them.

Atom n < N is column n of A. Atom N + m is the spike that fits row m exactly, and so rejects it.
Where columns are short or alike, one set of atoms can stand in for another, and no single move
leads from one to the other. This is algorithm S.2, an economical form of algorithm 19.1.
"""

from collections.abc import Iterator

import numpy as np

from rbcs.foundations.numeric import Array, abs2, column_energy
from rbcs.solvers.search.beam import distinct, rough_g, rough_score
from rbcs.solvers.search.judge import Candidate, Judge
from rbcs.solvers.search.model import TINY

# The atoms taken out, and the columns and rows, most like them, from which the hole is filled.
REMOVED, COLUMNS, ROWS = 8, 26, 14
# The beam is wide enough to try every pair of those.
WIDTH = COLUMNS + ROWS
# The fillings that go to the judge. An edge may move either way, with or without a rejection.
RIVALS = 4
# Two atoms are related if a column's cosines with them have this product: about a third each.
RELATED = 0.1
# An atom with less of its energy left than this is already spanned, but for rounding.
SPANNED = 1e-10


def atoms_in(judge: Judge, at: Candidate) -> Array:
    return np.append(at.support, judge.N + np.flatnonzero(~at.inliers))


def groups(judge: Judge, at: Candidate) -> Iterator[tuple[int, ...]]:
    """Yield each atom of an answer with its closest relatives, unless no atom resembles any."""
    used, K = atoms_in(judge, at), len(at.support)
    columns = judge.A[:, at.support]
    cosines = abs(np.vstack([columns.conj().T @ judge.A / judge.M**0.5, judge.A[~at.inliers]]))
    cosines /= judge.M**0.5
    others = cosines.copy()
    others[np.arange(K), at.support] = abs(columns).max(axis=0) / judge.M**0.5  # with a spike
    for index in range(len(used)) if others.max(initial=0) ** 2 > RELATED else []:
        link = (cosines * cosines[index]).max(axis=1)
        link[index] = 2
        closest = np.argsort(-link.round(6), kind="stable")[:REMOVED]
        yield tuple(used[closest[link[closest] > RELATED]].tolist())


def refill(judge: Judge, at: Candidate, group: tuple[int, ...]) -> list[tuple[Array, Array]]:
    """Return the best few (support, inliers) pairs that differ from `at` around this group."""
    M, N = judge.M, judge.N
    kept = np.setdiff1d(atoms_in(judge, at), group)
    rows = np.ones((M, 1))
    rows[kept[kept >= N] - N] = 0
    # The hole also takes in the first atom's neighbours: what they differ by may be a single row.
    likeness = abs(_as_columns(judge, np.array(group[:1]))[:, 0].conj() @ judge.A)
    likeness[at.support] = -1
    neighbours = np.argsort(-likeness)[:2]
    both = _as_columns(judge, np.concatenate([kept[kept < N], group, neighbours])) * rows
    basis, hole = np.split(np.linalg.qr(both)[0], [np.count_nonzero(kept < N)], axis=1)
    residual = at.residual[:, :1] * at.inliers[:, None] / np.sqrt(at.misfit + TINY)
    hole = np.column_stack([hole, residual])
    inside = np.append(column_energy(hole.conj().T @ judge.A) / M, column_energy(hole.T))
    inside[group[0]] = inside[kept] = -1
    nearby = np.append(np.argsort(-inside[:N])[:COLUMNS], N + np.argsort(-inside[N:])[:ROWS])
    nearby = nearby[inside[nearby] >= 0]

    local = np.column_stack([_as_columns(judge, nearby), judge.Y]) * rows
    local = np.asarray(np.linalg.qr(local - basis @ (basis.conj().T @ local), mode="r"))
    depth = min(len(group) + 2, M - 2 - len(kept), len(nearby))
    chosen, squares = zip(*_best_sets(local, len(nearby), depth), strict=True)
    used = np.zeros((len(chosen), N + M), bool)
    for row, added in zip(used, chosen, strict=True):
        row[kept] = row[nearby[added]] = True
    K, inliers = used[:, :N].sum(axis=1), ~used[:, N:]
    scores = rough_score(judge, K, inliers.sum(axis=1), np.array(squares), inliers @ rough_g(judge))
    return [(np.flatnonzero(used[i, :N]), inliers[i]) for i in np.argsort(-scores)[:RIVALS]]


def _as_columns(judge: Judge, atoms: Array) -> Array:
    """Return these atoms, with unit norm, as columns."""
    is_row = atoms >= judge.N
    columns = judge.A[:, atoms % judge.N] * (~is_row / np.sqrt(judge.M))
    columns[atoms[is_row] - judge.N, is_row] = 1
    return columns


def _best_sets(both: Array, P: int, depth: int) -> Iterator[tuple[Array, float]]:
    """Yield the sets of 0, 1, 2, ... atoms that fit Y best, by beam search, and what they leave.

    `both` is P atoms, then Y. Each hypothesis of the beam has its own copy, less its span.
    """
    sets, rest = np.empty((1, 0), int), both[None]
    for _ in range(max(depth, 0) + 1):
        energy = np.vecdot(rest.mT, rest.mT).real
        sparsity, squares = energy[:, :P], energy[:, P:].sum(axis=1)
        yield from zip(sets[:RIVALS], squares[:RIVALS], strict=True)
        quality = abs2(rest[:, :, P:].conj().mT @ rest[:, :, :P]).sum(axis=1)
        parent, atom = np.nonzero(sparsity > SPANNED)
        left = squares[parent] - quality[parent, atom] / sparsity[parent, atom]
        if not len(left):
            return
        order = np.argsort(left)[: 3 * WIDTH]  # with spares, as a set is reached in many orders
        sets = np.column_stack([sets[parent[order]], atom[order]])
        best = distinct(sets)[:WIDTH]
        sets, parent, atom = sets[best], parent[order[best]], atom[order[best]]
        new = (rest[parent, :, atom] / np.sqrt(sparsity[parent, atom, None]))[:, :, None]
        rest = rest[parent]
        rest -= new * (new.conj().mT @ rest)
