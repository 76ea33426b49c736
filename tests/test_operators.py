"""`recover` on operators and on sparse matrices too large to make dense."""

import numpy as np
import pylops
import pytest
from scipy import sparse
from scipy.fft import dct, fft, idct, ifft
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import rbcs
from rbcs.experiments import gaussian_problem, nmse
from rbcs.experiments.camera import believe_all, camera_problem, photograph, psnr, to_image
from rbcs.foundations.operators import is_large
from rbcs.solvers.products import gaussian

M, N, T = 1200, 4096, 120
KEPT = sparse.eye_array(N, format="csr")[np.random.default_rng(0).choice(N, M, replace=False)]
NOISE = 1e-3


def forward(x):
    return KEPT @ dct(x.ravel(), norm="ortho")


def adjoint(s):
    return idct(s.ravel() @ KEPT, norm="ortho")


def diagonal(values):
    return aslinearoperator(sparse.diags_array(values))


def convolution(apply):
    return LinearOperator((N, N), apply, apply)


def sparse_matrix(rows, columns, per_column):
    rng, count = np.random.default_rng(0), columns * per_column
    where = rng.integers(rows, size=count), np.arange(count) % columns
    return sparse.coo_array((rng.standard_normal(count), where), (rows, columns))


COSINES = LinearOperator((M, N), forward, adjoint)
FOURIER = LinearOperator((M, N), lambda x: KEPT @ fft(x) / 64, lambda s: 64 * ifft(s @ KEPT))
UNEVEN = np.exp(0.5 * np.random.default_rng(0).standard_normal(N))
SCRAMBLED = diagonal(np.sign(UNEVEN[:M] - 1)) @ COSINES
ONES = aslinearoperator(np.ones((M, 1))) @ aslinearoperator(np.ones((1, N)))
SUITED = {
    "cosines": COSINES,
    "Fourier": FOURIER,
    "PyLops": pylops.Restriction(N, KEPT.indices) @ pylops.signalprocessing.DCT(N),
    "uneven columns": COSINES @ diagonal(UNEVEN),
    "uneven rows": diagonal(UNEVEN[:M]) @ COSINES,
    "a common mean": SCRAMBLED + ONES / 64,
    "single precision": LinearOperator(
        (M, N), lambda x: forward(x).astype("f"), adjoint, dtype="f"
    ),
    "sparse": sparse_matrix(4000, 13_000, 30),
    "sparse and tall": sparse_matrix(60_000, 900, 300),
}
UNSUITED = {
    "blur": convolution(lambda x: gaussian_filter1d(x, 3, mode="wrap")),
    "Ricker": convolution(lambda x: gaussian_filter1d(x, 4, order=2, mode="wrap")),
    "low pass": LinearOperator(
        (M, N), lambda x: dct(x, norm="ortho")[:M], lambda s: idct(s, n=N, norm="ortho")
    ),
    "most columns unseen": aslinearoperator(KEPT),
}


def measure(A, *, phase=1, noise=NOISE, seed=0):
    """Return y, whose first T entries are garbage, and x. The first coefficient is non-zero."""
    rng, x = np.random.default_rng(seed), np.zeros(A.shape[1])
    x[[0, *rng.choice(len(x), 39, replace=False)]] = rng.uniform(1, 2, 40) * rng.choice([-1, 1], 40)
    y = phase * (A @ x)
    y[:T] += y.std() * rng.uniform(3, 9, T) * rng.choice([-1, 1], T)
    return y + noise * gaussian(rng, len(y), y.dtype), phase * x


@pytest.mark.parametrize("name", SUITED)
def test_a_suitable_operator_is_solved(name):
    A = SUITED[name]
    y, x = measure(A)
    fit = rbcs.recover(A, y)
    assert is_large(A)
    assert (fit.explained, fit.converged, fit.doubt) == (True, True, None)
    assert nmse(fit.x, x) < 1e-4
    assert fit.support.tolist() == np.flatnonzero(x).tolist()
    assert fit.outliers[:T].tolist() == list(range(T))
    assert len(fit.outliers) <= T + 0.002 * len(y)
    assert fit.noise_variance == pytest.approx(NOISE**2, rel=0.25)
    assert 0.6 < np.sqrt(np.mean(abs((fit.x - x) / fit.x_std)[fit.support] ** 2)) < 1.5


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", UNSUITED)
def test_an_unsuitable_operator_is_right_or_doubted(name, seed):
    y, x = measure(UNSUITED[name], seed=seed)
    fit = rbcs.recover(UNSUITED[name], y)
    assert nmse(fit.x, x) < 0.01 or (not fit.explained and "do not trust" in repr(fit))


@pytest.mark.parametrize(
    "y",
    [np.random.default_rng(0).standard_normal(M), np.full(M, 3.0), np.zeros(M)],
    ids=["noise", "constant", "zeros"],
)
def test_measurements_without_a_signal_are_doubted(y):
    fit = rbcs.recover(COSINES, y)
    assert fit.explained is False
    assert np.isfinite(fit.x).all()


def test_an_offset_is_named_or_taken_up():
    assert "offset" in rbcs.recover(SCRAMBLED, measure(SCRAMBLED)[0] + 0.1).doubt
    y, x = measure(SUITED["a common mean"])
    assert nmse(rbcs.recover(SUITED["a common mean"], y + 100).x, x) < 1e-4


def test_an_offset_that_cosines_could_imitate_is_named():
    assert "offset" in rbcs.recover(COSINES, 10 + np.random.default_rng(0).standard_normal(M)).doubt


def test_a_column_whose_rows_are_all_rejected_is_named():
    A = sparse.csc_array(SUITED["sparse"])
    y, _ = measure(A)
    y[A[:, [5]].indices] = 50
    assert "see some column" in rbcs.recover(A, y).doubt


def test_a_zero_operator_is_doubted():
    fit = rbcs.recover(0 * COSINES, measure(COSINES)[0])
    assert fit.explained is False
    assert not fit.x.any()


def test_a_signal_that_few_rows_hear_is_not_taken_for_garbage():
    A, x = sparse_matrix(8000, 7000, 40), np.zeros(7000)
    x[:10] = 1
    fit = rbcs.recover(A, A @ x + NOISE * np.random.default_rng(0).standard_normal(8000))
    assert fit.explained
    assert nmse(fit.x, x) < 1e-4


def test_complex_data_with_a_real_operator():
    y, x = measure(COSINES, phase=np.exp(1j))
    assert nmse(rbcs.recover(COSINES, y).x, x) < 1e-4


def test_noiseless_data():
    y, x = measure(COSINES, noise=0)
    fit = rbcs.recover(COSINES, y)
    assert fit.explained
    assert nmse(fit.x, x) < 1e-9


@pytest.mark.parametrize(("gain", "unit"), [(1e-30, 1e20), (1e25, 1e-60)])
def test_units_do_not_matter(gain, unit):
    y, _ = measure(COSINES)
    scaled = rbcs.recover(gain * COSINES, unit * y)
    assert nmse(scaled.x * gain / unit, rbcs.recover(COSINES, y).x) < 1e-12


def test_missing_entries_and_huge_garbage():
    y, x = measure(COSINES)
    y[:3], y[200:300], y[300], y[301] = 1e30, np.nan, np.inf, 1e200
    fit = rbcs.recover(COSINES, np.ma.array(y, mask=np.arange(M) == 302))
    assert fit.missing.tolist() == list(range(200, 303))
    assert fit.outliers.tolist() == [*range(T), *range(200, 303)]
    assert fit.explained
    assert nmse(fit.x, x) < 1e-4


def test_a_column_that_no_row_sees_has_an_infinite_error_bar():
    A = COSINES @ diagonal(1.0 * (np.arange(N) != 7))
    assert np.flatnonzero(np.isinf(rbcs.recover(A, measure(A)[0]).x_std)).tolist() == [7]


def test_one_snapshot_keeps_its_shape():
    fit = rbcs.recover(COSINES, measure(COSINES)[0][:, None])
    assert fit.x.shape == fit.x_std.shape == (N, 1)
    assert fit.sample_inlier_probability.shape == (M, 1)


@pytest.mark.parametrize(
    ("A", "y", "message"),
    [
        (COSINES, np.ones((M, 3)), "3 snapshots.*one at a time"),
        (COSINES, np.ones(N), f"A has {M} rows"),
        (COSINES, np.ones((30, 40)), "ravel"),
        (COSINES, np.full(M, np.nan), "no usable measurement"),
        (LinearOperator((M, N), forward), np.ones(M), "no working adjoint"),
        (LinearOperator((M, N), forward, lambda s: 1.1 * adjoint(s)), np.ones(M), "dot test"),
        (LinearOperator((M, N), FOURIER.matvec, FOURIER.T.matvec), np.ones(M), "dot test"),
        (np.nan * COSINES, np.ones(M), "must be finite"),
    ],
)
def test_bad_input_is_named(A, y, message):
    with pytest.raises(ValueError, match=message):
        rbcs.recover(A, y)


def test_a_progress_bar_shows_only_on_request(capsys):
    y, _ = measure(COSINES)
    rbcs.recover(COSINES, y)
    assert not capsys.readouterr().err
    rbcs.recover(COSINES, y, progress=True)
    assert "iterations" in capsys.readouterr().err


@pytest.mark.parametrize("solver", [rbcs.recover, rbcs.bp_rbcs])
@pytest.mark.parametrize("wrap", [aslinearoperator, pylops.MatrixMult, sparse.csr_array])
def test_a_small_operator_gets_the_answer_of_its_matrix(solver, wrap):
    problem = gaussian_problem(30, 4, noise_variance=0.0025, seed=0)
    np.testing.assert_array_equal(
        solver(wrap(problem.A), problem.y).x, solver(problem.A, problem.y).x
    )


@pytest.mark.parametrize("solver", [rbcs.sbl, rbcs.bp_rbcs, rbcs.c_rbcs])
def test_the_papers_solvers_point_to_recover(solver):
    with pytest.raises(ValueError, match=r"rbcs\.recover"):
        solver(COSINES, np.ones(M))


def test_the_photograph_is_restored():
    camera = camera_problem()
    fit = rbcs.recover(camera.A, camera.y)
    assert fit.explained
    assert psnr(to_image(fit.x), photograph(256)) > 27.5
    assert np.sum((fit.x - camera.x) ** 2) == pytest.approx(np.sum(fit.x_std**2), rel=0.25)


def test_believing_all_fits_every_reading_with_a_smaller_l1_norm_than_the_truth():
    camera = camera_problem(64, garbage=0)
    x = believe_all(camera)
    np.testing.assert_allclose(camera.A @ x, camera.y, atol=1e-6)
    assert abs(x).sum() < abs(camera.x).sum()


def test_a_coefficient_under_the_noise_is_within_five_error_bars():
    y, x = measure(COSINES)
    faint = np.zeros(N)
    faint[100:110] = 2.5 * NOISE * np.sqrt(N / M)
    fit = rbcs.recover(COSINES, y + COSINES @ faint)
    assert np.max(abs(fit.x - x - faint) / fit.x_std) < 5
