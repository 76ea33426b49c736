"""Turn time series into narrow bins of snapshots.

The whole record is one block, so a transient stays whole on every channel however long it takes
to cross the array. Neighbouring lines of its Fourier transform are the snapshots of a bin.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.fft import next_fast_len, rfft, rfftfreq
from scipy.ndimage import distance_transform_cdt

from rbcs.arrays.input.covariances import Spectra
from rbcs.arrays.input.damage import SHARES, deviations
from rbcs.foundations.numeric import Array, abs2

# The share of the record that is faded in, and out.
FADE = 0.05
# Across a bin, the phase between the farthest sensors should turn by no more than the first of
# these, in cycles, and must not by more than the second.
TURN_IN_BIN = (1 / 48, 1 / 16)
FEWEST_BINS = 8
# Bins are widened until they hold this many lines: each must learn its own noise level.
LINES_IN_BIN = 24
# Bins times sensors, to which the time of a search is proportional; and limits on the bins.
BUDGET, MOST_BINS = 2048, (16, 128)
# Channels are dropped, the worst first, until the rest share this much of the signal.
LEAST_SHARED = 0.5
# A bin is leakage if its power comes from the fades this many times more than is usual.
LEAKAGE = 10
# A line is hum this many standard deviations above a stretch of so many. It leaks into so many
# lines on each side, times the cube root of its height.
HUM, HUM_STRETCH, HUM_SKIRT = 10, 64, 6
# It must be this many times as far out as in the usual channel: a room makes tones uneven too.
ALONE = 5
# To choose a band, lines are grouped: over this turn in cycles, but into so many groups if they
# can be; and with at least this many groups, and lines in each.
GROUP_TURN, GROUPS, FEWEST = 0.25, 64, 4
# Coherence counts beyond this many standard errors, and the band holds it between these shares.
COHERENT, KEPT_COHERENCE = 4, np.array([0.02, 0.98])


@dataclass(frozen=True, eq=False)
class Transform:
    """The Fourier lines of a tapered record."""

    f: Array  # (N,), in hertz
    lines: Array  # (M, N), whose squares add up to each channel's variance; NaN if it is dropped
    edges: Array  # (N,): the power with the taper's slope for its taper, per second squared
    usual_edges: float  # what `edges` is in steady noise
    efficiency: float  # the share of the lines that are independent

    def within(self, low: float, high: float) -> "Transform":
        inside = (self.f >= low * (1 - 1e-9)) & (self.f <= high * (1 + 1e-9)) & (self.f > 0)
        f, lines, edges = self.f[inside], self.lines[:, inside], self.edges[inside]
        return replace(self, f=f, lines=lines, edges=edges)

    @cached_property
    def live(self) -> Array:
        """(M,): whether a channel holds any signal."""
        return np.asarray((abs(self.lines) > 0).any(axis=1))

    @property
    def levelled(self) -> Array:
        """The lines of the live channels, each channel with the same power."""
        live = self.lines[self.live]
        return live / np.linalg.norm(live, axis=1, keepdims=True)


def transform(samples: Array, rate: float, lags: Array) -> Transform:
    """Remove offset and drift in place, fade out the ends and the gaps, and transform.

    Each row was sampled `lags` seconds late, which turning the phase of each line undoes.
    """
    n = samples.shape[1]
    for channel in samples:
        _detrend(channel)
    shared = _shared_times(samples)
    fade = max(FADE * n / max((np.diff(shared * 1) < 0).sum(), 1), 1)
    inside = distance_transform_cdt(np.pad(shared, 1))[1:-1]
    taper = np.sin(np.pi / 2 * np.minimum(inside / fade, 1)) ** 2
    slope, length = np.gradient(taper) * rate, next_fast_len(n, real=True)
    unit = np.sqrt(2 / length / (taper**2).sum())
    lines, edges = np.full((len(samples), length // 2 + 1), np.nan + 0j), np.zeros(length // 2 + 1)
    f, power = rfftfreq(length, 1 / rate), np.zeros(len(edges))
    for m in np.flatnonzero(np.isfinite(samples).any(axis=1)):
        channel = np.nan_to_num(samples[m])
        lines[m] = rfft(channel * taper, length) * unit * np.exp(-2j * np.pi * f * lags[m])
        if size := abs2(lines[m]).sum():
            edges += abs2(rfft(channel * slope, length) * unit) / size
            power += abs2(lines[m]) / size
    efficiency = (taper**2).sum() ** 2 / (taper**4).sum() / length
    edges, usual = edges / np.maximum(power, 1e-300), (slope**2).sum() / (taper**2).sum()
    return Transform(f, lines, edges, usual, efficiency)


def into_bins(band: Transform, speed: float, crossing: float, spread: float) -> Spectra:
    """Group the lines. A wave takes `crossing` seconds, and its delays have this rms `spread`."""
    shares = abs2(band.levelled)
    power = shares.sum(axis=0) + 1e-300
    groups = _groups(band, shares, crossing)
    middles = _means(band.f, power, groups)
    # A delay is only nearly a phase: frequencies differ in a bin, and the taper does not move.
    widths = np.maximum(_means(band.f**2, power, groups) - middles**2, 0)
    blur = spread**2 * ((2 * np.pi) ** 2 * widths + _means(band.edges, power, groups))
    counts = np.maximum([len(lines) * band.efficiency for lines in groups], 1)
    kept = np.concatenate(groups)  # they stand for the whole band: their mean power is its variance
    unit = np.sqrt(len(kept) / np.median(shares[:, kept].sum(axis=1)))
    bins = [unit * band.lines[:, lines] for lines in groups]
    return Spectra(bins, speed / middles, counts, np.clip(blur, 1e-12, 1))


def _groups(band: Transform, shares: Array, crossing: float) -> list[Array]:
    """Return the lines of each bin, given each line's share of each live channel's power."""
    N, step, power = len(band.f), band.f[1] - band.f[0], shares.sum(axis=0) + 1e-300
    most = int(np.clip(BUDGET // len(band.lines), *MOST_BINS))
    fine, coarse = (N * step * crossing / turn for turn in TURN_IN_BIN)
    n_bins = min(int(np.ceil(max(min(fine, most, N / LINES_IN_BIN), coarse, FEWEST_BINS))), N)
    groups = np.array_split(np.arange(N), n_bins)
    heard = shares.sum(axis=0) > 0
    groups = [lines[heard[lines]] for lines in groups if heard[lines].any()]
    if len(groups) > most:  # keep the strongest bin of each stretch
        stretches = np.array_split(np.arange(len(groups)), most)
        groups = [max((groups[b] for b in run), key=lambda g: power[g].mean()) for run in stretches]
    # A bin that holds only what leaks from a strong tone has that tone's phases, not its own.
    leaks = _means(band.edges, power, groups)
    limit = LEAKAGE * max(band.usual_edges, np.average(band.edges, weights=power), min(leaks))
    return [lines for lines, leak in zip(groups, leaks, strict=True) if leak <= limit]


def _means(values: Array, weights: Array, groups: list[Array]) -> Array:
    """Return the weighted mean of the lines' values in each group."""
    lines, starts = np.concatenate(groups), np.cumsum([0, *map(len, groups[:-1])])
    sums = np.add.reduceat([(weights * values)[lines], weights[lines]], starts, axis=1)
    return sums[0] / sums[1]


def without_hum(band: Transform) -> tuple[Transform, Array]:
    """Blank the lines of tones that most channels lack, and return which channels had them.

    Hum is a click in frequency, and false sources would fit it.
    """
    live = band.live
    z, humming = deviations(abs(band.lines[live]), HUM_STRETCH), np.zeros(len(live), bool)
    tones = (z > HUM) & (np.median(z, axis=0) < np.minimum(z / ALONE, SHARES * HUM))
    spoiled = np.zeros(len(band.f), bool)
    for m, line in np.argwhere(tones):
        skirt = int(HUM_SKIRT * np.cbrt(z[m, line]))
        spoiled[max(line - skirt, 0) : line + skirt + 1] = True
    if not 0 < spoiled.mean() < 0.5:  # beyond that, the channel is simply noisy
        return band, humming
    humming[live] = tones.any(axis=1)
    return replace(band, lines=band.lines * ~spoiled / np.sqrt(1 - spoiled.mean())), humming


def coherence(band: Transform, crossing: float) -> tuple[Array, int]:
    """Return the channels' coherence beyond chance in each group of lines, and a group's size."""
    lines, step = band.levelled, band.f[1] - band.f[0]
    n = int(max(min(GROUP_TURN / crossing / step, len(band.f) // GROUPS), FEWEST))
    M, B = len(lines), len(band.f) // n
    groups = lines[:, : B * n].reshape(M, B, n).transpose(1, 0, 2)
    groups = groups / np.maximum(np.linalg.norm(groups, axis=2, keepdims=True), 1e-300)
    small = groups @ groups.conj().mT if n > M else groups.conj().mT @ groups
    pairs = M * (M - 1) / 2
    squared = (abs2(small).sum(axis=(1, 2)) - M) / 2 / max(pairs, 1)
    # Unrelated channels have a squared coherence of 1/n, give or take as much.
    chance = 1 + COHERENT / np.sqrt(max(pairs, 1))
    return np.maximum(squared * n * band.efficiency - chance, 0), n


def coherent_band(windows: list[Transform], crossing: float) -> tuple[float, float]:
    """Return the part of a band in which the channels have most in common, or else all of it."""
    found = [coherence(each, crossing) for each in windows]
    band, n, excess = windows[0], found[0][1], np.sum([each for each, _ in found], axis=0).cumsum()
    if len(excess) < FEWEST or not excess[-1]:
        return band.f[0], band.f[-1]
    first, last = np.searchsorted(excess, KEPT_COHERENCE * excess[-1])
    return band.f[max(first - 1, 0) * n], band.f[min((last + 2) * n, len(band.f)) - 1]


def _detrend(channel: Array) -> None:
    """Take out a straight line. A constant becomes exactly zero."""
    times, known = np.linspace(-1, 1, len(channel)), np.isfinite(channel)
    channel[~known] = np.nan
    if known.sum() < 3:
        channel[:] = np.nan
        return
    size, centred = abs(channel[known]).max(), times - times[known].mean()
    channel -= channel[known].mean()
    channel -= centred * (centred[known] @ channel[known]) / (centred[known] @ centred[known])
    if abs(channel[known]).max() <= 1e-12 * size:
        channel[known] = 0


def _shared_times(samples: Array) -> Array:
    """Return when all channels recorded, having blanked those whose gaps would cost too much."""
    known = np.isfinite(samples)
    if known.all():
        return known[0]
    sizes = np.ma.masked_invalid(samples**2)
    power = (sizes / sizes.mean(axis=1, keepdims=True)).mean(axis=0).filled(0)
    power, channels = power + 1e-12 * known.any(axis=0), known.sum(axis=1) > 0
    while known[channels].all(axis=0) @ power < LEAST_SHARED * power.sum():
        channels[np.where(channels, known @ power, np.inf).argmin()] = False
    samples[~channels] = np.nan
    return np.asarray(known[channels].all(axis=0))
