"""Long runs on model files.

Usage: long_runs.py threads|dask MODEL..., kills|interrupt MODEL, or memory MODEL MB SECONDS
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
from pathlib import Path
from statistics import geometric_mean

from common import ROOT

import intervalbb as ibb

COMMAND = [sys.executable, "-m", "intervalbb", "solve", "--json", "--quiet"]


def timed(label: str, problem: ibb.Problem, **options: object) -> float:
    result = ibb.solve(problem, **options)
    print(
        f"{label:12} {result.status} [{result.lower}, {result.upper}] {result.nodes} nodes, "
        f"{result.seconds:.1f} s"
    )
    return result.seconds


def speed_up(seeds: int, **options: object) -> None:
    """A tree's size varies by a factor of two with the order of the work, hence several seeds."""
    ratios = []
    for path in sys.argv[2:]:
        ibb.solve(problem := ibb.read(path), time_limit=1, **options)
        for seed in range(seeds):
            alone = timed(Path(path).stem, problem, threads=1, seed=seed)
            ratios.append(alone / timed("  on two", problem, seed=seed, **options))
        print(f"  {geometric_mean(ratios[-seeds:]):.2f} times", flush=True)
    print(f"geometric mean: {geometric_mean(ratios):.2f} times")


def threads(_: ibb.Problem) -> None:
    speed_up(2, threads=2)


def dask(problem: ibb.Problem) -> None:
    from distributed import Client, LocalCluster

    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        speed_up(1, client=client)
        tasks, spent = -client.run_on_scheduler(_count_tasks), -time.process_time()
        ibb.solve(problem, client=client, time_limit=10)
        tasks, spent = tasks + client.run_on_scheduler(_count_tasks), spent + time.process_time()
        print(
            f"{tasks} tasks; the client and the scheduler spent {1000 * spent / tasks:.1f} ms "
            "on each"
        )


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
            time.sleep(chance.uniform(1.2, 2.2))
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
    {run.__name__: run for run in (threads, dask, kills, interrupt, memory)}[sys.argv[1]](model)
