"""`beamform`, against the waveform at the middle of the array."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rbcs
from benchmarks.tracking import delay_and_sum
from rbcs.arrays import beamforming
from rbcs.experiments.wideband import FAULTS, inject, plane_waves, scattered_sensors

pytestmark = pytest.mark.filterwarnings("error")
POSITIONS, MEDIUM = scattered_sensors(8, 15, seed=1) + 1000, {"rate": 200, "speed": 340}
NOISE = 0.3 * np.random.default_rng(0).standard_normal((8, 4000))


def hear(positions=POSITIONS, azimuth=70, seed=1, **changes):
    """Return the sensors' samples without noise, and the truth."""
    places, options = [*positions, positions.mean(axis=0)], MEDIUM | changes
    waves = plane_waves(places, azimuth, seconds=20, band=(10, 40), seed=seed, **options)
    return waves[:-1], waves[-1]


WAVES, TRUTH = hear()


def listen(samples, positions=POSITIONS):
    doa = rbcs.find_arrivals(samples, positions=positions, band=(10, 40), **MEDIUM)
    return rbcs.beamform(samples, positions=positions, doa=doa, **MEDIUM)


def error_db(signal, truth=TRUTH):
    """Over what eight good sensors leave."""
    return 10 * np.log10(np.mean((signal - truth) ** 2) / (0.09 / 8))


@pytest.mark.parametrize("kind", FAULTS)
def test_one_faulty_sensor_costs_no_more_than_its_absence(kind):
    (signal,) = listen(inject(WAVES + NOISE, {3: kind}, seed=0))
    leads = (POSITIONS - POSITIONS.mean(axis=0)) @ [np.cos(7 * np.pi / 18), np.sin(7 * np.pi / 18)]
    seven = delay_and_sum(np.delete(WAVES + NOISE, 3, axis=0), np.delete(leads, 3) / 340, 200)
    assert error_db(signal) - error_db(seven) < (-0.3 if kind == "reversed" else 0.2)


@pytest.mark.parametrize("speed", [310, 380])
@pytest.mark.parametrize("shape", ["line", "plane", "space"])
def test_any_array_in_a_medium_of_another_speed(shape, speed):
    positions = np.column_stack([POSITIONS, 5 * np.resize([0, 1, 3], 8)])
    positions[:, ["line", "plane", "space"].index(shape) + 1 :] = 0
    waves, truth = hear(positions, 130, speed=speed, elevations_deg=30)
    (signal,) = listen(waves + NOISE, positions[:, 0] if shape == "line" else positions)
    assert error_db(signal, truth) < 0.5


def test_each_beam_turns_the_other_source_down():
    other, second = hear(azimuth=150, seed=2, amplitudes=0.7)
    signals = listen(WAVES + other + NOISE)
    assert max(map(error_db, signals, [TRUTH, second])) < 2


def test_offsets_clicks_and_gaps():
    samples = WAVES + NOISE + 100 * np.arange(8)[:, None]
    samples[:, 50::500] += 80
    samples[2, 1000:1500] = samples[:, 3200:3400] = np.nan
    (signal,) = listen(samples)
    assert_array_equal(np.isnan(signal[[3180, 3220, 3380, 3420]]), [0, 1, 1, 0])
    assert error_db(signal[:3180], TRUTH[:3180]) < 1.5


def test_blocks_join_without_a_seam(monkeypatch):
    whole = listen(WAVES + NOISE + 5)
    monkeypatch.setattr(beamforming, "BLOCK", 8000)
    monkeypatch.setattr(beamforming, "TAIL", 200)
    assert_allclose(listen(WAVES + NOISE + 5), whole, atol=0.02)


def test_a_window_of_a_track_steers_the_beam():
    samples, where = inject(WAVES + NOISE, {1: "reversed", 6: "loud"}), {"positions": POSITIONS}
    track = rbcs.track_arrivals(samples, window=5, progress=False, **where | MEDIUM)
    (signal,) = rbcs.beamform(samples, doa=track.windows[2], **where | MEDIUM)
    assert error_db(signal) < 1
    with pytest.raises(TypeError, match=r"one of track\.windows, but is a Track"):
        rbcs.beamform(samples, doa=track, **where | MEDIUM)
    with pytest.raises(ValueError, match="doa is from 7 sensors"):
        rbcs.beamform(
            samples, doa=replace(track.windows[0], positions=POSITIONS[1:]), **where | MEDIUM
        )


def test_no_source_gives_no_row():
    assert listen(NOISE).shape == (0, 4000)
