"""`track_arrivals`: events that come and go, sensors that fail, and long records."""

import tracemalloc

import matplotlib.pyplot as plt
import numpy as np
import pytest
from conftest import field_file
from numpy.testing import assert_allclose, assert_array_equal

import rbcs
from benchmarks.tracking import measured
from rbcs.experiments.wideband import FAULTS, inject, moving_wave, plane_waves, scattered_sensors

pytestmark = pytest.mark.filterwarnings("error")
POSITIONS, MEDIUM = scattered_sensors(6, 15, seed=1), {"rate": 200, "speed": 340, "band": (10, 40)}
SIZE, AZIMUTHS = 800, [None, 70, 70, None, None, 200, 200, 200, 310, None]


def hear(azimuths=AZIMUTHS, positions=POSITIONS, noise=0.3):
    """A window of 4 s for each entry, which is an azimuth, several, or None."""
    options = {"seconds": 4, "noise": noise, **MEDIUM}
    return np.hstack(
        [
            plane_waves(positions, each or 0, amplitudes=each is not None, seed=n, **options)
            for n, each in enumerate(azimuths)
        ]
    )


SAMPLES = hear()


def follow(samples=SAMPLES, **changes):
    usual = {"positions": POSITIONS, "window": 4, "progress": False}
    return rbcs.track_arrivals(samples, **MEDIUM | usual | changes)


def assert_follows(track, azimuths=AZIMUTHS, within=1.5):
    for doa, truth in zip(track.windows, azimuths, strict=True):
        assert doa.explained == (truth is not None)
        assert_allclose(np.sort(doa.azimuth_deg), np.ravel(truth or []), atol=within)


@pytest.mark.parametrize("band", [(10, 40), None])
def test_events_come_and_go(band):
    track = follow(band=band)
    assert_follows(track)
    assert_allclose(track.times, 2 + 4 * np.arange(10))
    assert_allclose(track.windows[1].band, (10, 40), atol=8)
    assert_allclose(
        [*track.windows[1].powers, *track.windows[1].apparent_speed], [1, 340], rtol=0.2
    )
    assert repr(track) == "Windows: 10, of which 6 have a source\nFaulty sensors: none"


def test_steps_that_are_no_whole_number_of_samples_do_not_drift():
    times = follow(SAMPLES[:, :1200], step=0.3333).times
    assert_allclose(times, 2 + 0.3333 * np.arange(7), atol=0.5 / 200)


@pytest.mark.parametrize("M", [4, 6])
@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_learned_from_the_record_and_a_quiet_window_blames_nobody(kind, M):
    track = follow(inject(SAMPLES[:M], {1: kind}, seed=0), positions=POSITIONS[:M])
    assert_follows(track, within=4)
    assert track.faults == {1: kind}
    for doa, azimuth in zip(track.windows, AZIMUTHS, strict=True):
        assert doa.faults == ({1: kind} if azimuth else {})
        assert (doa.outliers.tolist(), doa.missing.tolist()) == (list(doa.faults), [])


@pytest.mark.parametrize("kind", ["reversed", "dead", "unrelated"])
@pytest.mark.parametrize("since", [3, 8])
def test_a_sensor_that_fails_on_the_way(kind, since):
    azimuths = list(range(20, 340, 27))
    samples = hear(azimuths)
    samples[:, since * SIZE :] = inject(samples[:, since * SIZE :], {4: kind}, seed=0)
    track = follow(samples)
    assert_follows(track, azimuths)
    assert track.faults == track.windows[-1].faults == {4: kind}


@pytest.mark.parametrize("clearer", [0, 1])
def test_each_window_knows_which_way_round_a_sensor_was(clearer):
    halves = [hear([70] * 4, noise=0.1 if half == clearer else 0.5) for half in (0, 1)]
    track = follow(np.hstack([halves[0], inject(halves[1], {4: "reversed"})]))
    assert [doa.faults for doa in track.windows] == [{}] * 4 + [{4: "reversed"}] * 4
    assert_allclose([doa.gains[4] for doa in track.windows], [1] * 4 + [-1] * 4, atol=0.3)


def test_one_bad_window_does_not_condemn_a_sensor():
    samples = SAMPLES.copy()
    samples[3, 6 * SIZE : 7 * SIZE] *= 10
    track = follow(samples)
    assert_follows(track)
    assert (track.faults, track.windows[6].faults) == ({}, {})
    assert track.windows[6].set_aside[0].startswith("sensor 3, which looked loud")


def test_uneven_noise_alone_is_neither_source_nor_fault():
    track = follow(hear([None] * 6) * np.array([[1], [3], [1], [0.5], [1.5], [1]]))
    assert_follows(track, [None] * 6)
    assert track.faults == {}


def test_a_channel_that_never_recorded_is_dead_even_in_a_quiet_record():
    assert follow(inject(hear([None] * 3), {2: "dead"})).faults == {2: "dead"}


@pytest.mark.parametrize("turn", [6, 15])
def test_a_source_that_turns_within_a_window_is_one(turn):
    wave = moving_wave(POSITIONS, [20, 20 + 6 * turn], seconds=24, seed=0, **MEDIUM)
    track = follow(wave + hear([None] * 6, noise=0.05))
    assert_follows(track, 20 + turn * (np.arange(6) + 0.5))


def test_two_at_once():
    azimuths = [(40, 130), 130, (130, 250)]
    assert_follows(follow(hear(azimuths)), azimuths)


def test_gaps_clicks_and_common_noise_cost_only_their_own_windows():
    samples = SAMPLES + 0.5 * np.random.default_rng(0).standard_normal(SAMPLES.shape[1])
    samples[:, 100::1000] = 500
    samples[:, 5 * SIZE : 6 * SIZE] = samples[1:, 6 * SIZE : 7 * SIZE] = np.nan
    track = follow(samples)
    assert_follows(track, [*AZIMUTHS[:5], None, None, *AZIMUTHS[7:]])
    assert (track.faults, track.windows[0].set_aside[0]) == ({}, "1 click, on all channels")


def test_a_line_warns_once_until_a_sector_decides():
    line = np.outer(4 * np.arange(6), [1, 0])
    samples = hear([70, 120], line)
    with pytest.warns(UserWarning, match="mirror image") as said:
        follow(samples, positions=line)
    assert [each.filename for each in said] == [__file__]
    assert_follows(follow(samples, positions=line, sector=(180, 0)), [290, 240])


def test_a_mapped_file_is_read_a_window_at_a_time(tmp_path):
    samples = np.memmap(tmp_path / "raw", np.int16, "w+", shape=(2_000_000, 6)).T
    samples[:, -SAMPLES.shape[1] :] = 1000 * SAMPLES
    tracemalloc.start()
    track = follow(samples, step=(2_000_000 - 2 * SIZE) / 200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_follows(track, [None, 310])
    assert peak < samples.nbytes


def test_the_progress_bar_counts_windows(capsys):
    follow(SAMPLES[:, : 3 * SIZE], progress=True)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize("azimuths", [[None, 70, 200], [None]])
def test_the_plot_has_a_dot_for_each_source(azimuths):
    fig = follow(hear(azimuths)).plot()
    dots = [dot for bars in fig.axes[0].containers for dot in bars[0].get_xydata().round()]
    assert_array_equal(dots, [[6, 20], [10, 250]][: len(azimuths) - 1])
    assert fig.data_url()
    plt.close(fig)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"window": 800}, "window is 800 s, but samples last only 40 s"),
        ({"window": 0.05}, "window is 0.05 s, which is too short for the band"),
        ({"window": 1e-9, "band": None}, "window is .* too short"),
        ({"window": -1}, "window must be"),
        ({"samples": 0 * SAMPLES}, "no signal"),
        ({"step": 0}, "step must be"),
        ({"step": 1e-4}, "less than one sample"),
        ({"samples": SAMPLES.T}, "transposed"),
        ({"samples": SAMPLES + 0j}, "must be real"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        follow(**changes)


def test_adak():
    folder = field_file("adak_infrasound.npz", "see docs/arrays.md").parent
    record, truth = measured(folder, "adak_infrasound")
    track = rbcs.track_arrivals(*record, window=30, progress=False)
    assert track.faults == {1: "reversed"}
    found = [track.windows[n].azimuth_deg[0] for n in np.flatnonzero(np.isfinite(truth))]
    assert_allclose(found, 25, atol=3)
