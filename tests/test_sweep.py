"""Sweeps: the same answer however they are run, stopped, saved or read."""

import csv
import io
import os
import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import rbcs
from rbcs.experiments import Problem, doa_problem, load_sweep, nmse, sweep

POINTS = {"M": [10, 12], "T": 1, "N": 16, "K": 1, "noise_variance": 0.01}
QUICK = {"bp": partial(rbcs.bp_rbcs, max_iter=8), "ideal": partial(rbcs.ideal_rbcs, max_iter=8)}

# Files like this one are in users' hands: it must stay readable.
FORMAT_1 = """\
# rbcs sweep format: 1
# seed: 3
# trials: 2
# problem: {"function": "doa_problem", "options": {"T": 7, "grid": "angle"}}
# points: [{"M": 15}, {"M": 25}]
# methods: {"mine": {"function": "solve", "options": {}}}
# metrics: ["nmse", "detection_rate"]
# made_with: {"python": "3.11.7"}
point,trial,mine.nmse,mine.detection_rate
0,0,0.25,1
0,1,inf,nan
1,0,1.5e-11,0.5
1,1,2,0
# end
"""


def matched(A, y, gain=1.0):
    return gain * (A.conj().T @ y) / len(y)


def run(methods=matched, points=POINTS, **options):
    return sweep(methods, points, **{"trials": 4, "n_jobs": 1, "progress": False} | options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "résultats 1" / "sweep.csv"


def test_a_trial_is_the_documented_draw():
    problem = doa_problem(**POINTS | {"M": 12}, seed=[5, 3])
    fit = rbcs.ideal_rbcs(problem.A, problem.y, problem.outliers, max_iter=8)
    result = run(QUICK, seed=5)
    assert result.values("ideal", M=12)[3] == nmse(fit.x, problem.x)
    assert result.values("ideal", "detection_rate", M=12).tolist() == [1] * 4
    assert result.values("ideal", "false_alarm_rate", M=12).tolist() == [0] * 4


def test_scores_depend_on_the_seed_and_not_on_workers_or_company(tmp_path):
    serial = run(QUICK, path=tmp_path / "serial")
    run(QUICK, path=tmp_path / "parallel", n_jobs=2)
    assert (tmp_path / "serial").read_bytes() == (tmp_path / "parallel").read_bytes()
    alone = run({"ideal": QUICK["ideal"]}, POINTS | {"M": 12})
    assert alone.values("ideal").tolist() == serial.values("ideal", M=12).tolist()
    assert (run(QUICK, seed=1).scores[..., 0] != serial.scores[..., 0]).all()


def test_a_method_that_overwrites_its_inputs_harms_no_other():
    def careless(A, y, outliers):
        A[:], y[:], outliers[:] = 0, 0, 0
        return np.zeros(16)

    together = run({"careless": careless} | QUICK)
    np.testing.assert_array_equal(together.scores[:, :, 1:], run(QUICK).scores)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_each_worker_has_one_blas_thread(n_jobs):
    metrics = {"threads": lambda *_: max(pool["num_threads"] for pool in threadpool_info())}
    with threadpool_limits(2), joblib.parallel_config("loky", inner_max_num_threads=2):
        before = threadpool_info()
        assert (run(metrics=metrics, n_jobs=n_jobs).scores == 1).all()
        assert threadpool_info() == before


def test_own_generator_method_and_metric():
    def draw(size, seed):
        x = np.random.default_rng(seed).standard_normal(size)
        return Problem(np.eye(size), x, x, np.array([], int), 0.5)

    def shrink(A, y, noise_variance):
        return noise_variance * y

    result = run(shrink, {"size": np.array([5, 3])}, problem=draw, trials=8)
    curve = result.curve("shrink", "median", against="size")
    assert curve.x.tolist() == [3, 5]
    np.testing.assert_allclose(curve[1:], 0.25)
    assert np.isnan(result.summary("shrink", "mean", "detection_rate", size=3)).all()
    length = run(shrink, {"size": 3}, problem=draw, metrics={"length": lambda _, x: len(x)})
    assert length.values("shrink", "length").tolist() == [3] * 4


def test_a_random_method_gets_a_repeatable_seed_of_its_own():
    result = run({"m": lambda A, y, seed: seed}, {}, metrics={"s": lambda _, s: sum(s)}, seed=10)
    assert result.values("m", "s").tolist() == [11, 12, 13, 14]


def test_a_diverged_estimate_is_a_failure():
    result = run({"lost": lambda A, y: np.full(16, np.nan)})
    assert result.summary("lost", "success", M=10).estimate == 0
    assert result.summary("lost", "mean", M=10).estimate == np.inf


def test_a_timed_sweep_counts_cpu_time_and_can_be_resumed(path):
    def idle(A, y):
        time.sleep(0.05)
        return matched(A, y)

    run(idle, {}, trials=1, timed=True, path=path)
    result = run(idle, {}, trials=2, timed=True, path=path)
    assert 0 <= result.values("idle", "seconds").min() < 0.04
    assert "processor" in result.made_with


def test_progress_bar(capsys):
    run(progress=True)
    assert "8/8" in capsys.readouterr().err


def test_a_shared_point_is_run_once_and_lies_on_both_curves():
    result = run(points=[{"M": [20, 25], "T": 0}, {"M": 25, "T": [0.0, 3]}])
    assert result.points == [{"M": 20, "T": 0}, {"M": 25, "T": 0}, {"M": 25, "T": 3}]
    along_m = result.curve("matched", "mean", against="M", T=0)
    along_t = result.curve("matched", "mean", against="T", M=25, grid="angle")
    assert along_m.estimate[1] == along_t.estimate[0] == result.values("matched", M=25, T=0).mean()
    with pytest.raises(ValueError, match="also give T"):
        result.curve("matched", "mean", against="M")
    with pytest.raises(ValueError, match="no point has"):
        result.values("matched", M=20, grid="sine")
    with pytest.raises(ValueError, match="method must be one of matched"):
        result.values("sbl", M=20)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": []}, "methods is empty"),
        ({"methods": "sbl"}, "methods must be functions"),
        ({"methods": [matched, partial(matched, gain=2)]}, "two functions of one name"),
        ({"methods": {"a\nb": matched}}, "labels of methods"),
        ({"methods": lambda A, y, depth: y}, "requires 'depth'"),
        ({"methods": lambda A, y: None}, "returned None"),
        ({"methods": lambda A, y: y}, r"(?s)estimate has shape.*<lambda>.*seed=\[0, 0\]"),
        ({"points": [15, 20]}, "points must be like"),
        ({"points": {"M": []}}, "no values for M"),
        ({"points": {"seed": [1, 2]}}, "cannot set seed"),
        ({"points": {"fault": [lambda: 1, lambda: 2]}}, "both be saved as"),
        ({"problem": doa_problem(seed=0)}, "problem must be a function"),
        ({"problem": lambda **_: (1, 2)}, "returned a tuple"),
        ({"trials": 0}, "trials must be"),
        ({"seed": None}, "seed must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


def test_resuming_runs_only_what_is_missing(path):
    calls = []

    def counted(A, y):
        calls.append(1)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return matched(A, y)

    with pytest.raises(KeyboardInterrupt):
        run(counted, path=path)
    with pytest.raises(ValueError, match="holds 5 of its 8 trials"):
        load_sweep(path)
    assert len(load_sweep(path, partial=True).values("counted", M=12)) == 2
    resumed = run(counted, path=path, recheck=False)
    assert len(calls) == 6 + 3
    np.testing.assert_array_equal(resumed.scores, run().scores)
    np.testing.assert_array_equal(run(counted, path=path, trials=6).scores, run(trials=6).scores)


@pytest.mark.parametrize("padding", [b"", b"\0" * 9], ids=["killed", "power cut"])
def test_a_write_cut_at_any_byte_resumes_to_the_same_file(path, padding):
    run(path=path, trials=1)
    whole = path.read_bytes()
    for size in range(whole.index(b"\n0,0,") + 1, len(whole) - len("# end\n")):
        path.write_bytes(whole[:size] + padding)
        run(path=path, trials=1, recheck=False)
        assert path.read_bytes() == whole


def test_a_killed_process_loses_no_finished_trial(path):
    script = (
        "import os, sys\n"
        "from rbcs.experiments import sweep\n"
        "calls = iter(range(9))\n"
        "def matched(A, y, gain=1.0):\n"
        "    return os._exit(9) if next(calls) == 3 else gain * (A.conj().T @ y) / len(y)\n"
        f"sweep(matched, {POINTS}, trials=4, n_jobs=1, progress=False, path=sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, path], check=False).returncode == 9
    assert load_sweep(path, partial=True).done.sum() == 3
    np.testing.assert_array_equal(run(path=path).scores, run().scores)


def test_a_failed_rewrite_leaves_the_old_file(path, monkeypatch):
    def full_disk(_):
        raise OSError("no space left")

    run(path=path)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        run(path=path, trials=5)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 1}, "seed 0 in the file, 1 here"),
        ({"trials": 3}, "trials 4 in the file, 3 here"),
        ({"points": POINTS | {"T": 2}}, "points"),
        ({"methods": [matched, rbcs.sbl]}, "methods"),
        ({"methods": partial(matched, gain=2)}, "gain 1.0 in the file, 2 here"),
        ({"problem": partial(doa_problem, grid="sine")}, "grid 'angle' in the file, 'sine' here"),
        ({"timed": True}, "metrics"),
    ],
)
def test_resuming_with_other_settings_is_refused(path, options, message):
    run(path=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"holds another sweep: .*{message}"):
        run(path=path, **options)
    assert path.read_bytes() == before


def test_resuming_with_an_edited_method_is_refused(path):
    run({"mine": lambda A, y: matched(A, y)}, path=path)
    with pytest.raises(ValueError, match="scores for mine do not repeat"):
        run({"mine": lambda A, y: matched(A, y, 2)}, path=path)


def test_an_unrelated_file_is_not_overwritten(tmp_path):
    (notes := tmp_path / "notes.csv").write_text("a year's work")
    with pytest.raises(ValueError, match="cannot be read as a sweep"):
        run(path=notes)
    assert notes.read_text() == "a year's work"


def test_a_file_reads_back_exactly_whatever_the_labels(path):
    result = run({'ℓ1, "tuned"; v2': matched, "#2": QUICK["bp"]}, path=path)
    loaded = load_sweep(path)
    np.testing.assert_array_equal(loaded.scores, result.scores)
    assert (loaded.methods, loaded.points, loaded.seed) == (result.methods, result.points, 0)


def through_spreadsheet(text, delimiter, decimal):
    rows, saved = list(csv.reader(io.StringIO(text))), io.StringIO()
    rows = [[c.replace(".", decimal) for c in row] if row[0].isdigit() else row for row in rows]
    csv.writer(saved, delimiter=delimiter).writerows(row + [""] * (5 - len(row)) for row in rows)
    return saved.getvalue().encode()


@pytest.mark.parametrize(
    "content",
    [
        FORMAT_1.encode(),
        FORMAT_1.rstrip().encode(),
        FORMAT_1.encode("utf-8-sig"),
        FORMAT_1.replace("\n", "\r\n").encode("utf-16"),
        FORMAT_1.replace("\n", " \n\n").encode(),
        FORMAT_1.replace("# seed", "# note: kept for the thesis\n# seed").encode(),
        FORMAT_1.replace("1,1,2,0", "1.0,1e0,2,0").encode(),
        re.sub(r"(?m)^(\w+),(\w+),(.*),(.*)$", r"\4,\3,\2,\1", FORMAT_1).encode(),
        through_spreadsheet(FORMAT_1, ",", "."),
        through_spreadsheet(FORMAT_1, ";", ","),
    ],
    ids=["plain", "eof", "BOM", "UTF-16", "blanks", "note", "floats", "order", "comma", "semi"],
)
def test_format_1_as_written_and_as_resaved(tmp_path, content):
    (file := tmp_path / "kept.csv").write_bytes(content)
    result = load_sweep(file)
    assert (result.seed, result.points) == (3, [{"M": 15}, {"M": 25}])
    expected = [[0.25, 1], [np.inf, np.nan], [1.5e-11, 0.5], [2, 0]]
    np.testing.assert_array_equal(result.scores.reshape(4, 2), expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "format: 2", "format is 2"),
        ("# seed: 3\n", "", "'# seed:' is missing"),
        ('[{"M": 15}, {"M": 25}]', "[15, 25]", "must be JSON objects"),
        ("mine.nmse,mine.detection_rate", "mine.nmse,mine.other", "line 9 must name"),
        ("0,0,0.25,1", "0,0,0.25", "line 10.*3 values instead of 4"),
        ("0,0,0.25,1", "0,0,n/a,1", "line 10.*n/a"),
        ("0,0,0.25,1", "0,-1,0.25,1", "no such point or trial"),
        ("1,1,2,0", "1,0,2,0", "other scores"),
        ("1,1,2,0\n", "", "holds 3 of its 4"),
    ],
)
def test_damage_is_reported_with_its_place(tmp_path, old, new, message):
    (file := tmp_path / "damaged.csv").write_text(FORMAT_1.replace(old, new))
    with pytest.raises(ValueError, match=message):
        load_sweep(file)


def test_dask_gives_the_same_file_although_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    home, marker = os.getpid(), str(tmp_path / "died")

    def draw(seed, **point):
        if os.getpid() != home and seed[1] == 10 and point["M"] == 10 and not Path(marker).exists():
            Path(marker).touch()
            os._exit(1)
        return doa_problem(**point, seed=seed)

    options = {"problem": draw, "trials": 20, "n_jobs": -1}
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        run(QUICK, path=tmp_path / "dask", **options)
    assert Path(marker).exists()
    run(QUICK, path=tmp_path / "serial", **options | {"n_jobs": 1})
    assert (tmp_path / "dask").read_bytes() == (tmp_path / "serial").read_bytes()
