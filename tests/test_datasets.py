"""The wind-tunnel excerpt, the script that makes it, and the ECG problem."""

from importlib import resources

import numpy as np
import pytest
import pywt

import rbcs
from rbcs.experiments import nmse
from rbcs.experiments.datasets import ecg_basis, ecg_problem, wind_tunnel
from tools import wind_tunnel as script


@pytest.mark.parametrize("frequency", [2000, 4000, 6000])
def test_wind_tunnel_focuses_on_the_trailing_edge(frequency):
    """Channel order, phase convention, wavelength and source plane must all be right for this."""
    recording = wind_tunnel(frequency)
    assert recording.y.shape == (56, 200)
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-0.6, 0.6, 49)] * 2))
    points = np.column_stack([x, y, np.full(x.size, recording.source_z)])
    distances = np.linalg.norm(recording.positions[:, None] - points, axis=2)
    steering = np.exp(-2j * np.pi * distances / recording.wavelength)
    power = (abs(steering.conj().T @ recording.y) ** 2).mean(axis=1)
    assert x[power.argmax()] == pytest.approx(-0.25, abs=0.03)
    assert abs(y[power.argmax()]) < 0.13
    wrong_sign = (abs(steering.T @ recording.y) ** 2).mean(axis=1)
    assert power.max() > 2 * wrong_sign.max()


@pytest.mark.parametrize("frequency", [4, 3000, "4000", None, np.nan, [2000, 4000]])
def test_wind_tunnel_refuses_other_frequencies(frequency):
    with pytest.raises(ValueError, match="frequency must be"):
        wind_tunnel(frequency)


def test_injecting_a_fault_leaves_the_next_load_clean():
    wind_tunnel().y[:] = 0
    assert wind_tunnel().y.all()


def test_licence_and_credit_lie_beside_the_excerpt():
    folder = resources.files("rbcs.experiments") / "data"
    assert "Acoular Development Team" in (folder / "wind_tunnel.LICENSE.txt").read_text("utf-8")
    credit = (folder / "wind_tunnel.CREDIT.txt").read_text("utf-8")
    assert all(f" {package} {script.VERSION} " in credit for package in script.SHA256)


def test_snapshots_keep_a_tone_in_its_bin_and_a_delay_as_a_negative_phase():
    time = np.arange(4 * script.BLOCK)[:, None] - [0, 1]
    cycles = script.BINS[1] / script.BLOCK
    low, middle, high = script.snapshots(np.cos(2 * np.pi * cycles * time))
    assert middle.shape == (2, 4)
    np.testing.assert_allclose(middle[1] / middle[0], np.exp(-2j * np.pi * cycles))
    np.testing.assert_allclose([low, high], 0, atol=1e-12)


def test_snapshots_of_white_noise_hold_the_power_of_one_band():
    samples = np.random.default_rng(0).standard_normal((500 * script.BLOCK, 4))
    power = np.mean(abs(script.snapshots(samples)) ** 2)
    assert power == pytest.approx(2 / script.BLOCK, rel=0.05)


def test_script_refuses_a_missing_or_different_wheel(tmp_path):
    with pytest.raises(SystemExit, match="is missing"):
        script.open_wheel(tmp_path, "acoular")
    (tmp_path / f"acoular-{script.VERSION}-py3-none-any.whl").write_bytes(b"truncated")
    with pytest.raises(SystemExit, match="SHA-256"):
        script.open_wheel(tmp_path, "acoular")


def test_ecg_coefficients_are_compressible_and_give_back_the_trace():
    basis, x = ecg_basis(), ecg_problem(seed=0).x
    np.testing.assert_allclose(basis.T @ basis, np.eye(512), atol=1e-10)
    trace = pywt.data.ecg()[:512] - pywt.data.ecg()[:512].mean()
    np.testing.assert_allclose(basis @ x, trace / np.linalg.norm(trace), atol=1e-10)
    assert np.sort(x**2)[-50:].sum() > 0.99


def test_ecg_problem_is_seeded_and_corrupts_only_the_rows_it_names():
    problem = ecg_problem(100, 7, seed=1)
    wrong = np.flatnonzero(~np.isclose(problem.y, problem.A @ problem.x))
    assert len(wrong) == 7
    np.testing.assert_array_equal(wrong, problem.outliers)
    np.testing.assert_array_equal(problem.y, ecg_problem(100, 7, seed=1).y)
    assert not np.allclose(problem.A, ecg_problem(100, 7, seed=2).A)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"M": 0}, "M must be"), ({"M": 10, "T": 11}, "cannot exceed"), ({"fault": "?"}, "fault")],
)
def test_ecg_problem_refuses_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ecg_problem(**arguments)


def test_rejecting_outliers_recovers_the_ecg():
    problem = ecg_problem(seed=0)
    assert nmse(rbcs.bp_rbcs(problem.A, problem.y, tol=1e-3).x, problem.x) < 0.05
    assert nmse(rbcs.sbl(problem.A, problem.y, tol=1e-3).x, problem.x) > 1
