"""Long runs on model files.

Usage: long_runs.py threads|dask MODEL..., tasks|kills|interrupt MODEL, or memory MODEL MB SECONDS

--widen solves with widen=1e-9. The variable SEEDS sets the number of runs of each model, and
LONGEST the seconds after which `threads` and `dask` give a model up. They pass over a model that
takes under 5 s.
"""

import json
import os
import random
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import geometric_mean

from common import ROOT, widening

import intervalbb as ibb
from intervalbb.parallel import cluster

COMMAND = [sys.executable, "-m", "intervalbb", "solve", "--json", "--quiet"]
SEEDS, ATTEMPTS, MOST_STOLEN = int(os.environ.get("SEEDS", "3")), 3, 0.1
SHORTEST, LONGEST = 5.0, float(os.environ.get("LONGEST", "600"))
WIDEN = widening()


def stolen_seconds() -> float:
    """How long a virtual machine's cores have waited for their host. Zero where none tells."""
    try:
        return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")
    except OSError:
        return 0.0


def timed(label: str, problem: ibb.Problem, **options: object) -> tuple[float, float]:
    """The seconds, and the share of them that was stolen, summed over the cores."""
    before, result = stolen_seconds(), ibb.solve(problem, widen=WIDEN, **options)
    stolen = (stolen_seconds() - before) / result.seconds
    print(
        f"{label:12} {result.status} [{result.lower}, {result.upper}] {result.nodes} nodes, "
        f"{result.seconds:.1f} s, {stolen:.0%} stolen",
        flush=True,
    )
    return result.seconds, stolen


def undisturbed(label: str, problem: ibb.Problem, **options: object) -> float:
    """A busy host is as bad as another process, so such a run is repeated."""
    for _ in range(ATTEMPTS):
        seconds, stolen = timed(label, problem, **options)
        if stolen <= MOST_STOLEN:
            break
    return seconds


def speed_up(**options: object) -> None:
    """A tree's size varies with the order of the work, hence several seeds."""
    ratios = []
    for path in sys.argv[2:]:
        ibb.solve(problem := ibb.read(path), time_limit=1, **options)
        alone = []
        while len(alone) < SEEDS and max(alone, default=0) < LONGEST:
            settings = {"seed": len(alone), "time_limit": LONGEST}
            alone.append(undisturbed(Path(path).stem, problem, threads=1, **settings))
        if max(alone) >= LONGEST or geometric_mean(alone) < SHORTEST:
            continue
        for seed, seconds in enumerate(alone):
            ratios.append(seconds / undisturbed("  on two", problem, seed=seed, **options))
        print(f"  {geometric_mean(ratios[-SEEDS:]):.2f} times", flush=True)
    print(f"geometric mean: {geometric_mean(ratios):.2f} times")


def threads(_: ibb.Problem) -> None:
    speed_up(threads=2)


@contextmanager
def two_workers() -> Iterator[object]:
    from distributed import Client, LocalCluster

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **settings) as workers, Client(workers) as client:
        yield client


def dask(_: ibb.Problem) -> None:
    with two_workers() as client:
        speed_up(client=client)


def tasks(problem: ibb.Problem) -> None:
    """Tiny tasks show the cost of one, which the client and the scheduler pay in this process."""
    with two_workers() as client:
        ibb.solve(problem, client=client, time_limit=4)
        for work in (cluster._TASK_WORK, 1e5):
            cluster._TASK_WORK = work
            count, spent = -client.run_on_scheduler(_count_tasks), -time.process_time()
            ibb.solve(problem, client=client, time_limit=15)
            count, spent = (
                count + client.run_on_scheduler(_count_tasks),
                spent + time.process_time(),
            )
            print(f"{count} tasks of {30 / count:.2f} s, and {1000 * spent / count:.1f} ms here")


def _count_tasks(dask_scheduler: object) -> int:
    return dask_scheduler.n_tasks


def kills(problem: ibb.Problem) -> None:
    """After each kill, the checkpoint's enclosure must hold that of an undisturbed run."""
    whole, chance = ibb.solve(problem), random.Random(0)
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "checkpoint")
        for _ in range(20):
            process = subprocess.Popen(
                [*COMMAND, sys.argv[2], "--checkpoint", path, "--checkpoint-every", "0"],
                cwd=ROOT,
                stdout=subprocess.DEVNULL,
            )
            time.sleep(chance.uniform(1.5, 3.0))
            process.kill()
            process.wait()
            result = ibb.solve(problem, checkpoint=path, node_limit=0)
            assert result.lower <= whole.upper and whole.lower <= result.upper
            print(result.nodes, end=" ", flush=True)
        timed("\nresumed", problem, checkpoint=path)


def interrupt(_: ibb.Problem) -> None:
    process = subprocess.Popen([*COMMAND, sys.argv[2]], cwd=ROOT, stdout=subprocess.PIPE)
    time.sleep(4)
    process.send_signal(signal.SIGINT)
    start, message = time.perf_counter(), json.load(process.stdout)["message"]
    print(f"{message} after {time.perf_counter() - start:.2f} s")


def memory(problem: ibb.Problem) -> None:
    timed(
        "limited",
        problem,
        memory_limit=float(sys.argv[3]),
        time_limit=float(sys.argv[4]),
        threads=1,
    )
    print(
        "the process peaked at "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1.024e-3:.0f} MB"
    )


if __name__ == "__main__":
    ibb.solve(model := ibb.read(sys.argv[2]), node_limit=300)
    {run.__name__: run for run in (threads, dask, tasks, kills, interrupt, memory)}[sys.argv[1]](
        model
    )
