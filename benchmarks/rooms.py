"""Talkers in simulated rooms: `find_arrivals` beside the NormMUSIC of pyroomacoustics.

Run it with `python -m benchmarks.rooms`. docs/arrays.md holds the results. It needs
pyroomacoustics, and a folder of speech at 16 kHz, such as Debian's pocketsphinx-testdata.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import wavfile
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

import rbcs
from benchmarks.recordings import Record, by_peer
from rbcs.foundations.numeric import Array

SPEECH = Path("/usr/share/pocketsphinx/test/data")
RATE, SPEED, BAND, SECONDS = 16_000, 343.0, (300, 3500), 3
# Rings of so many microphones have these radii, in metres.
RADII = {4: 0.032, 6: 0.0463, 8: 0.1}
# Talkers are further apart than the first angle, and one is found within the second.
APART, WITHIN = 50, 10
# The method was designed on the rooms of seeds 0 and 1.
SEED = 2


class Room(NamedTuple):
    record: Record
    azimuths: Array


class Outcome(NamedTuple):
    """What happened in one room. The first three are shares of its talkers."""

    found: float
    found_if_told: float
    found_by_peer: float
    right_count: bool
    explained: bool
    covered: int  # talkers within the 95% interval of the source that was matched to them
    matched: int
    healthy: bool
    time_ratio: float


def read_speech(folder: Path) -> list[Array]:
    files = [wavfile.read(path) for path in sorted(folder.rglob("*.wav"))]
    return [sound * 1.0 for rate, sound in files if rate == RATE and sound.ndim == 1]


def simulate(speech: list[Array], M: int, K: int, rng: np.random.Generator) -> Room:
    """Return K equally loud talkers in a shoebox, heard by a ring of M with noise 30 dB down.

    The room's talkers are 0.6 to 1.7 m away, each give or take 17%, and up to 0.5 m higher.
    """
    import pyroomacoustics as pra

    size, rt60 = rng.uniform([5.5, 5.5, 2.6], [8, 7, 3.2]), rng.uniform(0.2, 0.7)
    absorption, order = pra.inverse_sabine(rt60, size, SPEED)
    walls = pra.Material(absorption)
    room = pra.ShoeBox(size, RATE, materials=walls, max_order=min(order, 60))
    centre = np.append(size[:2] / 2 + rng.uniform(-0.4, 0.4, 2), rng.uniform(0.8, 1.2))
    gaps = APART + (360 - K * APART) * rng.dirichlet(np.ones(K))
    azimuths = (rng.uniform(0, 360) + gaps.cumsum()) % 360
    places = rng.uniform(0.6, 1.7) * rng.uniform(0.83, 1.17, K) * np.exp(1j * np.deg2rad(azimuths))
    for place, n in zip(places, rng.choice(len(speech), K, replace=False), strict=True):
        sound = np.resize(np.roll(speech[n], rng.integers(len(speech[n]))), SECONDS * RATE)
        offset = [place.real, place.imag, rng.uniform(0, 0.5)]
        room.add_source(centre + offset, signal=sound / sound.std())
    ring = RADII[M] * np.exp(2j * np.pi * np.arange(M) / M)
    points = np.column_stack([ring.real, ring.imag, np.zeros(M)])
    room.add_microphone_array((centre + points).T)
    room.simulate()
    samples = room.mic_array.signals[:, : SECONDS * RATE]
    samples = samples / samples.std() + 0.03 * rng.standard_normal(samples.shape)
    return Room(Record(samples, RATE, points[:, :2], SPEED, BAND), azimuths)


def rooms(speech: list[Array], draws: int, seed: int) -> Iterator[Room]:
    for draw, M, K in product(range(draws), RADII, (1, 2, 3)):
        yield simulate(speech, M, K, np.random.default_rng([seed, draw, M, K]))


def match(found: Array, azimuths: Array) -> tuple[Array, Array]:
    """Pair sources with talkers, and return the sources' numbers and their errors in degrees."""
    errors = abs((found[:, None] - azimuths + 180) % 360 - 180)
    rows, columns = linear_sum_assignment(errors)
    return rows, errors[rows, columns]


def try_room(room: Room) -> Outcome:
    K, start = len(room.azimuths), time.process_time()
    doa = rbcs.find_arrivals(*room.record)
    middle = time.process_time()
    peer = by_peer("NormMUSIC", room.record, K)
    ratio = (middle - start) / (time.process_time() - middle)
    told = rbcs.find_arrivals(*room.record, n_sources=K)
    answers = doa.azimuth_deg, told.azimuth_deg, peer
    found, if_told, by_music = ((match(a, room.azimuths)[1] < WITHIN).sum() / K for a in answers)
    rows, errors = match(doa.azimuth_deg, room.azimuths)
    covered = int((errors < 1.96 * doa.angle_std_deg[rows]).sum())
    right = len(doa.azimuth_deg) == K
    return Outcome(
        found, if_told, by_music, right, doa.explained, covered, len(rows), not doa.faults, ratio
    )


def names_a_reversal(room: Room, m: int) -> bool:
    faults = {m % len(room.record.samples): "reversed"}
    return rbcs.find_arrivals(*room.record.with_faults(faults)).faults == faults


def report(scenes: list[Room]) -> Iterator[str]:
    yield (
        "talkers | found | told the count | NormMUSIC, told | right and explained | explained, "
        "wrong count | coverage if explained | none blamed | median time over NormMUSIC's"
    )
    for K in 1, 2, 3:
        chosen = [room for room in scenes if len(room.azimuths) == K]
        found, told, peer, counted, explained, covered, matched, healthy, ratio = np.transpose(
            [try_room(room) for room in chosen]
        )
        of_rooms = partial("{:.0f} of {n}".format, n=len(chosen))
        yield (
            f"{K} | {found.mean():.0%} | {told.mean():.0%} | {peer.mean():.0%} | "
            f"{of_rooms((counted * (found == 1)) @ explained)} | "
            f"{of_rooms((1 - counted) @ explained)} | "
            f"{covered @ explained / max(matched @ explained, 1):.0%} | "
            f"{of_rooms(healthy.sum())} | {np.median(ratio):.1f}"
        )
    for M in RADII:
        chosen = [r for r in scenes if (len(r.record.samples), len(r.azimuths)) == (M, 1)]
        named = sum(names_a_reversal(room, m) for m, room in enumerate(chosen))
        yield f"one talker, one of {M} reversed | it alone is named in {named} of {len(chosen)}"


def main(folder: Path = SPEECH, draws: int = 12, seed: int = SEED) -> None:
    """Print the results of `draws` rooms for each number of microphones and of talkers."""
    speech = read_speech(folder)
    if len(speech) < 3 or not find_spec("pyroomacoustics"):
        print(f"Skipped: install pyroomacoustics, and put three mono WAVs at 16 kHz in {folder}.")
        return
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "directions are ambiguous")
        for line in report(list(rooms(speech, draws, seed))):
            print(line, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speech", type=Path, default=SPEECH, help="a folder of WAV files")
    parser.add_argument("--seed", type=int, default=SEED)
    arguments = parser.parse_args()
    main(arguments.speech, seed=arguments.seed)
