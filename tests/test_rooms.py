"""Reverberation, bearings that mean nothing, and the limit of the search."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rbcs
from benchmarks.rooms import match
from benchmarks.scenes import normal
from rbcs.arrays.fitting import effort
from rbcs.experiments.room import in_a_room
from rbcs.experiments.wideband import inject, plane_waves

pytestmark = pytest.mark.filterwarnings("error")
AIR = {"speed": 343, "rate": 16_000, "band": (300, 3500)}


def ring(M, radius):
    turns = 2 * np.pi * np.arange(M) / M
    return radius * np.column_stack([np.cos(turns), np.sin(turns)])


FOUR, SIX = ring(4, 0.032), ring(6, 0.0463)


def find(samples, positions, **options):
    return rbcs.find_arrivals(samples, positions=positions, **AIR, **options)


def test_talkers_in_a_room_are_found_explained_and_mostly_counted():
    counted = 0
    for seed in range(9):
        azimuths = np.array([20, 100, 230])[: 1 + seed % 3]
        doa = find(in_a_room(SIX, azimuths, seconds=2, reverberation=1.5, seed=seed, **AIR), SIX)
        rows, errors = match(doa.azimuth_deg, azimuths)
        assert (len(rows), doa.faults) == (len(azimuths), {})
        assert (errors < np.minimum(3 * doa.angle_std_deg[rows], 10)).all()
        counted += doa.explained and len(doa.powers) == len(azimuths)
    assert counted >= 7  # a strong echo can pass for a talker


def test_coarse_bearings_are_not_trusted_for_a_count():
    samples = in_a_room(SIX, 70, seconds=2, reverberation=1.5, seed=1, **AIR)  # with a false source
    assert "too coarse" in find(samples, SIX).doubt


def test_reverberation_widens_the_error_bar():
    rooms = (in_a_room(SIX, 70, seconds=2, reverberation=size, seed=0, **AIR) for size in (0, 1, 2))
    dry, live, cavernous = (find(samples, SIX).angle_std_deg[0] for samples in rooms)
    assert 10 * dry < live < cavernous < 10


def test_reverberation_follows_the_spectrum_of_its_source():
    samples = in_a_room(SIX, 70, seconds=2, reverberation=1.5, noise=0, seed=0, **AIR)
    f = np.fft.rfftfreq(32_000, 1 / 16_000)
    samples = np.fft.irfft(np.fft.rfft(samples) / (1 + (f / 500) ** 3))
    doa = find(samples + 0.05 * np.random.default_rng(0).standard_normal(samples.shape), SIX)
    assert (len(doa.powers), doa.set_aside, doa.doubt) == (1, (), "")


def test_the_ceilings_echo_is_set_aside_unless_the_count_is_given():
    samples = in_a_room(SIX, 70, seconds=2, ceiling=0.9, seed=0, **AIR)
    doa, told = find(samples, SIX), find(samples, SIX, n_sources=2)
    assert_allclose(doa.azimuth_deg, [70], atol=3)
    assert (doa.doubt, len(doa.set_aside)) == ("", 1)
    assert "an echo" in repr(doa)
    assert (len(told.powers), told.set_aside) == (2, ())


def test_three_talkers_fill_four_microphones():
    doa = find(in_a_room(FOUR, [20, 140, 250], seconds=2, seed=0, **AIR), FOUR)
    assert_allclose(np.sort(doa.azimuth_deg), [20, 140, 250], atol=10)
    assert "there may be more" in doa.doubt


@pytest.mark.parametrize("m", range(4))
def test_one_reversed_microphone_of_four_is_named_alone(m):
    samples = in_a_room(FOUR, 70 + 50 * m, seconds=2, reverberation=2, seed=m, **AIR)
    doa = find(inject(samples, {m: "reversed"}), FOUR)
    assert doa.faults == {m: "reversed"}
    assert abs(doa.azimuth_deg[0] - 70 - 50 * m) < 3 * doa.angle_std_deg[0]


def test_a_source_overhead_has_no_bearing():
    rng = np.random.default_rng(0)
    doa = rbcs.estimate_doa(normal(rng, 1, 50) + 0.1 * normal(rng, 6, 50), ring(6, 0.4), 1)
    assert doa.elevation_deg > 85
    assert "undetermined" in doa.doubt


@pytest.mark.parametrize(("M", "radius", "distance"), [(8, 0.2, 0.5), (6, 0.05, 0.3)])
def test_a_near_source_is_not_trusted_as_several(M, radius, distance):
    rng, positions = np.random.default_rng(0), ring(M, radius)
    f, paths = np.fft.rfftfreq(16_000, 1 / 16_000), abs(positions @ [1, 1j] - distance * 1j**0.8)
    sound = np.fft.rfft(rng.standard_normal(16_000)) * np.exp(
        -2j * np.pi * np.outer(paths / 343, f)
    )
    samples = np.fft.irfft(sound) * distance / paths[:, None]
    doa = find(samples + 0.03 * rng.standard_normal(samples.shape), positions)
    assert not doa.explained or len(doa.powers) == 1


@pytest.mark.parametrize(("tilt", "roughness"), [(10, 0), (25, 0), (25, 0.001)])
def test_a_tilted_flat_array_warns_of_its_mirror_azimuth(tilt, roughness):
    (x, y), turn = ring(8, 0.1).T, np.deg2rad(tilt)
    rough = roughness * (-1) ** np.arange(8)
    positions = np.column_stack([x * np.cos(turn), y, x * np.sin(turn) + rough])
    samples = plane_waves(positions, 57, elevations_deg=-35, seconds=1, noise=0.1, seed=0, **AIR)
    with pytest.warns(UserWarning, match="mirror image.*57°"):
        find(samples, positions)


def test_noise_on_all_channels_puts_no_sensor_out_of_step():
    samples = plane_waves(SIX, 70, seconds=1, noise=0.05, seed=0, **AIR)
    doa = find(samples + 2 * np.random.default_rng(1).standard_normal(16_000), SIX)
    assert_allclose(doa.azimuth_deg, [70], atol=1)
    assert doa.doubt == ""


@pytest.mark.parametrize("n_sources", [None, 6])
def test_a_search_that_reaches_its_limit_says_so(monkeypatch, n_sources):
    rng, positions = np.random.default_rng(0), np.arange(24) / 2
    y = rbcs.steering_matrix(positions, np.linspace(-50, 50, 6), 1) @ normal(rng, 6, 30)
    y[9] = 0
    y += 0.03 * normal(rng, 24, 30)
    whole = rbcs.estimate_doa(y, positions, 1, n_sources)
    assert (len(whole.powers), whole.explained, whole.converged) == (6, True, True)
    monkeypatch.setattr(effort, "SEARCH_STEPS", (4, 4))
    doa = rbcs.estimate_doa(y, positions, 1, n_sources)
    assert len(doa.powers) == 6 if n_sources else len(doa.powers) < 6
    assert "reached its limit" in doa.doubt
    assert (doa.faults, doa.converged) == ({9: "dead"}, False)
