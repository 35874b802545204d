"""The command `compile`."""

import sys
import time

from contractors.errors import InputError
from contractors.machine.cache import cache_folder
from intervalbb.parallel.threads import thread_count
from intervalbb.solving.precompiling import compile_everything

_LINE_SECONDS = 3.0  # between lines of progress, where one cannot be redrawn


def run_compile(processes: int | None) -> int:
    if processes is not None and processes < 1:
        raise InputError(f"--processes must be one or more, not {processes}")
    if not (folder := cache_folder()):
        raise InputError("no cache folder can be written: set INTERVALBB_CACHE to one that can")
    started, is_live, next_line = time.perf_counter(), sys.stderr.isatty(), 0.0

    def report(done: int, total: int) -> None:
        nonlocal next_line
        if is_live or (seconds := time.perf_counter() - started) >= next_line:
            next_line = 0.0 if is_live else seconds + _LINE_SECONDS
            print(f"compiling: {done} of {total}", end="\r" if is_live else "\n", file=sys.stderr)

    done, total = compile_everything(thread_count(processes), report)
    if done < total:
        raise InputError(f"only {done} of {total} kernels could be stored in {folder}: is it full?")
    print(f"{total} kernels are ready in {folder}, after {time.perf_counter() - started:.0f} s")
    return 0
