"""Propose a support and an inlier set by beam search over the columns of [A I].

Taking column m of I fits row m exactly, which is the same as rejecting it. Each level extends
every hypothesis by every column, and keeps the `width` best. A width of 1 is greedy search.
"""

import numpy as np

from rbcs.foundations.numeric import Array, abs2
from rbcs.solvers.inputs import typical_size
from rbcs.solvers.search.judge import Judge


def beam_search(judge: Judge, width: int) -> tuple[Array, Array]:
    """Return the best (support, inliers) met at any level."""
    A, M, N, h = judge.A, judge.M, judge.N, judge.h
    typical = typical_size(judge.energy)
    # Projecting out a row of size 1e30 would leave only rounding error in the others.
    Y = judge.Y * np.sqrt(1e12 * typical / np.maximum(judge.energy, 1e12 * typical))[:, None]
    keys = np.random.default_rng(0).integers(1 << 52, size=N + M)

    # One entry for each hypothesis. Vectors are held conjugated, as rows, so that their inner
    # products with every column of A are one matrix product.
    residual = Y.conj().T[None]
    basis = np.empty((1, 0, M), A.dtype)
    novelty = np.append(judge.column_energy, np.ones(M))[None]  # energy outside the basis
    chosen = np.empty((1, 0), int)
    log_outliers = np.zeros(1)
    best, best_score = chosen[0], -np.inf

    for level in range(1, M):
        spare = M - level
        pull = abs2(_inner_products(residual, A)).sum(axis=1)
        left = abs2(residual).sum(axis=(1, 2))[:, None] - pull / np.maximum(novelty, 1e-9)
        variance = np.maximum(left / spare, judge.floor)

        # The judge's score, with a typical size in place of each coefficient's own.
        K = np.arange(level + 1)
        signal = np.log(typical * (spare + K) / np.maximum(K, 1))
        by_size = judge.log_prior(K, spare + K) - h * (spare + K + K * signal)
        size = (chosen < N).sum(axis=1)
        score = -h * spare * np.log(variance)
        score[:, :N] += (log_outliers + by_size[size + 1])[:, None]
        score[:, N:] += (log_outliers + by_size[size])[:, None] + judge.log_outlier
        score[novelty < 1e-7] = -np.inf

        parent, atom = _best_distinct(score, keys[chosen].sum(axis=1), keys, width)
        if not len(parent):
            break
        chosen = np.column_stack([chosen[parent], atom])
        if score[parent[0], atom[0]] > best_score:
            best, best_score = chosen[0], score[parent[0], atom[0]]
        if level > 1.25 * len(best) + 6:
            break

        is_row = atom >= N
        log_outliers = log_outliers[parent] + is_row * judge.log_outlier[(atom - N) * is_row]
        new = A[:, atom * ~is_row].conj().T * ~is_row[:, None]
        new[is_row, atom[is_row] - N] = 1
        basis, residual = basis[parent], residual[parent]
        new = new[:, None] - (basis @ new.conj()[:, :, None]).conj().mT @ basis
        new /= np.linalg.norm(new, axis=2, keepdims=True)
        basis = np.concatenate([basis, new], axis=1)
        residual -= (residual @ new.conj().mT) * new
        novelty = novelty[parent] - abs2(_inner_products(new, A))[:, 0]

    inliers = np.ones(M, dtype=bool)
    inliers[best[best >= N] - N] = False
    return best[best < N], inliers


def _inner_products(rows: Array, A: Array) -> Array:
    """Return rows @ [A I]."""
    products = rows.reshape(-1, len(A)) @ A
    return np.concatenate([products.reshape(*rows.shape[:2], -1), rows], axis=2)


def _best_distinct(score: Array, hashes: Array, keys: Array, width: int) -> tuple[Array, Array]:
    """Return the best (hypothesis, column) pairs, counting a set once in whatever order."""
    flat = -score.ravel()
    count = min(4 * width, flat.size)
    top = np.argpartition(flat, count - 1)[:count]
    top = top[np.argsort(flat[top])]
    parent, atom = np.divmod(top[np.isfinite(flat[top])], score.shape[1])
    first = np.sort(np.unique(hashes[parent] + keys[atom], return_index=True)[1])[:width]
    return parent[first], atom[first]
