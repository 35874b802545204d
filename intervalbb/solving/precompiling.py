"""Compiles ahead of need, in other processes: for a first solve, and for `intervalbb compile`.

kernels.txt lists the signatures that the kernels are called with. `pytest --record-kernels` adds to
it. A line that is missing or outdated only means that a kernel is compiled when it is first used.
"""

import atexit
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache

from contractors.arithmetic.mode import standard_mode
from contractors.expressions.operators import ARRAY_OPERATORS, OPERATORS
from contractors.machine.cache import cache_folder
from contractors.machine.kernels import Code
from contractors.machine.signatures import named
from intervalbb.parallel.threads import thread_count

TABLE = os.path.join(os.path.dirname(__file__), "kernels.txt")
# Nearly every solve needs these. The solve itself compiles from the end of this list.
_FIRST = (
    "contractors.linear.relaxation",
    "contractors.taylor",
    "contractors.newton",
    "intervalbb.search.heaps",
    "contractors.inclusion.quadratic",
    "contractors.propagation",
    "contractors.expressions.evaluation",
)
_SLOWEST = "contractors.linear.sparse", "contractors.structure", "contractors.linear"
_MOST_HELPERS = 3  # for a first solve; each takes about 400 MB


def _kernels(*prefixes: str) -> Iterator[Code]:
    """Those whose modules start so, in that order. Each module is imported only when it is due."""
    with open(TABLE, encoding="utf-8") as file:
        lines = file.read().splitlines()
    for line in dict.fromkeys(each for p in prefixes for each in lines if each.startswith(p)):
        path, _, signature = line.partition(" ")
        yield named(path).code(json.loads(signature))


def _everything() -> Iterator[Code]:
    yield from _kernels(*_SLOWEST, "")
    for operator in (*OPERATORS.values(), *ARRAY_OPERATORS.values()):
        yield from (operator.code(is_backward) for is_backward in (False, True))


def _start_helpers(count: int, task: str) -> list[subprocess.Popen[bytes]]:
    """Each ends when its work is done or its input is closed, as happens when this process ends."""
    folder, helpers = cache_folder(), []
    if folder and sys.executable and not getattr(sys, "frozen", False):
        root = os.path.dirname(os.path.dirname(os.path.dirname(TABLE)))
        paths = os.pathsep.join((root, *(p for p in sys.path if p and isinstance(p, str))))
        settings = {**os.environ, "INTERVALBB_CACHE": folder, "PYTHONPATH": paths}
        command, nowhere = [sys.executable, "-P", "-m", __name__, task], subprocess.DEVNULL
        with suppress(OSError):
            for _ in range(count):
                helper = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere, env=settings
                )
                helpers.append(helper)
    atexit.register(_stop, helpers)
    if hasattr(os, "register_at_fork"):  # they are not a forked child's to stop
        os.register_at_fork(after_in_child=helpers.clear)
    return helpers


def _stop(helpers: list[subprocess.Popen[bytes]]) -> None:
    for helper in helpers:
        if helper.returncode is None:
            helper.kill()
            helper.communicate()


@cache
def _help_once() -> None:
    _start_helpers(min(thread_count(None) - 1, _MOST_HELPERS), "first")


def help_with(name: str) -> None:
    """If the cache lacks a kernel that every solve needs, the idle cores compile the others."""
    if name.startswith(_FIRST):
        _help_once()


def compile_everything(processes: int, report: Callable[[int, int], None]) -> tuple[int, int]:
    """Fills the cache. Returns how many pieces are stored and how many there are, as it reports."""
    every = list(_everything())
    missing = [code for code in every if not code.is_stored]
    helpers = _start_helpers(min(processes, len(missing)) - 1, "all")
    try:
        for waits in (False, True):  # what a helper has begun is left until the end
            for code in list(missing):
                missing = [each for each in missing if not each.is_stored]
                if code in missing:
                    report(len(every) - len(missing), len(every))
                    code.compile(waits)
    finally:
        _stop(helpers)
    return sum(code.is_stored for code in every), len(every)


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with standard_mode():
        for piece in _everything() if sys.argv[1] == "all" else _kernels(*_FIRST):
            piece.compile(waits=False)
    os._exit(0)  # tidying up Numba's objects would take a while
