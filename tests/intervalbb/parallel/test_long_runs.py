"""Threads, a cluster, checkpoints, memory and progress. The optimum is known in closed form."""

import errno
import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import pytest
from folders import ROOT
from model_files import nl_file
from threadpoolctl import threadpool_info, threadpool_limits

import intervalbb as ibb
from intervalbb.cli import main
from intervalbb.display import progress
from intervalbb.parallel import cluster, threads
from intervalbb.search import limits
from intervalbb.search.queue import Queue
from intervalbb.solving import symmetric

# The greatest squared distance that five points of the unit square can all keep.
POINTS, OPTIMUM = range(5), 0.5
BOUNDS = {f"{axis}{k}": (0, 1) for k in POINTS for axis in "xy"} | {"d": (0, 2)}
APART = [f"(x{i} - x{j})^2 + (y{i} - y{j})^2 >= d" for i, j in combinations(POINTS, 2)]
PROBLEM = ibb.Problem("d", BOUNDS, APART, maximize=True)


def is_sound(result):
    return result.lower <= OPTIMUM <= result.upper


def blas_counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def eager(monkeypatch):
    for module in (threads, cluster):
        monkeypatch.setattr(module, "WORTH_SHARING", 1e6)
    monkeypatch.setattr(cluster, "_TASK_WORK", 5e7)
    # With its points in order, the search would end before it is shared.
    monkeypatch.setattr(symmetric, "SYMMETRY_DELAY", 0)
    monkeypatch.setattr(symmetric, "find_ordering", lambda _: None)


@pytest.fixture
def model_file(tmp_path):
    variables = " ".join(f"{name} in [{lo}, {hi}];" for name, (lo, hi) in BOUNDS.items())
    path = tmp_path / "points.bch"
    path.write_text(f"variables {variables} minimize -d; constraints {'; '.join(APART)}; end")
    return path


def test_threads_close_the_gap(eager):
    result = ibb.solve(PROBLEM, threads=3)
    assert result.status == "optimal" and is_sound(result)
    assert ibb.solve(PROBLEM, threads=3, node_limit=500).nodes <= 500


def test_threads_serve_the_variants(eager):
    assert len(
        ibb.roots(
            ["sin(x*y) == 0.5", "cos(x + y) == 0.5"], dict.fromkeys("xy", (0, 20)), threads=3
        ).unique
    ) == len(
        ibb.roots(
            ["sin(x*y) == 0.5", "cos(x + y) == 0.5"], dict.fromkeys("xy", (0, 20)), threads=1
        ).unique
    )
    disc = ibb.for_all({"t": (0, 7)}, "x*cos(t) + y*sin(t) <= 1")
    assert ibb.minimize(
        "x + y", dict.fromkeys("xy", (-2, 2)), disc, threads=3
    ).value == pytest.approx(-(2**0.5), abs=1e-5)


def test_solves_in_several_threads_do_not_meet():
    def bounds(_):
        result = ibb.solve(PROBLEM, threads=1, node_limit=600)
        return result.lower, result.upper, result.nodes

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(bounds, range(4))) == {bounds(0)}


def test_blas_is_serial_whichever_thread_solves():
    def counts(_):
        seen = set()
        ibb.solve(PROBLEM, callback=lambda _: seen.update(blas_counts()) or True)
        return seen

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        before = blas_counts()
        assert counts(0) == {1} and list(pool.map(counts, range(4))) == [{1}] * 4
        assert blas_counts() == before


def test_solves_in_several_threads_leave_the_warning_filters_alone():
    ibb.solve(PROBLEM, node_limit=50)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: ibb.solve(PROBLEM, threads=1, node_limit=50), range(8)))
    assert warnings.filters == before


@pytest.mark.parametrize("limit", range(4))
def test_a_resumed_run_keeps_to_a_tiny_node_limit(limit):
    first = ibb.solve(PROBLEM, node_limit=100, threads=1)
    second = ibb.solve(PROBLEM, resume=first, node_limit=limit, time_limit=60)
    assert "node limit" in second.message and 0 <= second.nodes - first.nodes <= limit


def test_nodes_add_up_with_all_minimizers():
    first = ibb.solve(PROBLEM, node_limit=400, threads=1)
    assert ibb.solve(PROBLEM, resume=first, node_limit=100, all_minimizers=True).nodes > 450


def test_a_result_is_continued():
    first = ibb.solve(PROBLEM, node_limit=400, threads=1)
    for earlier in (first, pickle.loads(pickle.dumps(first))):
        second = ibb.solve(PROBLEM, resume=earlier, node_limit=400, threads=1)
        assert second.nodes > 700 and OPTIMUM < second.upper < first.upper
    loose = ibb.solve(PROBLEM, resume=second, abs_tol=1e-2)
    tight = ibb.solve(PROBLEM, resume=loose, abs_tol=1e-8, rel_tol=0)
    assert tight.status == "optimal" and is_sound(tight) and tight.upper - tight.lower <= 1e-8
    with pytest.raises(ibb.InputError, match="another model"):
        ibb.minimize("d", BOUNDS, resume=first)


def test_a_stalled_bound_survives_a_checkpoint(tmp_path):
    arguments = "1/(x - 1/3)", {"x": (0, 1)}
    results = [ibb.minimize(*arguments, checkpoint=tmp_path / "c") for _ in range(2)]
    assert results[0].lower == results[1].lower < -1e15


def test_a_checkpoint_is_resumed_until_the_gap_closes(tmp_path):
    uppers = []
    while (
        result := ibb.solve(PROBLEM, checkpoint=tmp_path / "c", node_limit=700)
    ).status == "limit":
        uppers.append(result.upper)
        assert is_sound(result) and len(uppers) < 100
    assert is_sound(result) and len(uppers) > 1 and uppers == sorted(uppers, reverse=True)
    assert [file.name for file in tmp_path.iterdir()] == ["c"]


def test_a_stored_checkpoint_of_version_1_is_resumed(tmp_path):
    path = shutil.copy(ROOT / "tests" / "samples" / "points-v1.checkpoint", tmp_path)
    stored = ibb.solve(PROBLEM, checkpoint=path, node_limit=0)
    assert stored.nodes >= 99 and stored.witness and is_sound(stored) and stored.upper < 2
    assert ibb.solve(PROBLEM, checkpoint=path).status == "optimal"


def test_a_stored_checkpoint_of_version_2_is_resumed(tmp_path):
    path = shutil.copy(ROOT / "tests" / "samples" / "points-v2.checkpoint", tmp_path)
    stored = ibb.solve(PROBLEM, checkpoint=path, node_limit=0)
    assert stored.nodes == 99 and stored.witness and is_sound(stored) and stored.upper < 2
    assert ibb.solve(PROBLEM, checkpoint=path).status == "optimal"


def test_the_false_bound_in_a_checkpoint_of_version_1_is_not_believed(tmp_path):
    arguments = "min(y + exp(x), y + x^2) + x*y", dict.fromkeys("xy", (-3, 3))
    path = shutil.copy(ROOT / "tests" / "samples" / "false-bound-v1.checkpoint", tmp_path)
    early = ibb.minimize(*arguments, checkpoint=path, node_limit=0)
    assert early.lower < -5.9502 and early.upper <= -5.2499
    result = ibb.minimize(*arguments, checkpoint=path)
    assert result.status == "optimal" and result.upper <= -5.9502


def test_a_checkpoint_of_version_1_opens_where_the_model_is_now_read_differently(tmp_path):
    problem = ibb.read(nl_file(tmp_path, "o0 o5 v0 v1 o41 o2 n9 v0", [(-2, 2), (1, 3)], 1))
    stored = ROOT / "tests" / "samples" / "power-v1.checkpoint"
    path = shutil.copy(stored, tmp_path / "c")
    assert ibb.solve(problem, checkpoint=path, node_limit=0).upper < -0.4
    assert ibb.solve(problem, checkpoint=path).upper < -7
    assert (tmp_path / "c.v1").read_bytes() == stored.read_bytes()


def test_a_changed_presolve_keeps_the_bound_and_the_point(tmp_path):
    first = ibb.solve(PROBLEM, checkpoint=tmp_path / "old", node_limit=400)
    with zipfile.ZipFile(tmp_path / "old") as old, zipfile.ZipFile(tmp_path / "new", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"layout": "', b'"layout": "other'))
    result = ibb.solve(PROBLEM, checkpoint=tmp_path / "new", node_limit=0)
    assert result.upper == first.upper and result.lower == pytest.approx(first.lower)


def test_a_bad_checkpoint_is_refused_and_kept(tmp_path):
    ibb.solve(PROBLEM, checkpoint=(path := tmp_path / "c"), node_limit=400)
    whole = path.read_bytes()
    with pytest.raises(ibb.InputError, match="another model"):
        ibb.maximize("d", BOUNDS, APART[1:], checkpoint=path)
    assert path.read_bytes() == whole
    for data in (
        b"",
        b"my notes",
        whole[: len(whole) // 2],
        whole[:200] + b"\x55" * 8 + whole[208:],
    ):
        path.write_bytes(data)
        with pytest.raises(ibb.InputError, match="damaged"):
            ibb.solve(PROBLEM, checkpoint=path)
        assert path.read_bytes() == data


def test_a_full_disk_leaves_the_old_checkpoint(tmp_path, monkeypatch):
    ibb.solve(PROBLEM, checkpoint=(path := tmp_path / "c"), node_limit=200)
    whole = path.read_bytes()

    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(zipfile.ZipFile, "writestr", full)
    with pytest.warns(RuntimeWarning, match="No space"):
        result = ibb.solve(PROBLEM, checkpoint=path, checkpoint_every=0)
    assert result.status == "optimal" and is_sound(result)
    assert path.read_bytes() == whole and len(list(tmp_path.iterdir())) == 1


def test_a_killed_command_resumes(model_file, tmp_path, capsys):
    words = ["solve", str(model_file), "--json", "--checkpoint", str(path := tmp_path / "c")]
    process = subprocess.Popen(
        [sys.executable, "-m", "intervalbb", *words, "--checkpoint-every", "0"],
        cwd=ROOT,
        stdout=subprocess.DEVNULL,
    )
    while not path.exists() and process.poll() is None:
        time.sleep(0.01)
    process.kill()
    process.wait()
    assert main(words) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["status"] == "optimal" and printed["lower"] <= -OPTIMUM <= printed["upper"]


def test_near_the_memory_limit_the_search_goes_deep(monkeypatch):
    calls, go_deep = [], Queue.go_deep
    monkeypatch.setattr(Queue, "go_deep", lambda queue: calls.append(go_deep(queue)))
    assert ibb.solve(PROBLEM, memory_limit=1e6).status == "optimal" and not calls
    monkeypatch.setattr(limits, "_resident_bytes", lambda: 9e11)
    result = ibb.solve(PROBLEM, memory_limit=1e6)
    assert result.status == "optimal" and is_sound(result) and calls


def test_a_callback_sees_sound_bounds_and_can_stop():
    seen = []
    result = ibb.solve(PROBLEM, callback=lambda p: seen.append(p) or p.nodes > 1)
    assert result.status == "limit" and "callback" in result.message and all(map(is_sound, seen))


def test_blas_is_serial_during_a_solve_only():
    ibb.solve(PROBLEM, node_limit=1)
    with threadpool_limits(2, "blas"):
        seen, before = set(), blas_counts()
        ibb.solve(PROBLEM, callback=lambda _: seen.update(blas_counts()) or True)
        assert seen == {1} and blas_counts() == before


def test_a_failing_callback_loses_nothing():
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        result = ibb.solve(PROBLEM, callback=lambda p: 1 / 0)
    assert result.status == "limit" and is_sound(result)


def test_ctrl_c_stops_all_threads(eager):
    result = ibb.solve(
        PROBLEM, threads=3, callback=lambda p: p.nodes > 50 and signal.raise_signal(signal.SIGINT)
    )
    assert result.message == "interrupted" and is_sound(result)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(progress, "_LINES", 0.0)
    monkeypatch.setattr(progress, "_REDRAWS", 0.0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    ibb.solve(PROBLEM, node_limit=50)
    assert "gap" not in capsys.readouterr().err
    ibb.solve(PROBLEM, node_limit=50, progress=True)
    shown = capsys.readouterr().err
    assert "nodes/s" in shown and shown.endswith("\r" if is_terminal else "\n")


def test_the_result_tells_what_happened():
    result = ibb.solve(PROBLEM, threads=1, node_limit=1001)
    assert 0 < sum(step.discarded for step in result.steps.values()) <= result.nodes
    assert all(lo <= OPTIMUM <= hi for _, lo, hi in result.history) and len(result.history) > 1
    view = ibb.minimize(0, {"<b>&": (0, 1)})._repr_html_()
    assert "&lt;b&gt;&amp;" in view and "<b>" not in view


def test_pictures():
    pytest.importorskip("matplotlib").use("agg")
    assert len(ibb.plot_bounds(ibb.solve(PROBLEM, node_limit=300)).lines) == 2
    axes = ibb.plot_search(
        ibb.Problem("sin(3*x*y) + cos(x - y) + x**2/9", dict.fromkeys("xy", (-3, 3)))
    )
    assert sum(len(each.get_paths()) for each in axes.collections) > 5


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**settings) as local, distributed.Client(local) as client:
        yield client


@pytest.mark.skipif(os.name != "posix", reason="it sends SIGKILL")
def test_a_cluster_survives_a_lost_worker(client, eager, model_file, capsys, monkeypatch):
    victims, collect, answers = (
        list(client.run(os.getpid).values())[:1],
        cluster.Cluster._collect,
        [],
    )

    def killing(self, future):
        answers.append(future.status)
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)
        collect(self, future)

    monkeypatch.setattr(cluster.Cluster, "_collect", killing)
    result = ibb.solve(PROBLEM, client=client)
    assert result.status == "optimal" and is_sound(result) and answers.count("finished") > 3
    assert main(["solve", str(model_file), "--scheduler", client.scheduler.address]) == 0
    assert "optimal" in capsys.readouterr().out


def test_a_cluster_whose_tasks_fail_says_so(client, eager):
    client.run(setattr, cluster, "SearchSpace", None)
    with pytest.warns(RuntimeWarning, match="tasks failed.*TypeError"):
        result = ibb.solve(PROBLEM, client=client)
    assert result.status == "optimal" and is_sound(result)


def test_a_worker_of_another_release_is_not_believed(client, eager, monkeypatch):
    monkeypatch.setattr(cluster, "release", lambda: "only the client has this one")
    with pytest.warns(RuntimeWarning, match="another release"):
        result = ibb.solve(PROBLEM, client=client)
    assert result.status == "optimal" and is_sound(result)
