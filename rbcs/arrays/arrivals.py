"""`find_arrivals`: the entry point for time series."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rbcs.arrays.directions import Directions
from rbcs.arrays.fitting.multistart import multistart
from rbcs.arrays.input.recording import MOST_SAMPLES, as_recording
from rbcs.arrays.windows import answer, movement


def find_arrivals(
    samples: ArrayLike,
    rate: float,
    positions: ArrayLike,
    speed: float,
    band: ArrayLike | None = None,
    *,
    n_sources: int | None = None,
    sector: ArrayLike | None = None,
    speed_tolerance: float = 0.15,
) -> Directions:
    """Find the plane waves in a multichannel time series, and what is wrong with each sensor.

    It turns the samples into narrow frequency bins and fits the model of `estimate_doa` to all of
    them at once. Chapter 23 derives it. Pass only the part of a record that holds the arrival,
    with a twentieth to spare at each end, which is faded out. For a long record, or a source that
    moves, use `track_arrivals`.

    Parameters
    ----------
    samples : array_like of shape (M, T), or an ObsPy Stream
        One channel a row, as floats or integers. Offsets and linear drift are removed. NaN,
        infinite and masked samples are gaps. Clicks, hum and the distortion from clipping are
        set aside, and the result says so. A Stream, merged or not, is aligned by its start
        times, to a fraction of a sample, and cut to the time in which most channels recorded.
        Where traces overlap and differ is a gap.
    rate : float
        Samples per second. It must agree with a Stream's.
    positions : array_like of shape (M,), (M, 2) or (M, 3)
        Along a line, or east, north and up. For a Stream, in the order in which the traces' ids
        first appear, which also numbers the sensors. ``Stream.merge`` and ``Stream.sort`` change
        that order, so take it from the Stream as you pass it.
    speed : float
        In the medium, in the unit of `positions` per second.
    band : (float, float), optional
        The frequencies to use, in hertz. By default, those at which the channels are coherent.
    n_sources, sector : optional
        As in `estimate_doa`.
    speed_tolerance : float
        The share by which `speed` may be wrong. It limits how slow a wave may be, and widens the
        error bars of elevations and of a line's angles.

    Returns
    -------
    Directions
        Its powers are variances within the band, and it reports the band and the bins used.

    Warns
    -----
    UserWarning
        If a direction has a mirror image or a grating lobe, or if a Stream's ids are not sorted.

    Examples
    --------
    >>> import numpy as np, rbcs
    >>> positions = np.array([[0, 0], [3, 0], [0, 4], [7, 2], [5, 6]])
    >>> sound = np.random.default_rng(0).standard_normal(4000)
    >>> samples = np.array([np.roll(sound, -east) for east in positions[:, 0]])  # from the east
    >>> samples[2] *= -1
    >>> doa = rbcs.find_arrivals(samples, rate=340, positions=positions, speed=340)
    >>> doa.back_azimuth_deg.round(), doa.faults
    (array([90.]), {2: 'reversed'})
    """
    recording = as_recording(samples, rate, positions, speed, sector, speed_tolerance)
    M, T = len(recording.layout.points), recording.channels.length
    ends = recording.checked_band(band, T / recording.rate, "samples last")
    if M * T > MOST_SAMPLES:
        raise ValueError(
            f"samples last {T / recording.rate:.4g} s, and one transform of them would need "
            f"{32e-9 * M * T:.1f} GB. Use track_arrivals, which follows a long record window by "
            f"window, or shorten it to {MOST_SAMPLES // M / recording.rate:.3g} s or less"
        )
    values = recording.channels.read(0, T)
    if not (np.isfinite(values).sum(axis=1) > 2).any():
        raise ValueError("samples has no usable channel: they are too short, NaN or masked")
    excerpt = recording.excerpt(values, ends, narrow=band is None)
    if excerpt is None:
        raise ValueError("samples hold no signal: every channel is constant or missing")
    recording.check_delays(excerpt.lines)
    doa = answer(recording, excerpt, n_sources, multistart)
    for message in doa.ambiguities:
        warnings.warn(message, UserWarning, stacklevel=2)
    if n_sources is None and movement(recording, excerpt, doa):
        doubt = "A source moves, and may be counted more than once. Follow it with track_arrivals."
        return replace(doa, explained=False, doubt=doubt)
    return doa
