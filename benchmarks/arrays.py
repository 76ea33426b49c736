"""Direction finding: accuracy in simulation and on measured data, and cost against snapshots.

Run it with `python -m benchmarks.arrays`. docs/arrays.md holds the results.
"""

import argparse
import os
import time
import tracemalloc
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import loadmat
from threadpoolctl import threadpool_limits

import rbcs
from benchmarks.scenes import normal
from rbcs.experiments import doa_problem
from rbcs.experiments.off_grid import off_grid_problem
from rbcs.foundations.numeric import Array

RADAR_POSITIONS = np.arange(86) / 2
LOFAR_SNAPSHOTS = 3000


class Targets(NamedTuple):
    """Shares and ratios over many trials. Angles count in the trials with the right count."""

    right_count: float
    error_over_bound: float
    std_over_bound: float
    coverage: float
    faults_named: float
    good_rejected: float


def measure_targets(trials: int, **settings: Any) -> Targets:
    """Run `estimate_doa`, told nothing, on `off_grid_problem(**settings)`."""
    angles, rejected, faulty = [], [], []
    for trial in range(trials):
        problem = off_grid_problem(**settings, seed=[0, trial])
        doa = rbcs.estimate_doa(problem.y, problem.positions, 1)
        rejected.append(doa.inlier_probability < 0.5)
        faulty.append(np.isin(range(len(problem.y)), problem.outliers))
        if len(doa.angles_deg) == problem.n_sources:
            angles.append(
                [doa.angles_deg - problem.angles_deg, doa.angle_std_deg, problem.bound_deg]
            )
    error, std, bound = np.hstack(angles)
    named, is_faulty = np.array(rejected), np.array(faulty)
    return Targets(
        len(angles) / trials,
        float(np.linalg.norm(error) / np.linalg.norm(bound)),
        float(np.linalg.norm(std) / np.linalg.norm(bound)),
        np.mean(abs(error) <= 1.96 * std),
        named[is_faulty].mean(),
        named[~is_faulty].mean(),
    )


def name_three_faults(trials: int) -> Array:
    """Return how often a dead, a flipped and a noisy sensor are named, and any other is."""
    outcomes = []
    for trial in range(trials):
        problem, rng = (
            off_grid_problem(T=0, snapshots=20, seed=[0, trial]),
            np.random.default_rng(trial),
        )
        y, chosen = problem.y, rng.choice(25, 3, replace=False)
        y[chosen[0]], y[chosen[1]] = 0, -y[chosen[1]]
        y[chosen[2]] += rng.normal(0, np.sqrt(0.09 / 2), (20, 2)) @ [1, 1j]  # ten times the noise
        outliers = rbcs.estimate_doa(y, problem.positions, 1).outliers
        outcomes.append([*np.isin(chosen, outliers), np.setdiff1d(outliers, chosen).size > 0])
    return np.mean(outcomes, axis=0)


def two_strongest(doa: rbcs.Directions) -> Array:
    return np.sort(doa.angles_deg[np.argsort(-doa.powers)[:2]])


def corrupt_radar(y: Array, seed: int) -> tuple[Array, Array]:
    """Replace 26 elements by values whose parts are uniform within ±30 times the median."""
    rng, corrupted = np.random.default_rng(seed), y.copy()
    faulty = rng.choice(len(y), 26, replace=False)
    corrupted[faulty] = 30 * np.median(abs(y)) * rng.uniform(-1, 1, (26, 2)) @ [1, 1j]
    return corrupted, faulty


def map_the_sky(station: Mapping[str, Array]) -> tuple[Array, Array]:
    """Return the error in degrees of `recover` on each known source, and the flagged antennas."""
    R, axis = station["covariance"], np.linspace(-1, 1, 101)
    cosines = np.array([(a, b) for a in axis for b in axis if a * a + b * b < 1])
    sky = np.column_stack([cosines, np.sqrt(1 - (cosines**2).sum(axis=1))])
    A = rbcs.far_field_matrix(station["positions"], sky, float(station["wavelength"]))
    fit = rbcs.recover(A, rbcs.snapshots_from_covariance(R, LOFAR_SNAPSHOTS))

    # The three strongest columns that are 15° apart; the ephemeris is used only to score them.
    support = np.asarray(fit.support)
    found: list[int] = []
    for n in support[np.argsort(-np.linalg.norm(fit.x[support], axis=1))]:
        if all(sky[n] @ sky[other] < np.cos(np.deg2rad(15)) for other in found):
            found.append(n)
    found = found[:3]
    errors = np.rad2deg(np.arccos((station["source_directions"] @ sky[found].T).max(axis=1)))
    return errors, fit.outliers


def hear_the_sky(station: Mapping[str, Array], n_snapshots: int) -> tuple[rbcs.Directions, Array]:
    """Return the answer of `estimate_doa`, and each known source's distance from its nearest."""
    y = rbcs.snapshots_from_covariance(station["covariance"], n_snapshots)
    doa = rbcs.estimate_doa(y, station["positions"], station["wavelength"])
    azimuth, elevation = np.deg2rad([doa.azimuth_deg, doa.elevation_deg])
    found = [
        np.cos(azimuth) * np.cos(elevation),
        np.sin(azimuth) * np.cos(elevation),
        np.sin(elevation),
    ]
    nearest = (station["source_directions"] @ np.array(found)).max(axis=1, initial=-1)
    return doa, np.rad2deg(np.arccos(nearest))


def simulation_report(trials: int) -> Iterator[str]:
    yield f"{trials} trials | " + " | ".join(name.replace("_", " ") for name in Targets._fields)
    cases: dict[str, dict[str, Any]] = {
        "L = 1": {},
        "L = 20": {"snapshots": 20},
        "L = 20, coherent": {"snapshots": 20, "coherent": True},
    }
    for label, settings in cases.items():
        yield f"{label} | " + " | ".join(f"{v:.3f}" for v in measure_targets(trials, **settings))
    yield f"dead, flipped, noisy, any other sensor named: {name_three_faults(trials // 2)}"


def field_report(folder: Path, draws: int) -> Iterator[str]:
    y = loadmat(folder / "radar_ula86.mat")["bv_final"].ravel().conj()
    doa = rbcs.estimate_doa(y, RADAR_POSITIONS, 1)
    yield f"radar, as recorded:\n{doa}"
    errors, wrong = [], []
    for seed in range(draws):
        corrupted, faulty = corrupt_radar(y, seed)
        doa = rbcs.estimate_doa(corrupted, RADAR_POSITIONS, 1)
        errors.append(abs(two_strongest(doa) - [0, 7]).max())
        wrong.append(np.setxor1d(doa.outliers, faulty).size)
    yield (
        f"radar, 26 injected faults, {draws} draws: largest error {max(errors):.3f}°, "
        f"at most {max(wrong)} elements misjudged"
    )
    with np.load(folder / "lofar_rs509.npz") as station:
        misses, flagged = map_the_sky(station)
        yield f"LOFAR, degrees from {station['source_names']}"
        yield f"recover | {misses.round(2)} | flags {flagged}"
        for count in 100, 300, 1000, 3000, 10_000, 30_000:
            doa, misses = hear_the_sky(station, count)
            yield f"{count} | {len(doa.powers)} | {misses.round(1)} | {doa.faults}"
            yield f"  {doa.doubt or 'explained'}"


def cost_report(draws: int) -> Iterator[str]:
    yield "median CPU seconds | L = 100 | L = 1,000 | ratio"
    seconds: dict[str, list[float]] = {}
    for snapshots in 100, 1000:
        for seed in range(draws):
            for name, call in _calls(snapshots, seed).items():
                start = time.process_time()
                call()
                seconds.setdefault(name, []).append(time.process_time() - start)
    for name, times in seconds.items():
        short, long = np.median(np.reshape(times, (2, draws)), axis=1)
        yield f"{name} | {short:.2f} | {long:.2f} | {long / short:.1f}"
    problem, start = crowded_line(0), time.process_time()
    doa = rbcs.estimate_doa(*problem)
    yield f"crowded line | {time.process_time() - start:.0f} s | {len(doa.powers)} | {doa.faults}"
    tracemalloc.start()
    rbcs.estimate_doa(*problem)
    yield f"  peak {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB; {doa.doubt}"
    tracemalloc.stop()


def crowded_line(seed: int) -> tuple[Array, Array, Array]:
    """Return one snapshot at each of 12 frequencies, of 60 close paths on 128 hydrophones.

    The paths waver from one frequency to the next, gains differ by 10%, and 9 and 40 are dead.
    """
    rng, positions = np.random.default_rng(seed), 2.0 * np.arange(128)
    wavelengths = 1500 / np.linspace(250, 360, 12)
    sines = rng.uniform(0.7, 0.98, 60) + rng.normal(0, 0.003, (12, 1, 60))
    paths = np.exp(-2j * np.pi * positions[:, None] * sines / wavelengths[:, None, None])
    waves = (paths * np.geomspace(1, 0.03, 60) * normal(rng, 12, 1, 60)).sum(axis=2).T
    gains = rng.normal(1, 0.1, (128, 1))
    gains[[9, 40]] = 0
    return gains * waves + 0.03 * normal(rng, 128, 12), positions, wavelengths


def _calls(snapshots: int, seed: int) -> dict[str, Callable[[], Any]]:
    on = doa_problem(25, 5, noise_variance=0.01, grid="sine", snapshots=snapshots, seed=seed)
    off = off_grid_problem(snapshots=snapshots, seed=seed)
    solvers: list[Callable[..., Any]] = [rbcs.sbl, rbcs.bp_rbcs, rbcs.c_rbcs, rbcs.recover]
    return {solver.__name__: partial(solver, on.A, on.y) for solver in solvers} | {
        "ideal_rbcs": partial(rbcs.ideal_rbcs, on.A, on.y, on.outliers),
        "recover, per_sample": partial(rbcs.recover, on.A, on.y, per_sample=True),
        "estimate_doa": partial(rbcs.estimate_doa, off.y, off.positions, 1),
    }


def main(parts: tuple[str, ...] = ("simulation", "field", "cost"), trials: int = 200) -> None:
    """Print the chosen parts. The measured data are looked for in RBCS_FIELD_DATA."""
    folder = os.environ.get("RBCS_FIELD_DATA")
    absent = iter(["Measured data skipped: set RBCS_FIELD_DATA, as docs/arrays.md describes."])
    reports = {
        "simulation": simulation_report(trials),
        "field": field_report(Path(folder), 30) if folder else absent,
        "cost": cost_report(3),
    }
    with threadpool_limits(1):
        for part in parts:
            for line in reports[part]:
                print(line, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=["simulation", "field", "cost"])
    part = parser.parse_args().part
    main((part,)) if part else main()
