"""Outliers in time: what is set aside, and the real signals that must not be."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rbcs
from benchmarks.tracking import DAMAGE
from rbcs.arrays.input.damage import clipped_share, fill
from rbcs.experiments.wideband import moving_wave, plane_waves, scattered_sensors

pytestmark = pytest.mark.filterwarnings("error")
POSITIONS, LINE = scattered_sensors(6, 0.1, seed=2), np.outer(0.04 * np.arange(6), [1, 0])
MEDIUM = {"rate": 16_000, "speed": 343, "band": (300, 3500)}


def hear(azimuths=70, positions=POSITIONS, **changes):
    usual = {"seconds": 0.5, "noise": 0.1, "seed": 3}
    return plane_waves(positions, azimuths, **MEDIUM | usual | changes)


def find(samples, positions=POSITIONS, **options):
    return rbcs.find_arrivals(samples, positions=positions, **MEDIUM | options)


def assert_alone(doa, said=None):
    assert_allclose(doa.azimuth_deg, [70], atol=1)
    assert (doa.faults, doa.doubt) == ({}, "")
    assert said in doa.set_aside[0] if said else not doa.set_aside


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("none", None),
        ("10 clicks", "10 clicks, on all channels"),
        ("200 clicks, uneven", "clicks"),
        ("10 decaying clicks", "clicks"),
        ("clipping", "clipping, on all channels"),
        ("scattered NaN", None),
        ("NaN on all at once", None),
        ("runs of 20 NaN", None),
        ("common noise", "electrical noise"),
    ],
)
def test_the_source_is_found_alone(kind, said):
    doa = find(DAMAGE[kind](np.random.default_rng(0), hear()))
    assert_alone(doa, said)
    assert ("Set aside" in repr(doa)) == bool(said)


def test_clicks_on_one_channel_do_not_cost_the_sensor():
    samples = hear()
    samples[4, 100::400] = 1e6
    assert_alone(find(samples), "20 clicks, on channel 4")


def test_clicks_are_not_a_source_at_a_lines_broadside():
    samples = hear(positions=LINE)
    samples[:, 100::800] = 60
    assert_alone(find(samples, LINE, sector=(0, 180)), "10 clicks")


def test_hum_is_named():
    samples = hear()
    samples[1] += np.sin(0.3 * np.arange(8000))
    assert_alone(find(samples), "hum, on channel 1")


@pytest.mark.parametrize("height", [0, 0.1])
def test_common_noise_is_no_source_and_is_not_counted(height):
    positions = np.column_stack([POSITIONS, height * np.array([0, 1, 0.5, 0, 1, 0.2])])
    common = 3 * np.random.default_rng(0).standard_normal(8000)
    quiet = find(hear(positions=positions, amplitudes=0) + common, positions)
    assert (len(quiet.azimuth_deg), len(quiet.set_aside)) == (0, 1)
    assert_alone(find(hear(positions=positions) + common, positions, n_sources=1), "electrical")


def test_the_source_that_an_upright_array_faces_is_not_common_noise():
    upright = np.insert(POSITIONS, 1, 0, axis=1)
    doa = find(hear(90, upright), upright, sector=(0, 180))
    assert_allclose(doa.azimuth_deg, [90], atol=1)


@pytest.mark.parametrize("size", [1, 20])
@pytest.mark.parametrize("elevation", [0, 70])
@pytest.mark.parametrize("burst", [0.0001, 0.002])
def test_a_real_bang_is_no_click(size, elevation, burst):
    positions = size * POSITIONS
    samples = hear(positions=positions, burst=burst, amplitudes=30, elevations_deg=elevation)
    doa = find(samples, positions)
    assert doa.azimuth_deg[0] == pytest.approx(70, abs=3)
    assert not doa.set_aside


def test_a_burst_from_a_lines_broadside_is_no_click():
    doa = find(hear(90, LINE, burst=0.002, amplitudes=30), LINE, sector=(0, 180))
    assert (doa.azimuth_deg.round().tolist(), doa.set_aside) == ([90], ())


def test_neither_a_tone_nor_coarse_counts_look_clipped():
    noise = np.random.default_rng(0).standard_normal(8000)
    tones = [np.round(size * np.sin(0.37 * np.arange(8000))) for size in (3, 100, 1e4)]
    assert_array_equal([clipped_share(each) for each in (noise.round(), *tones)], 0)
    assert clipped_share(np.clip(noise, -1, 1)) == pytest.approx(0.61, abs=0.03)


def test_filling_beats_a_straight_line_and_leaves_long_gaps():
    (truth,) = hear(positions=[[0, 0]], noise=0) + 5
    lost = np.random.default_rng(0).random(8000) < 0.2
    lost[2990:3210], times = False, np.arange(8000)
    channel = np.where(lost | (abs(times - 3100) < 100), np.nan, truth)
    fill(channel, np.zeros(8000, bool))
    straight = np.interp(times, times[~lost], truth[~lost])
    assert np.var((channel - truth)[lost]) < 0.1 * np.var((straight - truth)[lost])
    assert_array_equal(np.flatnonzero(np.isnan(channel)), range(3001, 3200))


@pytest.mark.parametrize("sweep", [10, 90])
def test_a_source_that_moves_is_not_trusted_as_several(sweep):
    wave = moving_wave(POSITIONS, [40, 40 + sweep], seconds=0.5, seed=0, **MEDIUM)
    assert "track_arrivals" in find(wave + hear(amplitudes=0, noise=0.05)).doubt


def test_sources_that_take_turns_do_not_move():
    doa = find(np.hstack([hear(azimuth, seed=azimuth) for azimuth in (20, 80, 140)]))
    assert (np.sort(doa.azimuth_deg).round().tolist(), doa.doubt) == ([20, 80, 140], "")
