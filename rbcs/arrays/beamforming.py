"""`beamform`: the waveform that arrives from each direction."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from rbcs.arrays.directions import Directions
from rbcs.arrays.input.recording import Recording, as_recording
from rbcs.arrays.windows import polarities
from rbcs.foundations.numeric import Array

# Samples of all channels that are filtered at once, and the filters' reach beyond a crossing.
BLOCK, TAIL = 2**20, 2048
# The noise is taken to be at least this share of the sources' power: errors of calibration would
# undo a deeper null. A source under the second share may be such an error, and gets no null.
LEAST_NOISE, FAINT = 0.003, 0.01


def beamform(
    samples: ArrayLike, rate: float, positions: ArrayLike, speed: float, doa: Directions
) -> Array:
    """Return the waveform of each source, with faulty sensors mended or left out.

    Reversed sensors are turned back, broken ones are left out, and clicks and short gaps are
    filled in. For one source this is delay-and-sum. For several, each beam passes its own source
    unchanged and, within the band of `doa`, turns the others down as far as the noise allows.
    Chapter 24 derives it.

    Parameters
    ----------
    samples, rate, positions, speed
        As in `find_arrivals`. The samples may be another part of the record than `doa` is from.
    doa : Directions
        From `find_arrivals`, or one of the `windows` of a track.

    Returns
    -------
    ndarray of shape (K, T)
        A row for each source in `doa`, as a good sensor at the mean of the positions would record
        it, less its offset. No band is filtered out. It is NaN where no working sensor recorded.

    Examples
    --------
    >>> import numpy as np, rbcs
    >>> positions = np.array([[0, 0], [-3, 0], [0, 4], [7, 2], [-4, 6]])
    >>> sound = np.random.default_rng(0).standard_normal(4000)
    >>> samples = np.array([np.roll(sound, -east) for east in positions[:, 0]])
    >>> samples[2] *= -1
    >>> doa = rbcs.find_arrivals(samples, 340, positions, 340)
    >>> signals = rbcs.beamform(samples, 340, positions, 340, doa)
    >>> signals.shape, np.corrcoef(signals[0], sound)[0, 1].round(2).item()
    ((1, 4000), 1.0)
    """
    recording = as_recording(samples, rate, positions, speed)
    M, T = len(recording.layout.points), recording.channels.length
    if not isinstance(doa, Directions):
        raise TypeError(
            "doa must be what find_arrivals returns, or one of track.windows, "
            f"but is a {type(doa).__name__}"
        )
    if len(doa.positions) != M:
        raise ValueError(f"doa is from {len(doa.positions)} sensors, but positions has {M}")
    signals = np.empty((len(doa.angles_deg), T))
    if not len(signals):
        return signals
    working = np.isfinite(polarities(doa.faults, M)) & np.isfinite(doa.gains)
    leads = _leads(recording, doa)[working]
    margin = int(abs(leads).max() * recording.rate) + TAIL
    size = min(max(BLOCK // M, 4 * margin), T)
    n = next_fast_len(size + 2 * margin, real=True)
    f = rfftfreq(n, 1 / recording.rate)
    weights = _weights(doa, doa.gains[working], leads, f)
    weights *= np.exp(-2j * np.pi * np.outer(f, recording.channels.lags[working]))[:, None]
    shifts = np.rint(leads.T * recording.rate).astype(int)
    offsets = np.full(len(leads), np.nan)
    for start in range(0, T, size):
        first, stop = max(start - margin, 0), min(start + size, T)
        values = np.full((M, n), np.nan)
        part = recording.channels.read(first, min(stop + margin, T))
        recording.mend(part)
        values[:, first - start + margin :][:, : part.shape[1]] = part
        values = values[working]
        known = np.isfinite(values)
        for m in np.flatnonzero(np.isnan(offsets) & known.any(axis=1)):
            offsets[m] = values[m, known[m]].mean()  # once, or the blocks would not join
        lines = rfft(np.where(known, values - offsets[:, None], 0))
        beams = irfft(np.einsum("fkm,mf->kf", weights, lines), n)
        for beam, shift, signal in zip(beams, shifts, signals, strict=True):
            # In a long gap, and at the ends, the other sensors make up for those that are absent.
            present = np.mean([np.roll(*each) for each in zip(known, shift, strict=True)], axis=0)
            signal[start:stop] = (beam / np.where(present, present, np.nan))[margin:][
                : stop - start
            ]
    return signals


def _leads(recording: Recording, doa: Directions) -> Array:
    """Return (M, K): the seconds by which each sensor hears each source before their mean does."""
    points = recording.layout.points - recording.layout.points.mean(axis=0)
    azimuths, elevations = np.deg2rad([doa.azimuth_deg, np.nan_to_num(doa.elevation_deg)])
    towards = np.array([np.cos(azimuths), np.sin(azimuths), np.tan(elevations)])
    if np.isnan(doa.elevation_deg).any():  # a line: the apparent speed is that along it
        used = points[np.nan_to_num(doa.gains) != 0]
        axis = np.linalg.svd(used - used.mean(axis=0))[2][0]
        if not abs(axis[:2]).max() > 1e-6:
            raise ValueError("positions lie on an upright line: give them with shape (M,)")
        towards = np.outer(axis, np.sign(axis @ towards))
    return points @ towards / (doa.apparent_speed * (1 if doa.band else recording.speed))


def _weights(doa: Directions, gains: Array, leads: Array, f: Array) -> Array:
    """Return (F, K, M) weights of least variance that pass each source unchanged: (24.7)."""
    V = gains[:, None] * np.exp(2j * np.pi * f[:, None, None] * leads)
    low, high = doa.band or (0, np.inf)
    noise = max(doa.noise_variance, LEAST_NOISE * doa.powers.sum())
    powers = np.where(doa.powers > FAINT * doa.powers.sum(), doa.powers, 0)
    snr = np.outer((f >= low) & (f <= high), powers / noise)
    # Vᴴ (I + V S Vᴴ)⁻¹ = (I + Vᴴ V S)⁻¹ Vᴴ, which is a smaller system.
    rows = np.linalg.solve(np.eye(len(doa.powers)) + V.conj().mT @ V * snr[:, None], V.conj().mT)
    return rows / np.einsum("fkm,fmk->fk", rows, V)[..., None]
