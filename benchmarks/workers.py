"""One long-lived process for each solver, replaced when it hangs or crashes.

A solver is a module `solver_NAME` with `prepare(model, settings)`, which is not timed, and
`solve(prepared, settings)`, which times itself and returns an `Outcome`.
"""

import multiprocessing
import os
import re
import signal
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter
from typing import Any

from flat_model import UnsupportedError
from outcomes import Outcome, Settings

# Long enough for every kernel to be compiled on a busy machine.
PREPARATION_SECONDS = 600.0
GRACE_SECONDS = 5.0
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def failure(error: Exception, seconds: float = 0.0) -> Outcome:
    if isinstance(error, UnsupportedError):
        return Outcome("unsupported", note=str(error))
    note = " ".join(f"{type(error).__name__}: {error}".split())
    return Outcome("error", seconds, note=note[:300])


def _reset_peak_memory() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_megabytes() -> float | None:
    """The peak resident size of the whole process, where the system tells it."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(found[1]) / 1024
    return None


def _serve(solver: str, pipe: Connection, settings: Settings) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    # The peers' libraries print whatever their options say.
    silence = os.open(os.devnull, os.O_WRONLY)
    os.dup2(silence, 1)
    os.dup2(silence, 2)
    while True:
        model, start = pipe.recv(), None
        try:
            module = import_module(f"solver_{solver}")
            prepared = module.prepare(model, settings)
            _reset_peak_memory()
            pipe.send(None)
            start = perf_counter()
            outcome = module.solve(prepared, settings)
        except Exception as error:
            outcome = failure(error, 0.0 if start is None else perf_counter() - start)
        prepared = None
        pipe.send(replace(outcome, megabytes=_peak_megabytes()))


class Worker:
    def __init__(self, solver: str, settings: Settings) -> None:
        self._solver, self._settings = solver, settings
        self._process: Any = None
        self._pipe: Any = None

    def run(self, model: object) -> Outcome:
        if self._process is None or not self._process.is_alive():
            self._start()
        start = perf_counter()
        try:
            self._pipe.send(model)
            outcome = self._receive(PREPARATION_SECONDS)
            start = perf_counter()
            return outcome or self._receive(1.5 * self._settings.time_limit + GRACE_SECONDS)
        except TimeoutError:
            self.stop()
            return Outcome("hang", perf_counter() - start, note="killed past the time limit")
        except (EOFError, OSError):
            self._process.join(1)
            self.stop()
            return Outcome("crash", perf_counter() - start, note=f"exit {self._process.exitcode}")

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        arguments = (self._solver, far_end, self._settings)
        process = context.Process(target=_serve, args=arguments, daemon=True)
        process.start()
        far_end.close()
        self._process = process

    def _receive(self, seconds: float) -> Any:
        if not self._pipe.poll(seconds):
            raise TimeoutError
        return self._pipe.recv()
