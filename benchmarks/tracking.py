"""Bearings over time, the cleaned signal, and outliers in time.

Run it with `python -m benchmarks.tracking`. docs/tracking.md holds the results.
"""

import argparse
import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits

import rbcs
from benchmarks.recordings import Record
from benchmarks.scenes import miscalibrated
from rbcs.experiments.wideband import FAULTS, inject, moving_wave, plane_waves, scattered_sensors
from rbcs.foundations.numeric import Array

AUDIO: dict[str, Any] = {"speed": 343, "rate": 16_000, "band": (300, 3500)}
INFRASOUND: dict[str, Any] = {"speed": 340, "rate": 20, "band": (0.5, 4)}
# Each medium, with the radius of its array in metres and its window in seconds.
MEDIA = {"audio": (AUDIO, 0.1, 0.25), "infrasound": (INFRASOUND, 100, 20)}
# The window of each measured recording, in seconds, and the azimuth of its arrival.
FIELD = {"adak_infrasound": (30, 25), "brp_infrasound": (10, 202.5), "respeaker_one": (0.25, 180)}
WINDOWS, SEED = 60, 7


def apart(one: Any, other: Any) -> Array:
    return abs((np.asarray(one) - other + 180) % 360 - 180)


def events(rng: Generator, name: str, M: int, turn: float = 0) -> tuple[Record, Array]:
    """Return a record at 10 dB, a third of it quiet, and each window's azimuth or NaN.

    Each of four events lasts ten windows, and its source turns by `turn` degrees in each.
    """
    medium, radius, window = MEDIA[name]
    p, size = scattered_sensors(M, radius, rng), round(window * medium["rate"])
    gains, truth = abs(miscalibrated(rng, M))[:, None], np.full(WINDOWS, np.nan)
    samples = plane_waves(
        p, 0, amplitudes=0, seconds=WINDOWS * window, noise=0.3, seed=rng, **medium
    )
    for first in range(3, WINDOWS, 15):
        start = rng.uniform(0, 360)
        wave = moving_wave(p, [start, start + 10 * turn], seconds=10 * window, seed=rng, **medium)
        samples[:, first * size : (first + 10) * size] += gains * wave
        truth[first : first + 10] = start + turn * (np.arange(10) + 0.5)
    return Record(samples, positions=p, **medium), truth


def by_track(record: Record, window: float) -> Array:
    track = rbcs.track_arrivals(*record, window=window, progress=False)
    return np.array([np.append(doa.azimuth_deg, np.nan)[0] for doa in track.windows])


def by_obspy(record: Record, window: float, degrees: float) -> Array:
    """Run ObsPy's beamformer over the slownesses that we search, in steps of so many degrees."""
    from obspy import Stream, Trace
    from obspy.core.util import AttribDict
    from obspy.signal.array_analysis import array_processing

    stream, slowness = Stream(), 1000 / record.speed  # in seconds a kilometre
    for channel, (x, y) in zip(record.samples, record.positions / 1000, strict=True):
        place = AttribDict({"x": x, "y": y, "elevation": 0})
        stream += Trace(channel * 1.0, {"sampling_rate": record.rate, "coordinates": place})
    stats, limits = stream[0].stats, np.array([-1, 1, -1, 1]) * slowness / 0.85
    grid = *limits, np.deg2rad(degrees) * slowness
    span = stats.starttime, stats.endtime
    out = array_processing(
        stream, window, 1, *grid, -1e9, -1e9, *record.band, *span, 0, False, "xy"
    )
    return 90 - out[:, 3]


def measured(folder: Path, name: str) -> tuple[Record, Array]:
    """Return all of a recording, and the azimuth in the windows that lie within its arrival."""
    window, azimuth = FIELD[name]
    with np.load(folder / f"{name}.npz") as stored:
        rate, speed, band = float(stored["rate"]), float(stored["speed"]), tuple(stored["band_hz"])
        record = Record(stored["samples"], rate, stored["positions"], speed, band)
        begin, end = stored["window_s"]
    starts = window * np.arange(int(record.samples.shape[1] / rate / window))
    return record, np.where((starts >= begin) & (starts + window <= end), azimuth, np.nan)


def peers_report(folder: Path | None) -> Iterator[str]:
    yield "CPU ms a window, median error | track_arrivals | ObsPy, steps of 1° | of 2°"
    rng = np.random.default_rng(SEED)
    cases = {
        f"{name}, {M} sensors": (*events(rng, name, M), MEDIA[name][2])
        for name, M in (("infrasound", 4), ("infrasound", 8), ("audio", 4), ("audio", 8))
    }
    cases |= {name: (*measured(folder, name), FIELD[name][0]) for name in FIELD if folder}
    for name, (record, truth, window) in cases.items():
        cells = []
        if name.startswith("audio"):  # ObsPy takes seconds for each of these windows
            record = record._replace(samples=record.samples[:, : record.samples.shape[1] // 4])
        for degrees in None, 1, 2:
            start = time.process_time()
            found = by_obspy(record, window, degrees) if degrees else by_track(record, window)
            cost = 1000 * (time.process_time() - start) / len(found)
            error = np.nanmedian(apart(found, truth[: len(found)]))
            cells.append(f"{cost:.0f}, {error:.1f}°")
        yield f"{name} | " + " | ".join(cells)


def windows_report(trials: int = 6) -> Iterator[str]:
    yield (
        f"{trials} records each | one source, explained | coverage | quiet with a source | "
        "records with the right faults | windows that blame a good sensor"
    )
    cases = [(0, False), (6, False), (20, False), (6, True)]
    for name, (turn, faulty) in ((name, case) for name in MEDIA for case in cases):
        single, covered, heard, named, blamed = [], [], [], [], []
        for trial in range(trials):
            rng = np.random.default_rng([SEED, trial])
            record, truth = events(rng, name, (4, 6, 8)[trial % 3], turn)
            faults = {int(rng.integers(4)): FAULTS[trial % 6]} if faulty else {}
            record, window = record.with_faults(faults), MEDIA[name][2]
            track = rbcs.track_arrivals(*record, window=window, progress=False)
            named.append(track.faults == faults)
            for doa, azimuth in zip(track.windows, truth, strict=True):
                blamed.append(bool(doa.faults.keys() - faults.keys()))
                if np.isnan(azimuth):
                    heard.append(len(doa.azimuth_deg) > 0)
                else:
                    single.append(len(doa.azimuth_deg) == 1 and doa.explained)
                    covered += list(apart(doa.azimuth_deg, azimuth) < 1.96 * doa.angle_std_deg)[:1]
        counts = [f"{sum(each)} of {len(each)}" for each in (single, covered, heard, named, blamed)]
        yield f"{name}, {turn}° a window{', one fault' * faulty} | " + " | ".join(counts)


def long_report(minutes: int = 10) -> Iterator[str]:
    yield f"{minutes} minutes of 8 channels at 48 kHz, mapped | CPU seconds | peak MB"
    medium = AUDIO | {"rate": 48_000}
    rng, size = np.random.default_rng(SEED), 5 * medium["rate"]
    p, azimuths = scattered_sensors(8, 0.1, rng), rng.uniform(0, 360, 12 * minutes)
    with tempfile.TemporaryDirectory() as folder:
        # Channels are interleaved, as in a WAV file.
        samples = np.memmap(Path(folder) / "raw", np.int16, "w+", shape=(len(azimuths) * size, 8)).T
        for n, azimuth in enumerate(azimuths):
            part = plane_waves(p, azimuth, seconds=5, noise=0.3, seed=rng, **medium)
            samples[:, n * size : (n + 1) * size] = 2000 * inject(part, {3: "reversed"})
        arguments = samples, medium["rate"], p, medium["speed"]
        follow = partial(rbcs.track_arrivals, *arguments, window=0.25, progress=False)
        start, track = time.process_time(), follow()
        seconds = time.process_time() - start
        pairs = zip(track.windows, np.repeat(azimuths, 20), strict=True)
        right = sum((apart(doa.azimuth_deg, each) < 1).tolist() == [True] for doa, each in pairs)
        # Tracing is slow, so it follows fewer windows, and the size of all their answers is added.
        peak = _peak_mb(partial(follow, step=2)) + _peak_mb(partial(deepcopy, track))
        yield f"track_arrivals | {seconds:.0f} | {peak:.0f}"
        yield f"  {right} of {len(track.times)} windows within 1°, faults {track.faults}"
        start = time.process_time()
        peak = _peak_mb(partial(rbcs.beamform, *arguments, track.windows[0]))
        yield f"beamform | {time.process_time() - start:.0f} | {peak:.0f}"


def _peak_mb(call: Callable[[], Any]) -> float:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def delay_and_sum(samples: Array, leads: Array, rate: float) -> Array:
    n = 2 * samples.shape[1]
    turns = np.exp(-2j * np.pi * np.outer(leads, np.fft.rfftfreq(n, 1 / rate)))
    return np.fft.irfft((np.fft.rfft(samples, n) * turns).mean(axis=0))[: n // 2]


def beam_report(trials: int = 20) -> Iterator[str]:
    yield "8 sensors: dB better than delay-and-sum on the 7 good ones | worst | median | on all 8"
    for kind in FAULTS:
        gains = np.zeros((trials, 2))
        for trial in range(trials):
            rng, (medium, radius, window) = np.random.default_rng([SEED, trial]), MEDIA["audio"]
            p, azimuth, m = scattered_sensors(8, radius, rng), rng.uniform(0, 360), trial % 8
            p -= p.mean(axis=0)
            waves = plane_waves([*p, [0, 0]], azimuth, seconds=4 * window, seed=rng, **medium)
            noise = 10 ** -rng.uniform(0, 1.5) * rng.standard_normal(waves[:8].shape)
            arguments = (
                inject(waves[:8] + noise, {m: kind}, rng),
                medium["rate"],
                p,
                medium["speed"],
            )
            leads = p @ [np.cos(np.deg2rad(azimuth)), np.sin(np.deg2rad(azimuth))] / medium["speed"]
            ours = rbcs.beamform(*arguments, rbcs.find_arrivals(*arguments))[0]
            seven, eight = (
                delay_and_sum(arguments[0][rows], leads[rows], medium["rate"])
                for rows in (np.arange(8) != m, slice(None))
            )
            errors = [np.var(each - waves[8]) for each in (seven, ours, eight)]
            gains[trial] = 10 * np.log10(errors[0] / errors[1:])
        yield f"{kind} | {gains[:, 0].min():.2f} | " + " | ".join(
            f"{each:.2f}" for each in np.median(gains, axis=0)
        )


def clicks(rng: Generator, x: Array, count: int, shape: Any = 1.0, gains: Any = 1.0) -> Array:
    train = np.zeros(x.shape[1])
    train[rng.integers(len(train), size=count)] = rng.uniform(10, 100, count)
    return x + gains * np.convolve(train, shape)[: len(train)]


def lost(rng: Generator, x: Array, rows: int, run: int) -> Array:
    """Lose 2 to 30% of the samples, in runs of this length, independently in so many rows."""
    marks = rng.random((rows, x.shape[1] // run)) < rng.uniform(0.02, 0.3)
    return np.where(np.repeat(marks, run, axis=1), np.nan, x)


DAMAGE: dict[str, Callable[[Generator, Array], Array]] = {
    "none": lambda _, x: x,
    "10 clicks": lambda rng, x: clicks(rng, x, 10),
    "200 clicks, uneven": lambda rng, x: clicks(rng, x, 200, 1, rng.uniform(0.3, 2, (len(x), 1))),
    "10 decaying clicks": lambda rng, x: clicks(rng, x, 10, np.exp(-np.arange(40) / 6)),
    "clipping": lambda rng, x: np.clip(x, *rng.uniform(0.2, 2) * np.array([-1, 1])),
    "scattered NaN": lambda rng, x: lost(rng, x, len(x), 1),
    "NaN on all at once": lambda rng, x: lost(rng, x, 1, 1),
    "runs of 20 NaN": lambda rng, x: lost(rng, x, len(x), 20),
    "common noise": lambda rng, x: x + rng.uniform(0.2, 2) * rng.standard_normal(x.shape[1]),
}


def damage_report(trials: int = 30) -> Iterator[str]:
    yield f"{trials} trials | the source alone, explained | doubted | explained but wrong"
    for name, spoil in DAMAGE.items():
        counts = np.zeros(3, int)
        for trial in range(trials):
            rng = np.random.default_rng([SEED, trial])
            p = scattered_sensors((4, 6, 8)[trial % 3], rng.uniform(0.05, 0.3), rng)
            azimuth, noise = rng.uniform(0, 360), 10 ** -rng.uniform(0.5, 1.5)
            x = spoil(rng, plane_waves(p, azimuth, seconds=1, noise=noise, seed=rng, **AUDIO))
            doa = rbcs.find_arrivals(x, AUDIO["rate"], p, AUDIO["speed"])
            right = (apart(doa.azimuth_deg, azimuth) < 3).tolist() == [True] and not doa.faults
            counts[(0 if right else 2) if doa.explained else 1] += 1
        yield f"{name} | " + " | ".join(map(str, counts))


PARTS = ("windows", "peers", "beam", "damage", "long")


def main(parts: tuple[str, ...] = PARTS) -> None:
    """Print the chosen parts. The measured data are looked for in RBCS_FIELD_DATA."""
    folder = Path(name) if (name := os.environ.get("RBCS_FIELD_DATA")) else None
    peers = peers_report(folder) if find_spec("obspy") else ["Skipped: install obspy."]
    reports = windows_report(), peers, beam_report(), damage_report(), long_report()
    with threadpool_limits(1):
        for part in parts:
            for text in reports[PARTS.index(part)]:
                print(text, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS)
    part = parser.parse_args().part
    main((part,)) if part else main()
