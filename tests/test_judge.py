"""The score and the rank-one moves of `recover`, against quadrature and direct algebra."""

import numpy as np
import pytest
from scipy import integrate, stats

from rbcs.experiments import doa_problem, gaussian_problem
from rbcs.solvers.search.judge import Judge, log_student
from rbcs.solvers.search.moves import ColumnMoves, climb, row_gains


def candidate(is_complex, L=1):
    draw = doa_problem if is_complex else gaussian_problem
    p = draw(12, 2, K=2, N=16, noise_variance=0.05, snapshots=L, seed=1)
    judge = Judge(p.A, p.y / np.sqrt(L), L if is_complex else L / 2, 1e-18)
    return judge, judge.evaluate(p.support, ~np.isin(np.arange(12), p.outliers))


def direct_score(judge, support, alpha, inliers):
    A, Y = judge.A[inliers][:, support], judge.Y[inliers]
    C = np.eye(len(A)) + A / alpha @ A.conj().T
    misfit = np.trace(Y.conj().T @ np.linalg.solve(C, Y)).real
    score = judge.log_posterior(len(support), len(A), misfit, np.linalg.slogdet(C)[1])
    return score + judge.log_outlier[~inliers].sum()


def test_the_score_integrates_out_x_and_the_noise():
    judge, at = candidate(is_complex=False)
    A, y = judge.A[at.inliers][:, at.support], judge.Y[at.inliers, 0]
    C = np.eye(len(y)) + A / at.alpha @ A.T
    evidence = integrate.quad(
        lambda t: stats.multivariate_normal.pdf(y, cov=np.exp(t) * C), -10, 5, epsabs=0
    )[0]
    outliers = stats.cauchy.logpdf(judge.Y[~at.inliers], scale=np.sqrt(2 * judge.typical)).sum()
    shared = judge.M / 2 * np.log(2 * np.pi)
    assert at.score == pytest.approx(np.log(evidence) + outliers + judge.log_prior(2, 10) + shared)


def test_log_student_is_students_density():
    r = np.array([0.1, 3.0])
    ours = log_student(r**2, 2.0, 0.5, 3.5) - np.log(2 * np.pi) / 2
    assert ours == pytest.approx(stats.t.logpdf(r, df=7, scale=np.sqrt(2)))


@pytest.mark.parametrize("L", [1, 3])
@pytest.mark.parametrize("is_complex", [False, True])
def test_rank_one_gains_equal_refits(is_complex, L):
    judge, at = candidate(is_complex, L)
    assert at.score == pytest.approx(direct_score(judge, at.support, at.alpha, at.inliers))
    for m, gain in enumerate(row_gains(judge, at)):
        flipped = at.inliers ^ (np.arange(12) == m)
        assert at.score + gain == pytest.approx(direct_score(judge, at.support, at.alpha, flipped))

    moves = ColumnMoves(judge, at)
    for k, n in np.argwhere(np.isfinite(moves.gain)):
        support, alpha = at.support[np.arange(2) != k], at.alpha[np.arange(2) != k]
        if n < 16:
            precision = moves.novelty[k, n] / max(moves.strength[k, n] - 1, 1e-15)
            support, alpha = np.append(support, n), np.append(alpha, precision)
        expected = direct_score(judge, support, alpha, at.inliers)
        assert at.score + moves.gain[k, n] == pytest.approx(expected)


def test_climbing_mends_a_wrong_column_and_a_wrong_row():
    judge, truth = candidate(is_complex=False, L=3)
    inliers = truth.inliers.copy()
    inliers[np.flatnonzero(inliers)[0]] = False
    extra = np.setdiff1d(np.arange(16), truth.support)[0]
    assert climb(judge, judge.evaluate(np.append(truth.support, extra), inliers)).same_as(truth)


def test_loud_garbage_cannot_pass_for_the_good_rows():
    p = doa_problem(25, 0, noise_variance=0.01, seed=0)
    loud = np.arange(25) < 5
    judge = Judge(p.A, np.where(loud, 1e30 * p.y, p.y)[:, None], 1, 1e-18)
    assert judge.evaluate(p.support, ~loud).score > judge.evaluate(p.support[:0], loud).score
