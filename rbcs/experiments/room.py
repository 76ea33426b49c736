"""Simulated time series from an array in a room."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbcs.arrays.steering import as_points
from rbcs.foundations.numeric import Array

# Each source has so many late echoes, whose delays are rounded to this share of a sample.
ECHOES, TICKS = 2000, 16
# The ceiling's echo comes from this elevation in degrees, and this many seconds late.
CEILING_DEG, CEILING_DELAY = 60, 0.006


def in_a_room(
    positions: ArrayLike,
    azimuths_deg: ArrayLike,
    *,
    speed: float,
    rate: float,
    seconds: float,
    band: tuple[float, float],
    reverberation: float = 1.0,
    rt60: float = 0.4,
    ceiling: float = 0.0,
    noise: float = 0.1,
    seed: Any = None,
) -> Array:
    """Return (M, T) samples of level waves of unit power in a band, their echoes, and white noise.

    The late echoes are plane waves from all of space, which die away by 60 dB in `rt60` seconds.
    `reverberation`, `ceiling` and `noise` are standard deviations: of all the late echoes of a
    source, of its one echo from the ceiling, and of the noise.
    """
    rng, points = np.random.default_rng(seed), as_points("positions", positions)[0]
    T = round(seconds * rate)
    f, heard = np.fft.rfftfreq(T, 1 / rate), np.zeros((len(points), T // 2 + 1), complex)
    inside = (f >= band[0]) & (f <= band[1])
    for azimuth in np.deg2rad(np.ravel(azimuths_deg)):
        times = np.append([0, CEILING_DELAY], rng.uniform(CEILING_DELAY, rt60, ECHOES))
        late = rng.standard_normal(ECHOES) * 1000 ** (-times[2:] / rt60)
        sizes = np.append([1, ceiling], reverberation * late / np.linalg.norm(late))
        turns = np.append([azimuth, azimuth], rng.uniform(0, 2 * np.pi, ECHOES))
        up = np.append([0, np.sin(np.deg2rad(CEILING_DEG))], rng.uniform(-1, 1, ECHOES))
        level = np.sqrt(1 - up**2)
        delays = times - points @ [level * np.cos(turns), level * np.sin(turns), up] / speed
        ticks = np.rint(delays * rate * TICKS).astype(int) % (T * TICKS)
        responses = np.fft.rfft([np.bincount(row, sizes, T * TICKS) for row in ticks])
        heard += responses[:, : len(f)] * np.fft.rfft(rng.standard_normal(T)) * inside
    samples = np.fft.irfft(heard, T) / np.sqrt(inside.mean())
    return samples + noise * rng.standard_normal(samples.shape)
