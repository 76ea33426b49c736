"""`find_arrivals` on ObsPy's Streams, for which plain objects with the same fields stand in."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rbcs
from rbcs.arrays.input.streams import as_channels
from rbcs.experiments.wideband import plane_waves, scattered_sensors

pytestmark = pytest.mark.filterwarnings("error")
POSITIONS, RATE, BAND, EPOCH_NS = scattered_sensors(6, 15, seed=1), 100, (10, 40), 15 * 10**17
# Sampled ten times as often, so that a trace can start at any tenth of a sample.
FINE = plane_waves(
    POSITIONS, 70, speed=340, rate=10 * RATE, seconds=20, band=BAND, noise=0.1, seed=1
)
COUNTS = (1000 * FINE + 5000).astype(np.int32)


def trace(m, start=0, end=2000, rate=RATE, late=0, data=None):
    """Sensor m from one time to another, in samples. Its clock is `late` seconds wrong."""
    data = COUNTS[m, round(10 * start) : round(10 * end) : 10] if data is None else data
    time = SimpleNamespace(ns=EPOCH_NS + round((start / RATE + late) * 1e9))
    stats = SimpleNamespace(starttime=time, sampling_rate=rate)
    return SimpleNamespace(id=f"XX.S{m}..BDF", data=data, stats=stats)


def with_gap(m):
    data = trace(m).data.copy()
    data[900:1000] = -(2**31)
    return np.ma.masked_equal(data, -(2**31))


def find(samples, positions=POSITIONS):
    return rbcs.find_arrivals(samples, RATE, positions, 340, BAND)


def read(samples):
    channels = as_channels(samples, RATE, 6)
    return channels.read(0, channels.length)


def assert_right(doa):
    assert_allclose(doa.azimuth_deg, [70], atol=0.2)
    assert_allclose(doa.gains, 1, atol=0.05)
    assert (doa.faults, doa.doubt) == ({}, "")


WHOLE = [trace(m) for m in range(6)]


@pytest.mark.parametrize(
    "traces",
    [
        [trace(m, start, 1990 + m) for m, start in enumerate([0, 2, 1, 0, 2, 0])],
        [trace(m, start) for m, start in enumerate([0.3, 2.5, 1.7, 0, 0.9, 30.4])],
        [trace(0, 0.4, 900), *WHOLE[1:], trace(0, 1000.4)],
        [trace(0), *(trace(m, 900, 1300) for m in range(1, 6))],
        [trace(m, data=with_gap(m)) for m in range(6)],
    ],
    ids=["unequal ends", "fractions of a sample", "not merged", "one long trace", "masked"],
)
def test_a_stream_is_aligned(traces):
    assert_right(find(SimpleNamespace(traces=traces)))


def test_a_track_and_a_beam_are_aligned_too():
    starts = [0.3, 0.5, 0, 0.7, 0.9, 0.4]
    traces = [trace(0, 0.3, 900), *(trace(m, starts[m]) for m in range(1, 6)), trace(0, 1100.3)]
    track = rbcs.track_arrivals(traces, RATE, POSITIONS, 340, BAND, window=4, progress=False)
    assert_allclose([doa.azimuth_deg[0] for doa in track.windows], 70, atol=0.5)
    assert (track.faults, track.windows[2].missing.tolist()) == ({}, [0])

    medium = {"speed": 340, "rate": 10 * RATE, "seconds": 20, "band": BAND}
    *waves, truth = plane_waves([*POSITIONS, POSITIONS.mean(axis=0)], 70, seed=1, **medium)
    traces = [trace(m, t, data=waves[m][round(10 * t) :: 10]) for m, t in enumerate(starts)]
    (signal,) = rbcs.beamform(traces, RATE, POSITIONS, 340, track.windows[0])
    assert np.var((signal - truth[3::10])[50:-50]) < 1e-3


def test_positions_follow_the_first_appearance_of_each_id():
    order = [4, 2, 5, 0, 3, 1]
    traces = [trace(m, 1000) for m in order] + [trace(m, 0, 1000) for m in range(6)]
    assert_array_equal(read(traces), COUNTS[order, ::10])


def test_a_stream_reordered_by_merge_draws_a_warning_and_a_list_does_not():
    order = [2, 0, 1, 3, 4, 5]
    merged = [trace(2, data=with_gap(2)), *(trace(m) for m in order[1:])]
    with pytest.warns(UserWarning, match=r"order, XX.S2..BDF, XX.S0.*stream.sort") as caught:
        assert_right(find(SimpleNamespace(traces=merged), POSITIONS[order]))
    assert caught[0].filename == __file__
    assert_right(find(merged, POSITIONS[order]))


def test_an_overlap_is_a_gap_only_where_the_traces_differ():
    other = trace(1, 100, 103, data=trace(1, 100, 103).data + np.array([0, 1, 0]))
    values = read([*WHOLE, trace(0, 50, 500), other, trace(1, 90, 110)])
    assert_array_equal(np.argwhere(np.isnan(values)), [[1, 101]])


@pytest.mark.parametrize("absent", [trace(5, 0, 0), trace(5, late=3600)])
def test_a_sensor_with_no_samples_at_the_time_is_missing(absent):
    doa = find([*WHOLE[:5], absent])
    assert (doa.faults, doa.missing.tolist()) == ({5: "dead"}, [5])


@pytest.mark.parametrize("pack", [list, np.array])
def test_rows_with_masks_keep_their_gaps(pack):
    doa = find(pack([with_gap(m) if m == 2 else trace(m).data for m in range(6)]))
    assert_right(doa)
    assert_array_equal(doa.missing, [2])


def test_clipping_at_the_least_integer_is_no_gap():
    clipped = np.clip(2.0**31 * FINE, -(2**31), 2**31 - 1).astype(np.int32)
    assert_array_equal(read(clipped), clipped)


@pytest.mark.parametrize(
    ("traces", "cause"),
    [
        ([*WHOLE[:5], trace(5, rate=50)], "rate is 100.0, but XX.S5..BDF has 50"),
        ([*WHOLE[:5], trace(5, rate=100.01)], "stream.resample"),
        (WHOLE[:5], "6 positions, but has 5: XX.S0..BDF, XX.S1"),
        ([trace(0, 0, 900), *WHOLE[1:], trace(0, 1000.4)], "clock of XX.S0..BDF jumps"),
        ([trace(m, late=60 * m) for m in range(6)], "one stretch of time"),
        ([*WHOLE, *(trace(m, late=1e8) for m in range(6))], "one event"),
        ([trace(m, 0, 0) for m in range(6)], "one stretch of time"),
        ([trace(m, data=1j * FINE[m]) for m in range(6)], "must be real"),
    ],
)
def test_a_stream_that_cannot_be_read_says_what_to_do(traces, cause):
    with pytest.raises(ValueError, match=cause):
        find(traces)
