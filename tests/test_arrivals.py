"""`find_arrivals`: samples as people have them, bad input, and measured recordings."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import rbcs
from rbcs.experiments.wideband import FAULTS, inject, plane_waves, scattered_sensors

pytestmark = pytest.mark.filterwarnings("error")
POSITIONS, BAND = scattered_sensors(6, 15, seed=1), (10, 40)


def hear(positions=POSITIONS, azimuths=70, **changes):
    usual = {"speed": 340, "rate": 200, "seconds": 20, "band": BAND, "noise": 0.3, "seed": 1}
    return plane_waves(positions, azimuths, **usual | changes)


SAMPLES = hear()


def find(samples=SAMPLES, **changes):
    usual = {"rate": 200, "positions": POSITIONS, "speed": 340, "band": BAND}
    return rbcs.find_arrivals(samples, **usual | changes)


def assert_finds(doa, faults=None, within=0.5):
    assert_allclose(doa.azimuth_deg, [70], atol=within)
    assert (doa.faults, doa.doubt, doa.converged) == (faults or {}, "", True)


def test_the_sensor_nearest_the_source_hears_it_first():
    sound, positions = np.random.default_rng(0).standard_normal(3000), np.round(POSITIONS / 3)
    doa = rbcs.find_arrivals(
        [np.roll(sound, -int(north)) for _, north in positions], 1, positions, 1
    )
    assert_allclose(doa.azimuth_deg, [90], atol=0.1)


def test_powers_are_variances_and_the_report_names_the_choices():
    doa = find(inject(3 * SAMPLES, {2: "reversed"}))
    assert_allclose([*doa.powers, doa.noise_variance], [9, 0.81], rtol=0.15)
    assert_allclose(doa.gains, [1, 1, -1, 1, 1, 1], atol=0.05)
    for words in "back-azimuth", "apparent speed", "reversed: 2", "Band: 10 to 40 Hz", "20 s":
        assert words in repr(doa)


@pytest.mark.parametrize(("speed", "elevation"), [(300, 0), (340, 50), (385, 20)])
def test_apparent_speed_and_the_elevation_that_it_implies(speed, elevation):
    doa = find(hear(speed=speed, elevations_deg=elevation))
    assert_finds(doa)
    assert_allclose(doa.apparent_speed, speed / np.cos(np.deg2rad(elevation)), rtol=0.01)
    assert abs(doa.elevation_deg - elevation) < 2 * doa.elevation_std_deg


@pytest.mark.parametrize("kind", FAULTS)
def test_each_fault_is_diagnosed(kind):
    assert_finds(find(inject(SAMPLES, {3: kind}, seed=0)), {3: kind})


def test_a_far_too_loud_sensor_is_called_loud_whatever_its_phase():
    assert_finds(find(hear(gains=[1, 1, 10 * np.exp(1j), 1, 1, 1])), {2: "loud"})


def test_sensors_are_judged_by_how_far_the_others_scatter():
    positions, phases = scattered_sensors(16, 15, seed=1), np.linspace(-0.9, 0.9, 16)
    gains = np.resize([0.6, 1, 1.4], 16) * np.exp(1j * phases)
    samples = inject(hear(positions, gains=gains), {7: "reversed"})
    assert_finds(find(samples, positions=positions), {7: "reversed"})


@pytest.mark.parametrize("hertz", [13.3, 25, 36.1])
@pytest.mark.parametrize("size", [2, 30])
def test_hum_on_one_channel_is_no_source(hertz, size):
    samples = SAMPLES[:4].copy()
    samples[1] += size * np.sin(2 * np.pi * hertz * np.arange(4000) / 200)
    doa = find(samples, positions=POSITIONS[:4])
    assert_finds(doa)
    assert_allclose([*doa.powers, doa.noise_variance], [1, 0.09], rtol=0.15)


def test_two_swapped_cables_are_pointed_out():
    positions = scattered_sensors(12, 15, seed=1)
    ends = np.argsort(positions @ [np.cos(1.2), np.sin(1.2)])[[0, -1]]
    samples = hear(positions)
    samples[ends] = samples[ends[::-1]]
    assert f"({min(ends)}, {max(ends)}) hear the wave" in find(samples, positions=positions).doubt


def test_a_sensor_with_a_wrong_clock_is_not_a_second_source():
    late = SAMPLES.copy()
    late[2] = np.roll(late[2], 4)
    assert_finds(find(late), {2: "unrelated"})


@pytest.mark.parametrize("seconds", [0.004, 0.006, 0.008, 0.01])
def test_a_slightly_wrong_clock_is_covered_by_the_error_bar_or_doubted(seconds):
    late, f = SAMPLES.copy(), np.fft.rfftfreq(4000, 1 / 200)
    late[2] = np.fft.irfft(np.fft.rfft(late[2]) * np.exp(-2j * np.pi * f * seconds))
    doa = find(late)
    assert not doa.explained or (abs(doa.azimuth_deg - 70) < 3 * doa.angle_std_deg).all()


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.permutations(range(6)), st.floats(0, 360), st.integers(-9, 9))
def test_order_rotation_origin_and_units_do_not_matter(order, turn, exponent):
    places = POSITIONS @ [1, 1j] * np.exp(1j * np.deg2rad(turn)) + 5e5 + 6e6j
    positions = np.column_stack([places.real, places.imag])[order]
    doa = find(10.0**exponent * inject(SAMPLES, {2: "reversed"})[order], positions=positions)
    assert_allclose((doa.azimuth_deg - turn) % 360, [70], atol=0.3)
    assert doa.faults == {order.index(2): "reversed"}


def test_integers_with_offset_and_drift_are_left_as_they_were():
    samples = (2000 * SAMPLES + 15_000 - 4 * np.arange(4000)).astype(np.int16)
    kept = samples.copy()
    assert_finds(find(samples))
    assert_array_equal(samples, kept)


@pytest.mark.parametrize("masked", [False, True])
def test_gaps(masked):
    lost = np.zeros(SAMPLES.shape, bool)
    lost[2, 500:1200], lost[4, 3000:3050], lost[5, ::97] = True, True, True
    integers = np.where(lost, -(2**31), 1000 * SAMPLES).astype(np.int32)
    doa = find(np.ma.array(integers, mask=lost) if masked else np.where(lost, np.nan, SAMPLES))
    assert_finds(doa)
    assert_array_equal(doa.missing, [2, 4, 5])


@pytest.mark.parametrize("value", [np.nan, 0, 7])
def test_a_silent_channel_is_dead(value):
    assert_finds(find(np.where(np.arange(6)[:, None] == 1, value, SAMPLES)), {1: "dead"})


def test_the_band_is_chosen_where_the_channels_agree():
    doa = find(band=None)
    assert_finds(doa)
    assert_allclose(doa.band, BAND, atol=4)


def test_what_leaks_from_a_pure_tone_is_no_source():
    leads = POSITIONS @ [np.cos(np.deg2rad(70)), np.sin(np.deg2rad(70))] / 340
    doa = find(np.cos(2 * np.pi * 23.37 * (np.arange(4000) / 200 + leads[:, None])))
    assert_finds(doa)
    assert_allclose(doa.powers, 0.5, rtol=0.05)


def test_a_burst_that_takes_a_third_of_the_window_to_cross():
    samples = hear(
        5 * POSITIONS, seconds=1.2, burst=0.05, noise=0.03, gains=np.linspace(0.5, 1.5, 6)
    )
    assert_finds(find(samples, positions=5 * POSITIONS))


def test_a_burst_at_the_very_start_is_not_taken_for_leakage():
    assert_finds(find(hear(burst=0.05, band=(10, 25), noise=1e-3)[:, 1970:]), within=1)


def test_mirror_images_are_reported_until_a_sector_decides():
    line = np.outer(4 * np.arange(6), [1, 0])
    with pytest.warns(UserWarning, match="mirror image.*70° from 290°") as said:
        assert "mirror image" in repr(find(hear(line), positions=line))
    assert said[0].filename == __file__
    assert_allclose(find(hear(line), positions=line, sector=(180, 0)).azimuth_deg, [290], atol=0.5)


def test_grating_lobes_are_reported_until_the_band_is_wide():
    square, narrow = 40 * np.array([[0, 0], [1, 0], [0, 1], [1, 1], [2, 1]]), (20, 20.4)
    with pytest.warns(UserWarning, match="grating lobe"):
        find(hear(square, band=narrow), positions=square, band=narrow)
    assert_finds(find(hear(square), positions=square))


def test_a_wave_far_slower_than_the_stated_speed_is_doubted():
    assert "speed" in find(speed=500).doubt


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"samples": SAMPLES.T}, "transposed"),
        ({"samples": SAMPLES[:, :20]}, "too short for the band"),
        ({"samples": SAMPLES + 0j}, "must be real"),
        ({"samples": 0 * SAMPLES}, "no signal"),
        ({"samples": np.nan * SAMPLES}, "no usable channel"),
        ({"band": (10, 150)}, "Nyquist"),
        ({"band": (40, 10)}, "band must be"),
        ({"positions": POSITIONS / 111e3 + [-176, 51]}, "look like degrees of latitude"),
        ({"positions": POSITIONS / 1000}, "kilometres"),
        ({"positions": POSITIONS / 1000, "band": None}, "kilometres"),
        ({"speed": 0.34}, "same unit"),
        ({"rate": 0}, "rate"),
        ({"rate": 0.2, "band": None}, "^rate = 0.2 allows"),
        ({"band": (0.01, 0.04)}, "^band holds .* in hertz"),
        ({"positions": 20 * POSITIONS, "speed": 68}, "lag by only .* centimetres"),
        ({"samples": np.broadcast_to(SAMPLES[:, :1], (6, 10**8))}, "Use track_arrivals"),
        ({"n_sources": 6}, "at most 5"),
        ({"sector": 90}, "sector must be"),
        ({"speed_tolerance": 15}, "share of the speed"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        find(**changes)


def test_adak(recording):
    doa = rbcs.find_arrivals(*recording("adak_infrasound"))
    assert doa.back_azimuth_deg[0] == pytest.approx(65, abs=2)
    assert (doa.faults, doa.explained) == ({1: "reversed"}, True)


@pytest.mark.parametrize("kind", [None, "reversed", "dead", "loud"])
@pytest.mark.parametrize(
    ("name", "azimuth", "within"), [("brp_infrasound", 202.5, 4), ("respeaker_one", 180, 6)]
)
def test_four_measured_channels_with_an_injected_fault(recording, name, azimuth, within, kind):
    for faults in [{m: kind} for m in range(4)] if kind else [{}]:
        doa = rbcs.find_arrivals(*recording(name).with_faults(faults))
        assert (doa.faults, doa.explained) == (faults, True)
        # Without its channel 1, BRP is nearly a line, and only the error bar holds.
        thin = (name, faults) == ("brp_infrasound", {1: "dead"})
        assert abs(doa.azimuth_deg[0] - azimuth) < (3 * doa.angle_std_deg[0] if thin else within)


@pytest.mark.parametrize("n_sources", [None, 2])
def test_two_talkers(recording, n_sources):
    doa = rbcs.find_arrivals(*recording("respeaker_two"), n_sources=n_sources)
    assert_allclose(np.sort(doa.azimuth_deg), [180, 225], atol=2 * doa.angle_std_deg.max())
    assert (doa.explained, doa.angle_std_deg.max() < 4) == (True, True)
