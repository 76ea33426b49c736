"""Decide how many sources there are, off the grid, by adding, dropping and moving them."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import betaincc, gammaln

from rbcs.arrays.baselines import strongest_peaks
from rbcs.arrays.refinement import Recording, Sources, fit_amplitudes, refine
from rbcs.arrays.steering import line_steering
from rbcs.foundations.numeric import Array, abs2

# The chance that noise alone passes for one more source, wherever in the field of view.
FALSE_ALARM = 0.001
SCAN_POINTS_PER_BEAM = 8
# Sources that fail the test one by one can pass it together: each is noise to the others.
# The search looks this many sources ahead, divided by the number of snapshots, and at least 2.
LOOK_AHEAD = 8


def most_sources(n_sensors: int, n_snapshots: int) -> int:
    """Return the most sources that a fit can determine: K < (M + min(K, L)) / 2."""
    return min(n_sensors - 1, (n_sensors + n_snapshots - 1) // 2)


def scan_sines(p: Array, limit: float, points_per_beam: int) -> Array:
    """Return evenly spaced sines within ±limit. A beam is 1 / aperture wide."""
    return np.linspace(-limit, limit, max(int(2 * limit * np.ptp(p) * points_per_beam), 16) + 1)


@lru_cache(maxsize=4096)
def critical_share(n_snapshots: int, freedom: float, path: float) -> float:
    """Return the share of the misfit that one more source takes from noise only by a fluke.

    At a fixed sine the share is Beta(L, freedom). The search adds the expected number of times
    that it rises through a level, as the unit steering vector moves along a `path` this long.
    """

    log_constant = gammaln(n_snapshots + freedom - 0.5) - gammaln([n_snapshots, freedom]).sum()

    def excess(share: float) -> float:
        log_rate = (n_snapshots - 0.5) * np.log(share) + (freedom - 0.5) * np.log1p(-share)
        crossings = path / np.sqrt(np.pi) * np.exp(log_constant + log_rate)
        return betaincc(n_snapshots, freedom, share) + crossings - FALSE_ALARM

    almost_all = 1 - 1e-15
    if freedom <= 0.5 or excess(almost_all) > 0:
        return almost_all
    return brentq(excess, n_snapshots / (n_snapshots + freedom), almost_all, xtol=1e-15)


def penalised_cost(recording: Recording, sources: Sources) -> float:
    """Return the cost plus, for each source, the fall in cost that a fluke could give."""
    K, path = len(sources.sines), 2 * recording.limit * 2 * np.pi * float(recording.p.std())
    L = _independent_snapshots(recording, sources)
    freedoms = [recording.freedom(k + 1) * L / recording.n_snapshots for k in range(K)]
    shares = [critical_share(L, freedom, path) for freedom in freedoms]
    flukes = -np.log1p(-np.array(shares))
    # A source that strays a little from the model can be fitted as a cluster whose members
    # overlap within their errors. Such a split must bring three times the evidence.
    order = np.argsort(sources.sines)
    std = recording.sine_std(sources)[order]
    overlaps = np.diff(sources.sines[order]) < 2 * np.maximum(std[:-1], std[1:])
    return sources.cost + float(flukes.sum() + 2 * flukes[1:] @ overlaps)


def beats_noise(recording: Recording, sources: Sources) -> bool:
    """Return whether these sources explain the recording better than no source does."""
    return penalised_cost(recording, sources) < fit_amplitudes(recording, np.empty(0)).cost


def find_sources(recording: Recording, start: Array, n_sources: int | None) -> Sources:
    """Search from the `start` sines for the lowest penalised cost, or the best `n_sources`."""
    most = most_sources(len(np.unique(recording.p)), recording.n_snapshots)
    best = refine(recording, start)
    while len(best.sines) > (most if n_sources is None else n_sources):
        best = _without_one(recording, best)
    while n_sources is not None and len(best.sines) < n_sources:
        best = _with_one_more(recording, best)

    def score(sources: Sources) -> float:
        return penalised_cost(recording, sources) if n_sources is None else sources.cost

    while True:
        to_beat = score(best) - 0.1 / recording.n_samples
        rivals = _rivals(recording, best, most, recount=n_sources is None)
        better = next((each for each in rivals if score(each) < to_beat), None)
        if better is None:
            return best
        best = better


def _independent_snapshots(recording: Recording, sources: Sources) -> int:
    """Discount snapshots whose residuals repeat, or calibration errors would pass for sources."""
    return max(round(recording.n_snapshots / recording.repetition(sources).max(initial=1)), 1)


def _rivals(recording: Recording, best: Sources, most: int, *, recount: bool) -> Iterator[Sources]:
    """Yield fits with fewer sources, with more, and with as many in other places."""
    K, depth = len(best.sines), max(LOOK_AHEAD // _independent_snapshots(recording, best), 2)
    fewer = more = best
    for _ in range(K if recount else min(K, 1)):
        fewer = _without_one(recording, fewer)
        yield fewer if recount else _with_one_more(recording, fewer)
    for _ in range(min(depth if recount else 1, most - K)):
        if more.misfit > 2 * recording.floor:
            more = _with_one_more(recording, more)
            yield more if recount else _without_one(recording, more)
    for k in range(K):  # a source may sit on a side lobe, or at the wrong end-fire
        others = fit_amplitudes(recording, np.delete(best.sines, k), best.misfit)
        for sine in _promising_sines(recording, others):
            if abs(sine - best.sines[k]) * np.ptp(recording.p) > 0.5:
                yield refine(recording, np.append(others.sines, sine))


def _without_one(recording: Recording, sources: Sources) -> Sources:
    """Drop the source that the others replace best. This merges one that was split in two."""
    spread = abs2(sources.solver).sum(axis=2)
    loss = (abs2(sources.x).sum(axis=2) / np.maximum(spread, 1e-300)).sum(axis=0)
    return refine(recording, np.delete(sources.sines, loss.argmin()))


def _with_one_more(recording: Recording, sources: Sources) -> Sources:
    starts = _promising_sines(recording, sources)
    fits = [refine(recording, np.append(sources.sines, sine)) for sine in starts]
    return min(fits, key=lambda fit: fit.cost)


def _promising_sines(recording: Recording, sources: Sources) -> Array:
    """Return where one more source would lower the misfit most, and any near ties."""
    sines = scan_sines(recording.p, recording.limit, SCAN_POINTS_PER_BEAM)
    scan = line_steering(recording.p, sines)
    basis = np.linalg.qr(sources.V)[0].conj().mT
    residual = sources.residual - basis.conj().mT @ (basis @ sources.residual)
    # Only the part of a steering vector that the present sources do not span is new.
    new = recording.mask.sum(axis=1) - abs2(basis @ scan).sum(axis=1)
    fall = (abs2(residual.conj().mT @ scan).sum(axis=1) / np.maximum(new, 1e-6)).sum(axis=0)
    peaks = strongest_peaks(fall, 3)
    return sines[peaks[fall[peaks] >= 0.95 * fall.max()]]
