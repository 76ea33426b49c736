"""Outliers in time: clicks, clipping and short gaps. Chapter 24 explains the indicator."""

import numpy as np
from scipy.linalg import solve_toeplitz, solveh_banded
from scipy.ndimage import binary_dilation, find_objects, label, maximum_filter1d, minimum_filter1d

from rbcs.foundations.numeric import Array

# A Gaussian's standard deviation is this many times its median absolute deviation.
PER_DEVIATION = 1.48
# A sample is a suspect this many standard deviations from those around it, and is taken with so
# many on each side. A Gaussian goes so far once in 4e11 samples. A click is under half a stretch.
FAR_OUT, MARGIN, STRETCH = 7, 2, 256
# A channel shares in a disturbance if it has this share of the largest channel's size.
SHARES = 1 / 3
# A click's delays leave under the first share of what those of a wave from the horizon would, and
# under the second share beyond the noise.
NO_DELAY = (0.1, 0.001)
# On a line, a wave from broadside has no delays either, so only clicks this brief are told from it.
BRIEF = 3
# Gaps up to this long are filled, by a predictor this long, which is fitted so many times.
LONGEST_FILL, ORDER, ROUNDS = 64, 16, 4
# A channel clips if its extreme value is this many times as common as the next.
PILED_UP = 4


def deviations(values: Array, stretch: int) -> Array:
    """Return (24.2): how far each entry is from the median of its stretch, in standard deviations.

    The largest spread of three stretches is used, so that the start of a long event is no outlier.
    """
    M, T = values.shape
    padded = np.pad(values, [(0, 0), (0, -T % min(stretch, T))], mode="reflect")
    parts = padded.reshape(M, -1, min(stretch, T))
    middle = (parts.shape[2] - 1) // 2
    parts = parts - np.partition(parts, middle)[..., middle, None]
    spread = maximum_filter1d(np.partition(abs(parts), middle)[..., middle], 3)
    # A constant, or a signal that is mostly below one count, shows no spread to judge by.
    parts /= PER_DEVIATION * np.where(spread > 0, spread, np.inf)[..., None]
    return parts.reshape(M, -1)[:, :T]


def find_clicks(samples: Array, delays: Array, spans_plane: bool) -> Array:
    """Return which of the (M, T) samples are in brief, loud stretches that are not waves.

    A wave from the horizon reaches the sensors with these `delays`, in samples.
    """
    z, clicks = np.zeros(samples.shape, np.float32), np.zeros(samples.shape, bool)
    for m, channel in enumerate(samples):
        if (known := np.isfinite(channel)).any():
            z[m, known] = deviations(channel[None, known], STRETCH)[0]
    suspects, reach = abs(z).max(axis=0) > FAR_OUT, int(2 * np.ptp(delays)) + MARGIN
    if not suspects.any():
        return clicks
    live = z.any(axis=1).sum()
    for (run,) in find_objects(label(binary_dilation(suspects, iterations=MARGIN))[0]):
        around = slice(max(run.start - reach, 0), run.stop + reach)
        sizes = abs(z[:, run]).max(axis=1)
        loud, nearby = (each > SHARES * each.max() for each in (sizes, abs(z[:, around]).max(1)))
        ends = abs(z[:, [run.start, run.stop - 1]]).max(axis=0)
        if ends.min() > max(SHARES * sizes.max(), FAR_OUT / 2):
            continue  # a click begins or ends abruptly, and this is the crest of something longer
        travels = 2 * (nearby & ~loud).sum() >= max(live - loud.sum(), 1)
        brief = spans_plane or suspects[max(run.start - ORDER, 0) : run.stop + ORDER].sum() <= BRIEF
        if brief and not travels and _has_no_delays(z[:, run], delays.std()):
            clicks[:, run] = (sizes > FAR_OUT / 2)[:, None] & suspects[run]
        elif nearby.sum() < max(live / 2, 2):  # a wave would reach most channels
            clicks[:, run] = loud[:, None] & suspects[run]
    return clicks


def _has_no_delays(z: Array, spread: float) -> bool:
    """Return whether the channels hold one waveform, each at its own size: (24.4)."""
    first, *others = np.linalg.svd(z.astype(float), compute_uv=False) ** 2
    horizon = min(spread**2 * (np.diff(z.astype(float)) ** 2).sum(), first)
    return sum(others) < min(NO_DELAY[0] * horizon, NO_DELAY[1] * horizon + 2 * z.size)


def clipped_share(channel: Array) -> float:
    """Return the share of a channel's power that is in samples piled up at either extreme."""
    known, share = channel[np.isfinite(channel)], 0.0
    for values in (known, -known) if len(known) else ():
        top = values == values.max()
        if PILED_UP < top.sum() < len(values):
            rest = values[~top]
            if top.sum() > PILED_UP * (rest == rest.max()).sum():
                squares = (values - values.mean()) ** 2
                share += squares[top].sum() / squares.sum()
    return share


def fill(channel: Array, clicks: Array) -> None:
    """Replace clicks and short gaps, in place, by what the samples around them predict.

    That is their conditional mean in an autoregressive model of the channel.
    """
    missing = ~np.isfinite(channel)
    if not (missing.any() or clicks.any()):
        return
    long = maximum_filter1d(minimum_filter1d(missing, LONGEST_FILL + 1), LONGEST_FILL + 1)
    lost, known = np.flatnonzero((missing | clicks) & ~long), np.flatnonzero(~missing & ~clicks)
    if not len(lost) or len(known) <= ORDER or not np.ptp(channel[known]):
        channel[lost] = np.nan
        return
    mean = channel[known].mean()
    x = np.interp(np.arange(len(channel)), known, channel[known] - mean)
    # Row k of the banded precision pairs each lost sample with the kth after it.
    later = np.append(lost, np.full(ORDER, len(x) + ORDER))
    lags = np.array([later[k : k + len(lost)] - lost for k in range(min(ORDER + 1, len(lost)))])
    for _ in range(ROUNDS):
        r = np.array([x[k:] @ x[: len(x) - k] for k in range(ORDER + 1)])
        r[0] *= 1 + 1e-9  # or a pure tone would make it singular
        predictor = np.append(1, -solve_toeplitz(r[:-1], r[1:]))
        precision = np.correlate(predictor, predictor, "full")
        bands = np.append(precision[ORDER:], 0)[np.minimum(lags, ORDER + 1)]
        slope = np.convolve(np.pad(x, ORDER, mode="edge"), precision, "valid")[lost]
        x[lost] -= solveh_banded(bands, slope, lower=True)
    channel[lost] = x[lost] + mean
