"""The stored results are what today's code computes, and `make figures` rebuilds them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import rbcs
from rbcs.experiments import figures, gaussian_problem, load_sweep, nmse, stored_sweep, studies
from rbcs.experiments.l1 import l1_recovery
from rbcs.experiments.settings import expand
from rbcs.experiments.studies import STUDIES, Study
from rbcs.experiments.trials import Experiment

FILES = [(name, method) for name, study in STUDIES.items() for method in study.methods]
SAMPLE = {"paper": 12, "prior": 14}  # trials recomputed from each file; 4 for the other studies


def fraction_that_differs(name, stored, variants):
    """Recompute trials spread evenly over the points and variants, noisy and noiseless."""
    study, labels, differs = STUDIES[name], list(variants), []
    for k in range(SAMPLE.get(name, 4)):
        point = (7 * k + 3) % len(stored.points)
        trial, label = (37 * k) % stored.trials, labels[k % len(labels)]
        method = {label: variants[label]}
        experiment = Experiment(method, stored.points, study.problem, study.metrics, 0, False)
        new = experiment.run(point, trial)[2][0]
        old = stored.scores[point, trial, labels.index(label), : len(new)]
        differs.append(not np.allclose(new, old, rtol=0.02, atol=1e-7, equal_nan=True))
    return np.mean(differs)


@pytest.mark.parametrize(("name", "method"), FILES)
def test_stored_results_are_not_stale(name, method):
    if method == "l1":
        pytest.importorskip("spgl1")
    study, stored = STUDIES[name], stored_sweep(name, method)
    advice = f"run: python -m rbcs.experiments.figures --study {name} --method {method}"
    trials = study.fewer_trials.get(method, study.trials)
    expected = (0, trials, expand(study.points), list(study.methods[method]))
    assert (stored.seed, stored.trials, stored.points, list(stored.methods)) == expected, advice
    # Another processor's rounding can send an occasional trial to another local optimum.
    assert fraction_that_differs(name, stored, study.methods[method]) <= 0.25, advice


def test_a_slightly_changed_solver_would_make_them_stale():
    changed = {"bp_rbcs": partial(rbcs.bp_rbcs, e=0.69, f=0.31)}
    assert fraction_that_differs("paper", stored_sweep("paper", "bp_rbcs"), changed) > 0.25


@pytest.mark.parametrize("M", [15, 20])
def test_the_papers_conclusion_holds_beyond_sampling_error(M):
    stored = stored_sweep("paper", "ideal_rbcs", "bp_rbcs", "c_rbcs")
    ideal, rejecting, compensating = (
        stored.summary(method, "success", M=M, T=7, noise_variance=0) for method in stored.methods
    )
    assert stored.trials >= 500
    assert ideal.low > rejecting.high
    assert rejecting.low > compensating.high


def test_figures_resumes_and_replaces_only_the_chosen_files(tmp_path, monkeypatch):
    calls = []

    def interrupted_once(A, y):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return A.conj().T @ y

    study = Study({"one": {"one": interrupted_once}, "other": {"other": rbcs.sbl}}, {"T": 1}, 4)
    monkeypatch.setattr(figures, "STUDIES", {"toy": study})
    monkeypatch.setattr(studies, "DATA", tmp_path)
    (target := tmp_path / "toy-one.csv").write_text("old")
    command = ["--method", "one", "--jobs", "1", "--work", str(tmp_path / "work")]
    with pytest.raises(KeyboardInterrupt):
        figures.main(command)
    assert target.read_text() == "old"
    assert load_sweep(next((tmp_path / "work").iterdir()), partial=True).done.sum() == 2
    figures.main(command)
    assert list(tmp_path.rglob("*.csv")) == [target]
    np.testing.assert_array_equal(load_sweep(target).scores, study.run("one", n_jobs=1).scores)


def test_a_method_with_fewer_trials_is_summarised_over_its_own():
    point = {"M": 25, "T": 1, "noise_variance": 0}
    alone, joined = stored_sweep("paper", "l1"), stored_sweep("paper", "l1", "bp_rbcs")
    assert joined.summary("l1", "success", **point) == alone.summary("l1", "success", **point)
    assert np.isfinite(joined.values("bp_rbcs", **point)).sum() == 500


def test_stored_files_with_other_draws_are_not_joined(monkeypatch):
    seeds, part = iter([0, 1]), stored_sweep("paper", "bp_rbcs")
    monkeypatch.setattr(studies, "load_sweep", lambda _: replace(part, seed=next(seeds)))
    with pytest.raises(ValueError, match="disagree"):
        stored_sweep("paper", "bp_rbcs", "c_rbcs")


def test_l1_solves_an_easy_problem_and_names_its_outliers():
    pytest.importorskip("spgl1")
    problem = gaussian_problem(60, 3, N=80, seed=0)
    answer = l1_recovery(problem.A, problem.y, 0.0)
    assert nmse(answer.x, problem.x) < 1e-6
    assert answer.outliers.tolist() == problem.outliers.tolist()
