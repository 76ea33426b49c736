"""Simulated time series from an array, and faults to inject into them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from rbcs.arrays.steering import as_points
from rbcs.foundations.numeric import Array

FAULTS = ("reversed", "dead", "loud", "weak", "noisy", "unrelated")
# A wave is drawn this many times too finely, so that a spline can delay it by any amount.
OVERSAMPLING = 4


def scattered_sensors(M: int, radius: float, seed: Any = None) -> Array:
    """Return (M, 2) positions in a disc, each the most remote of four random candidates."""
    rng, points = np.random.default_rng(seed), np.empty(0, complex)
    for _ in range(M):
        candidates = radius * np.sqrt(rng.random(4)) * np.exp(2j * np.pi * rng.random(4))
        room = abs(candidates[:, None] - points).min(axis=1, initial=np.inf)
        points = np.append(points, candidates[room.argmax()])
    return np.column_stack([points.real, points.imag])


def plane_waves(
    positions: ArrayLike,
    azimuths_deg: ArrayLike,
    *,
    speed: float,
    rate: float,
    seconds: float,
    band: tuple[float, float],
    amplitudes: ArrayLike = 1.0,
    elevations_deg: ArrayLike = 0.0,
    burst: float | None = None,
    gains: ArrayLike = 1.0,
    noise: float = 0.0,
    seed: Any = None,
) -> Array:
    """Return (M, T) samples of independent random waves in a band, plus white noise.

    `amplitudes` and `noise` are standard deviations, the latter within the band. With `burst`,
    each wave has a Gaussian envelope with that standard deviation in seconds, which peaks in the
    middle of the record. A complex gain turns every frequency by the same phase.
    """
    rng, points = np.random.default_rng(seed), as_points("positions", positions)[0]
    azimuths, elevations = np.deg2rad(np.broadcast_arrays(np.ravel(azimuths_deg), elevations_deg))
    level = np.cos(elevations)
    towards = np.array([level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)])
    leads = (points - points.mean(axis=0)) @ towards / speed
    T, K = round(seconds * rate), len(azimuths)
    n = 2 * T + 2 * int(abs(leads).max(initial=0) * rate)  # so that no wave wraps round
    f = np.fft.rfftfreq(n, 1 / rate)
    inside = (f >= band[0]) & (f <= band[1])
    waves = np.fft.irfft(np.fft.rfft(rng.standard_normal((K, n))) * inside, n)
    waves *= np.reshape(amplitudes, (-1, 1)) / np.sqrt(inside.mean())
    if burst is not None:
        waves *= np.exp(-(((np.arange(n) - T / 2) / rate / burst) ** 2) / 2)
    spectra = np.fft.rfft(waves)
    heard = np.array([(spectra * np.exp(2j * np.pi * np.outer(lead, f))).sum(0) for lead in leads])
    samples = np.fft.irfft(np.reshape(gains, (-1, 1)) * heard, n)[:, :T]
    return samples + noise / np.sqrt(inside.mean()) * rng.standard_normal(samples.shape)


def moving_wave(
    positions: ArrayLike,
    azimuths_deg: ArrayLike,
    *,
    speed: float,
    rate: float,
    seconds: float,
    band: tuple[float, float],
    seed: Any = None,
) -> Array:
    """Return (M, T) samples of one random wave of variance 1, from the horizon, with no noise.

    Its source passes through `azimuths_deg` at equal steps of time, from the start to the end.
    """
    points, T = as_points("positions", positions)[0], round(seconds * rate)
    path = np.deg2rad(np.ravel(azimuths_deg))
    azimuths = np.interp(np.linspace(0, 1, T), np.linspace(0, 1, len(path)), path)
    leads = (points - points.mean(axis=0))[:, :2] @ [np.cos(azimuths), np.sin(azimuths)] / speed
    spare = abs(leads).max() + 1 / rate
    medium: dict[str, Any] = {"speed": speed, "rate": OVERSAMPLING * rate, "band": band}
    (wave,) = plane_waves([[0, 0]], 0, seconds=seconds + 2 * spare, seed=seed, **medium)
    return CubicSpline(np.arange(len(wave)) / medium["rate"] - spare, wave)(
        np.arange(T) / rate + leads
    )


def inject(samples: ArrayLike, faults: dict[int, str], seed: Any = None) -> Array:
    """Return a copy of the (M, T) samples, with faults such as {1: "reversed"} injected.

    A loud channel is ten times too large and a weak one a tenth. A noisy one gains noise three
    times its size, and an unrelated one is replaced by noise, each with the channel's spectrum.
    """
    rng, broken = np.random.default_rng(seed), np.array(samples, float)
    for m, kind in faults.items():
        if kind not in FAULTS:
            raise ValueError(f"faults[{m}] must be one of {FAULTS}, but is {kind!r}")
        spectrum = np.fft.rfft(broken[m] - broken[m].mean())
        noise = np.fft.irfft(
            spectrum * np.exp(2j * np.pi * rng.random(len(spectrum))), len(broken[m])
        )
        gain, added = [(-1, 0), (0, 0), (10, 0), (0.1, 0), (1, 3), (0, 1)][FAULTS.index(kind)]
        broken[m] = gain * broken[m] + added * noise
    return broken
