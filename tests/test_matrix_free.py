"""The loop without matrices: its parts against exact algebra, and `recover` on images."""

import numpy as np
import pylops
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import rbcs
from rbcs.experiments import nmse
from rbcs.experiments.fista import fista
from rbcs.experiments.imaging import imaging_problem
from rbcs.foundations.operators import as_matrix
from rbcs.solvers.matrix_free.gaussian import Posterior, own_share
from rbcs.solvers.passing_checks import has_local_columns
from rbcs.solvers.products import checked_products, gaussian
from rbcs.updates import update_x


def posteriors(seed, dtype):
    """Return the same q(x) by products and by chapter 4's algebra, and its A and y."""
    rng, dtype = np.random.default_rng(seed), np.dtype(dtype)
    A, y = gaussian(rng, 12 * 20, dtype).reshape(12, 20), gaussian(rng, 12, dtype)
    z, alpha = rng.uniform(0.1, 1, 12), rng.lognormal(0, 1, 20)
    ours = Posterior(checked_products(A, rng), 3 * z, alpha, 3 * z @ abs(A) ** 2)
    return ours, update_x(A, y, alpha, 3, z), A, y


@settings(deadline=None, derandomize=True, max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([float, complex]))
def test_conjugate_gradients_find_the_mean_to_a_fraction_of_its_error_bar(seed, dtype):
    ours, exact, _, y = posteriors(seed, dtype)
    error = ours.mean(y, np.zeros(20, dtype), 40) - exact.mean
    assert np.max(abs(error) / np.sqrt(exact.variance)) < 0.1


@pytest.mark.parametrize("dtype", [float, complex])
def test_probes_average_to_the_exact_variances_and_leverages(dtype):
    ours, exact, _, y = posteriors(0, dtype)
    rng = np.random.default_rng(1)
    probes = [ours.probe(rng, y.dtype, 40) for _ in range(1500)]
    x, fitted, residual = (np.mean(each, axis=0) for each in zip(*probes, strict=True))
    np.testing.assert_allclose(x, exact.variance, rtol=0.15)
    np.testing.assert_allclose(fitted, exact.covariance.fitted_diagonal, rtol=0.15)
    leverage = ours.weight * exact.covariance.fitted_diagonal
    np.testing.assert_allclose(residual, 1 - leverage, rtol=0.15)


def test_the_share_reproduces_the_number_of_determined_coefficients():
    energy, alpha = np.random.default_rng(0).lognormal(size=(2, 50))
    assert own_share(energy, alpha, np.sum(energy / (energy + 5 * alpha))) == pytest.approx(
        0.2, 1e-4
    )
    assert own_share(energy, alpha, 51) == 1


@pytest.mark.parametrize("is_shaped", [True, False])
@pytest.mark.parametrize(
    ("kind", "picture", "basis", "least_psnr"),
    [
        ("inpainting", "camera", "cosines", 22),
        ("inpainting", "aero", "db4", 22),
        ("blur", "camera", "db4", 22),
        ("blur", "ascent", "cosines", 22),
        ("blur", "stars", "pixels", 40),
        ("ct", "camera", "haar", 21),
        ("mri", "aero", "haar", 22),
        ("mri", "phantom", "haar", 19),
    ],
)
def test_an_image_is_restored_with_honest_error_bars(kind, picture, basis, least_psnr, is_shaped):
    p = imaging_problem(kind, picture, basis)
    fit = rbcs.recover(p.A, p.y, shape=p.shape if is_shaped else None)
    assert fit.explained
    assert p.psnr(fit.x) > least_psnr
    assert np.mean(abs(fit.x - p.x) < 1.96 * fit.x_std) > 0.8
    assert len(np.setdiff1d(fit.outliers, p.outliers)) < 0.05 * len(p.y)


@pytest.mark.parametrize("basis", ["haar", "db2", "db4"])
def test_the_centre_of_k_space_is_kept(basis):
    p = imaging_problem("mri", "aero", basis)
    fit = rbcs.recover(p.A, p.y, shape=p.shape)
    assert 0 not in fit.outliers
    assert p.image(fit.x).mean() == pytest.approx(p.image(p.x).mean(), rel=0.01)


def test_dead_detectors_at_the_centre_are_not_taken_for_a_ring():
    p = imaging_problem("ct", "phantom", "haar")
    is_dead = np.isin(np.arange(len(p.y)) % 96, [45, 50])
    fit = rbcs.recover(p.A, np.where(is_dead, 0, p.y), shape=p.shape)
    assert fit.inlier_probability[is_dead].max() < 0.5


def test_a_stored_scan_keeps_its_good_rows():
    """The search alone calls the centre of k-space garbage."""
    p = imaging_problem("mri", "phantom", "haar", side=32)
    fit = rbcs.recover(as_matrix(p.A), p.A @ p.x)
    assert len(fit.outliers) <= 2
    zero_filled = p.A.H @ (p.A @ p.x)
    assert p.psnr(fit.x) > p.psnr(zero_filled) or not fit.explained


@pytest.mark.parametrize("basis", ["haar", "pixels"])
def test_a_small_scan_is_not_searched_even_if_doubted(basis, capsys):
    p = imaging_problem("ct", "phantom", basis, side=32)
    rbcs.recover(p.A, p.y, progress=True)
    assert "search" not in capsys.readouterr().err


def test_k_space_has_local_columns_and_a_random_matrix_has_not():
    rng = np.random.default_rng(0)
    scans = [imaging_problem("mri", "ascent", "db2", seed=seed) for seed in range(8)]
    assert all(has_local_columns(checked_products(p.A, rng), p.y, rng) for p in scans)
    for dtype in map(np.dtype, 4 * [float, complex]):
        A, y = gaussian(rng, 200 * 600, dtype).reshape(200, 600), gaussian(rng, 200, dtype)
        assert not has_local_columns(checked_products(A, rng), y, rng)


def test_stars_without_noise():
    p = imaging_problem("blur", "stars", "pixels")
    y = p.A @ p.x
    y[p.outliers] = p.y[p.outliers]
    assert nmse(rbcs.recover(p.A, y, shape=p.shape).x, p.x) < 1e-3


def test_too_few_readings_of_an_image_are_doubted():
    p = imaging_problem("mri", "phantom", "pixels")
    assert "undetermined" in rbcs.recover(p.A, p.y).doubt


def test_units_and_missing_or_huge_readings_do_not_matter():
    p = imaging_problem("blur", "camera", "cosines")
    y = 1e-40 * p.y
    y[:3], y[100:110] = 1e20, np.nan
    fit = rbcs.recover(1e25 * p.A, y, shape=p.shape)
    assert fit.explained
    assert fit.missing.tolist() == list(range(100, 110))
    assert p.psnr(1e65 * fit.x) > 22


def test_rows_that_a_mask_sets_to_zero_are_not_readings():
    p = imaging_problem("blur", "camera", "cosines")
    mask = np.random.default_rng(0).random(len(p.y)) < 0.5
    masked = aslinearoperator(sparse.diags_array(1.0 * mask)) @ p.A
    fit = rbcs.recover(masked, mask * p.y, shape=p.shape)
    assert fit.noise_variance > 0.5 * p.noise_variance
    assert fit.inlier_probability[~mask].min() == 1


@pytest.mark.parametrize(
    ("shape", "message"),
    [((64, 63), "4032 coefficients.*4096 columns"), ((64, 64.0), "shape"), ("big", "shape")],
)
def test_a_bad_shape_is_named(shape, message):
    p = imaging_problem("blur", "camera", "cosines")
    with pytest.raises(ValueError, match=message):
        rbcs.recover(p.A, p.y, shape=shape)


def spikes():
    A, x = gaussian_filter1d(np.eye(256), 3, mode="wrap"), np.zeros(256)
    x[[20, 26, 90, 140, 145, 200]] = 1, 2, 1.5, 1, 1, 2
    return A, A @ x + 1e-3 * np.random.default_rng(0).standard_normal(256), x


@pytest.mark.parametrize("shape", [None, 256])
def test_a_small_sparse_problem_is_still_searched(shape, capsys):
    A, y, x = spikes()
    fit = rbcs.recover(A, y, shape=shape, progress=True)
    assert fit.support.tolist() == np.flatnonzero(x).tolist()
    assert "search" in capsys.readouterr().err


def test_a_small_operator_needs_no_adjoint_and_may_reuse_its_output():
    (A, y, x), out = spikes(), np.empty(256)
    for adjoint in None, lambda s: 2 * A.T @ s:
        operator = LinearOperator(A.shape, lambda v: np.dot(A, v, out=out), adjoint, dtype=float)
        assert nmse(rbcs.recover(operator, y).x, x) < 1e-4


def test_a_wide_operator_with_a_wrong_adjoint_gives_its_own_matrix():
    A = np.random.default_rng(0).standard_normal((5, 9))
    for adjoint in A.T.dot, (1.0001 * A.T).dot, None:
        np.testing.assert_array_equal(as_matrix(LinearOperator(A.shape, A.dot, adjoint)), A)


@pytest.mark.parametrize("N", [128, 8192])
def test_a_real_input_fft_is_solved_and_its_inverse_refused(N):
    rng, F = np.random.default_rng(0), pylops.signalprocessing.FFT(N, real=True, dtype=float)
    A = pylops.Restriction(N // 2 + 1, rng.permutation(N // 2)[: N // 4], dtype=complex) @ F
    x = 3.0 * (rng.permutation(N) < 3)
    assert nmse(rbcs.recover(A, A @ x).x, x) < 1e-8
    with pytest.raises(ValueError, match="linear over the reals only"):
        rbcs.recover(F.H, x)


@pytest.mark.parametrize("kind", ["inpainting", "blur", "ct", "mri"])
@pytest.mark.parametrize("basis", ["pixels", "cosines", "haar", "db4"])
def test_an_imaging_problem_is_what_it_says(kind, basis):
    p = imaging_problem(kind, "camera", basis, side=32)
    checked_products(p.A, np.random.default_rng(0))  # raises unless the adjoint is right
    noise = np.delete(p.y - p.A @ p.x, p.outliers)
    assert np.mean(abs(noise) ** 2) == pytest.approx(p.noise_variance, rel=0.25)
    assert np.sum(p.image(p.x) ** 2) == pytest.approx(p.x @ p.x)


def test_our_fista_finds_what_pylops_finds_with_a_column_for_each_outlier():
    rng = np.random.default_rng(0)
    A, y, c = rng.standard_normal((20, 30)), rng.standard_t(1, 20), 4.0
    both = pylops.MatrixMult(np.hstack([A, c * np.eye(20)]))
    theirs = pylops.optimization.sparsity.fista(both, y, niter=3000, eps=2 * 3.0, tol=0)[0]
    step = 1 / np.linalg.norm(A, 2) ** 2
    ours = fista(aslinearoperator(A), y, 3.0, c, step, np.zeros(30), 3000)
    assert np.count_nonzero(theirs[30:]) > 0
    np.testing.assert_allclose(ours, theirs[:30], atol=1e-5)
