"""scikit-learn's solvers are posed the problems that chapter 20 says, and finish them."""

import numpy as np
import pytest

from rbcs.experiments import doa_problem, gaussian_problem, nmse
from rbcs.experiments.greedy import omp
from rbcs.experiments.l1 import huber_lasso

SIGMA = 0.05


def draw(T, seed=0):
    return gaussian_problem(60, T, K=6, N=128, noise_variance=SIGMA**2, seed=seed)


@pytest.mark.parametrize("T", [0, 12, 36])
@pytest.mark.parametrize("seed", range(3))
def test_the_lasso_ends_where_hubers_pull_balances_the_penalty(T, seed):
    p, penalty, weight = draw(T, seed), 0.5, 1.2
    x = huber_lasso(p.A, p.y, p.noise_variance, weight=weight, penalty=penalty).x
    k, price = penalty * SIGMA / weight, penalty * SIGMA * np.sqrt(60)
    pull, on = p.A.T @ np.clip(p.y - p.A @ x, -k, k) / price, abs(x) > 1e-12
    np.testing.assert_allclose(pull[on], np.sign(x[on]), atol=1e-5)
    assert abs(pull).max() == pytest.approx(1, abs=1e-5)


def test_omp_is_least_squares_on_its_choices_and_stops_at_the_noise():
    p = draw(6)
    x, outliers = omp(p.A, p.y, p.noise_variance)
    good = np.setdiff1d(np.arange(60), outliers)
    residual = (p.y - p.A @ x)[good]
    np.testing.assert_allclose(p.A[good][:, x != 0].T @ residual, 0, atol=1e-9)
    assert 0.5 < residual @ residual / (60 * p.noise_variance) <= 1
    assert set(p.outliers) <= set(outliers)
    assert nmse(x, p.x) < 1e-3


@pytest.mark.parametrize("solver", [omp, huber_lasso])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(solver, unit):
    p = draw(6)
    scaled = solver(p.A, unit * p.y, p.noise_variance * unit**2)
    np.testing.assert_allclose(scaled.x / unit, solver(p.A, p.y, p.noise_variance).x, atol=1e-8)


@pytest.mark.parametrize("solver", [omp, huber_lasso])
def test_complex_data_and_no_noise_are_refused(solver):
    p = doa_problem(noise_variance=0.01, seed=0)
    for A, y in (p.A, p.y.real), (p.A.real, p.y):
        with pytest.raises(ValueError, match=r"[Cc]omplex"):
            solver(A, y, p.noise_variance)
    with pytest.raises(ValueError, match="noise_variance"):
        solver(p.A.real, p.y.real, 0)
