"""Imperfect arrays and time series: trust in simulation, measured recordings, and the peers.

Run it with `python -m benchmarks.recordings`. docs/arrays.md holds the results.
"""

import argparse
import os
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import rbcs
from benchmarks.scenes import FAULTY, SOUND, UNSOUND, Score, score
from rbcs.experiments.wideband import inject, plane_waves, scattered_sensors
from rbcs.foundations.numeric import Array

FILES = ("adak_infrasound", "brp_infrasound", "respeaker_one", "respeaker_two")


class Record(NamedTuple):
    """The arguments of `find_arrivals`."""

    samples: Array
    rate: float
    positions: Array
    speed: float
    band: tuple[float, float]

    def with_faults(self, faults: dict[int, str]) -> "Record":
        return self._replace(samples=inject(self.samples, faults, seed=0))


def load(path: Path) -> Record:
    """Return the window of a measured recording that holds its arrival."""
    with np.load(path) as stored:
        rate = float(stored["rate"])
        start, end = (stored["window_s"] * rate).astype(int)
        samples, band = stored["samples"][:, start:end], tuple(stored["band_hz"])
        return Record(samples, rate, stored["positions"], float(stored["speed"]), band)


def talker(M: int, seed: int, seconds: float = 5) -> tuple[Record, float]:
    """Return a simulated source of noise at 10 dB, heard by microphones within 10 cm, and where."""
    rng = np.random.default_rng([1, seed])
    positions, azimuth = scattered_sensors(M, 0.1, rng), rng.uniform(0, 360)
    medium: dict[str, Any] = {"speed": 343, "rate": 16_000, "band": (500, 3500)}
    samples = plane_waves(positions, azimuth, seconds=seconds, noise=0.3, seed=rng, **medium)
    return Record(samples, positions=positions, **medium), azimuth


def by_find_arrivals(record: Record) -> Array:
    return np.append(rbcs.find_arrivals(*record).azimuth_deg, np.nan)


def by_peer(name: str, record: Record, n_sources: int = 1) -> Array:
    """Run pyroomacoustics as its examples do, told the number of sources, on a 1° grid."""
    import pyroomacoustics as pra

    block = 512
    window = pra.hann(block)
    blocks = pra.transform.stft.analysis(record.samples.T * 1.0, block, block // 2, win=window)
    method = pra.doa.algorithms[name]
    finder = method(record.positions.T, record.rate, block, c=record.speed, num_src=n_sources)
    finder.locate_sources(blocks.transpose(2, 1, 0), freq_range=list(record.band))
    return np.rad2deg(finder.azimuth_recon)


def trust_report(trials: int) -> Iterator[str]:
    yield f"{trials} trials | " + " | ".join(name.replace("_", " ") for name in Score._fields)
    for name, make in (SOUND | FAULTY | UNSOUND).items():
        yield f"{name} | " + " | ".join(f"{share:.0%}" for share in score(make, trials))


def field_report(folder: Path) -> Iterator[str]:
    for name in FILES:
        record = load(folder / f"{name}.npz")
        yield f"{name}\n{rbcs.find_arrivals(*record)}"
    for name in FILES[1:3]:
        record = load(folder / f"{name}.npz")
        for kind in "reversed", "dead", "loud":
            answers = [rbcs.find_arrivals(*record.with_faults({m: kind})) for m in range(4)]
            named = sum(doa.faults == {m: kind} for m, doa in enumerate(answers))
            found = [f"{doa.azimuth_deg[0]:.1f} ± {doa.angle_std_deg[0]:.1f}" for doa in answers]
            yield f"{name}, each channel {kind} | {named} named | azimuths {', '.join(found)}"


def peers_report(folder: Path | None) -> Iterator[str]:
    methods: dict[str, Callable[[Record], Array]] = {"find_arrivals": by_find_arrivals}
    methods |= {name: partial(by_peer, name) for name in ("NormMUSIC", "SRP")}
    cases = {f"{M} microphones": [talker(M, seed) for seed in range(12)] for M in (4, 8, 32)}
    if folder:
        for name, azimuth in zip(FILES, (25, 202.5, 180), strict=False):
            cases[name] = [(load(folder / f"{name}.npz"), azimuth)] * 4
    yield "median CPU ms, median and largest error | " + " | ".join(methods)
    for name, records in cases.items():
        for fault in (None,) if name == FILES[0] else (None, "reversed"):
            results = np.zeros((len(methods), len(records), 2))
            for n, (record, azimuth) in enumerate(records):
                record = record.with_faults({n % 4: fault} if fault else {})
                for row, method in zip(results, methods.values(), strict=True):
                    start = time.process_time()
                    error = abs((method(record)[0] - azimuth + 180) % 360 - 180)
                    row[n] = 1000 * (time.process_time() - start), error
            cells = [
                f"{np.median(t):.0f}, {np.median(e):.1f}°, {e.max():.1f}°" for t, e in results.mT
            ]
            yield f"{name}, {fault or 'as it is'} | " + " | ".join(cells)


def growth_report() -> Iterator[str]:
    yield "8 microphones | CPU seconds | peak MB"
    for seconds in 10, 100:
        record, start = talker(8, 0, seconds)[0], time.process_time()
        by_find_arrivals(record)
        elapsed = time.process_time() - start
        tracemalloc.start()
        by_find_arrivals(record)
        yield f"{seconds} s | {elapsed:.2f} | {tracemalloc.get_traced_memory()[1] / 1e6:.0f}"
        tracemalloc.stop()


def main(parts: tuple[str, ...] = ("trust", "field", "peers", "growth"), trials: int = 100) -> None:
    """Print the chosen parts. The measured data are looked for in RBCS_FIELD_DATA."""
    folder = Path(name) if (name := os.environ.get("RBCS_FIELD_DATA")) else None
    reports = {
        "trust": trust_report(trials),
        "field": field_report(folder) if folder else ["Skipped: set RBCS_FIELD_DATA."],
        "peers": peers_report(folder)
        if find_spec("pyroomacoustics")
        else ["Skipped: install pyroomacoustics."],
        "growth": growth_report(),
    }
    with threadpool_limits(1):
        for part in parts:
            for text in reports[part]:
                print(text, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=["trust", "field", "peers", "growth"])
    parser.add_argument("--trials", type=int, default=100, help="of each case in `trust`")
    part, trials = parser.parse_args().part, parser.parse_args().trials
    main((part,), trials) if part else main(trials=trials)
