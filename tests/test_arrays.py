"""Steering matrices, the baselines, covariance input and the Cramér–Rao bound."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import rbcs
from rbcs.arrays.baselines import strongest_peaks

LINE = np.arange(12) / 2
seeds = given(st.integers(0, 2**32))
quick = settings(max_examples=15, deadline=None, derandomize=True)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def test_a_positive_angle_reaches_the_smallest_position_first():
    """From a tone delayed in time, through NumPy's FFT, with no steering vector in between."""
    speed, frequency, t = 340, 1000, np.arange(64) / 8000
    positions = np.array([0, 0.1, 0.25])
    delays = positions * np.sin(np.deg2rad(25)) / speed
    tone = np.fft.rfft(np.cos(2 * np.pi * frequency * (t - delays[:, None])))[:, 8]
    assert_allclose(tone / tone[0], rbcs.steering_matrix(positions, 25, speed / frequency)[:, 0])


@quick
@seeds
def test_line_far_and_near_field_share_one_convention(seed):
    rng = np.random.default_rng(seed)
    p, theta = rng.uniform(-2, 2, 6), rng.uniform(-1.5, 1.5, 4)
    u = np.column_stack([-np.sin(theta), np.cos(theta)])
    line = rbcs.steering_matrix(p, np.rad2deg(theta), 0.5)
    assert_allclose(rbcs.far_field_matrix(np.column_stack([p, 0 * p]), u, 0.5), line)

    sensors, u = rng.uniform(-1, 1, (6, 3)), rng.standard_normal((4, 3))
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    distant = 1e6 * rbcs.near_field_matrix(sensors, 1e6 * u, 0.5)
    assert_allclose(distant, rbcs.far_field_matrix(sensors, u, 0.5), atol=1e-4)


def test_direction_cosines_point_to_the_upper_side():
    assert_allclose(rbcs.far_field_matrix([[0, 0, 1]], [[0.6, 0]], 3.2), [[1j]], atol=1e-12)


def test_near_field_falls_with_distance():
    assert_allclose(rbcs.near_field_matrix([[3, 0]], [[0, 0, 4]], 20), [[-0.2j]], atol=1e-12)


def test_positions_may_be_a_row_or_a_column():
    for positions in (LINE[None], LINE[:, None], list(LINE)):
        assert rbcs.steering_matrix(positions, [1, 2], np.array([[1]])).shape == (12, 2)


def test_delay_and_sum_gives_the_power_of_a_lone_source_despite_a_missing_sensor():
    A = 2 * rbcs.steering_matrix(LINE, rbcs.sine_grid(48), 1)
    y = np.outer(A[:, 30], [3, 3j])
    y[4] = np.nan
    power = rbcs.delay_and_sum(A, y)
    assert power.argmax() == 30
    assert power[30] == pytest.approx(9)


def test_music_resolves_a_pair_that_delay_and_sum_merges():
    rng, angles = np.random.default_rng(0), np.arange(-10, 10, 0.25)
    y = rbcs.steering_matrix(LINE, [-2, 2], 1) @ gaussian(rng, 2, 200)
    y += 0.05 * gaussian(rng, 12, 200)
    A = rbcs.steering_matrix(LINE, angles, 1)
    assert_array_equal(angles[strongest_peaks(rbcs.music(A, y, 2), 2)], [-2, 2])
    assert abs(angles[rbcs.delay_and_sum(A, y).argmax()]) < 1


def test_peaks_include_ends_and_flat_tops_but_not_shoulders():
    assert_array_equal(strongest_peaks([3, 1, 2, 2, 0, 4, 4, 5], 9), [0, 2, 7])


@pytest.mark.parametrize(("L", "told"), [(3, 3), (3, 8), (40, 40), (40, 8)])
def test_snapshots_reproduce_the_covariance(L, told):
    y = gaussian(np.random.default_rng(1), 8, L)
    y[2] *= 1e9
    R = y @ y.conj().T / L
    found = rbcs.snapshots_from_covariance(R, told)
    assert found.shape == (8, told)
    assert_allclose(found @ found.conj().T / told, R, rtol=1e-9)


def test_a_dead_channel_becomes_a_missing_sensor():
    y = rbcs.snapshots_from_covariance([[2, 0, 1], [0, 0, 0], [1, 0, 2]], 2)
    assert np.isnan(y[1]).all()
    assert_allclose(y[::2] @ y[::2].T / 2, [[2, 1], [1, 2]])


@quick
@seeds
def test_the_bound_inverts_a_numerically_differentiated_fisher_matrix(seed):
    rng = np.random.default_rng(seed)
    K, L = rng.integers(1, 4, 2)
    p, x = rng.uniform(0, 9, 10), gaussian(rng, K, L)
    angles = np.array([-50, 5, 20])[:K] + rng.uniform(-5, 5, K)

    def mean(parameters):
        real, imaginary = parameters[K:].reshape(2, K, L)
        return (rbcs.steering_matrix(p, parameters[:K], 1.5) @ (real + 1j * imaginary)).ravel()

    truth = np.concatenate([angles, x.real.ravel(), x.imag.ravel()])
    J = np.array([mean(truth + h) - mean(truth - h) for h in 1e-5 * np.eye(len(truth))]) / 2e-5
    fisher = 2 / 0.3 * (J.conj() @ J.T).real
    expected = np.sqrt(np.linalg.inv(fisher).diagonal()[:K])
    assert_allclose(rbcs.cramer_rao_bound(p, angles, 1.5, x, 0.3), expected, rtol=1e-5)


def test_the_bound_is_infinite_at_end_fire_and_for_a_silent_source():
    bound = rbcs.cramer_rao_bound(0.8 * LINE, [-20, 10, 90], 1, [0, 1, 1], 0.1)
    assert_array_equal(np.isinf(bound), [True, False, True])


@pytest.mark.parametrize(
    ("function", "arguments", "cause"),
    [
        (rbcs.angle_grid, [1], "n_points"),
        (rbcs.sine_grid, [2.5], "n_points"),
        (rbcs.steering_matrix, [np.ones((4, 2)), 0, 1], "positions.*far_field_matrix"),
        (rbcs.steering_matrix, [LINE, np.nan, 1], "angles_deg must be finite"),
        (rbcs.steering_matrix, [LINE, 0, 0], "wavelength"),
        (rbcs.far_field_matrix, [np.ones((3, 5)), [0, 0, 1], 1], "positions.*transposed"),
        (rbcs.far_field_matrix, [np.ones((5, 3)), [30, 45], 1], "unit circle"),
        (rbcs.far_field_matrix, [np.ones((5, 3)), [0, 0, 0.5], 1], "unit vectors"),
        (rbcs.near_field_matrix, [np.eye(3), [0, 1, 0], 1], r"points\[0\] is at positions\[1\]"),
        (rbcs.music, [np.eye(4), np.ones(4), 2], "2 snapshots"),
        (rbcs.delay_and_sum, [np.eye(4), np.ones((9, 4))], "transposed"),
        (rbcs.snapshots_from_covariance, [np.ones((2, 3)), 9], "square"),
        (rbcs.snapshots_from_covariance, [[[2, 1j], [1j, 2]], 9], "Hermitian"),
        (rbcs.snapshots_from_covariance, [[[1, 2], [2, 1]], 9], "negative eigenvalue"),
        (rbcs.snapshots_from_covariance, [[[0, 1], [1, 0]], 9], "autocorrelations"),
        (rbcs.snapshots_from_covariance, [[[0, 1], [1, 2]], 9], "autocorrelations"),
        (rbcs.snapshots_from_covariance, [np.eye(4), 2], "rank 4"),
        (rbcs.cramer_rao_bound, [LINE, [0, 9], 1, [1], 1], "amplitudes"),
        (rbcs.cramer_rao_bound, [LINE, [9, 9], 1, [1, 1], 1], "cannot tell apart"),
        (rbcs.cramer_rao_bound, [LINE[:2], [0, 9], 1, [1, 1], 1], "too many"),
    ],
)
def test_bad_input_names_its_cause(function, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        function(*arguments)
