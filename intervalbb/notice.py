"""Tells the user why a first run is slow."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from contractors.arithmetic.compiler import compile_listeners


@cache
def _announce() -> None:
    if sys.stderr is not None:
        print("intervalbb: compiling kernels; later runs will reuse them", file=sys.stderr)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Prints one line in a process, on standard error, if a kernel has to be compiled."""
    compile_listeners.append(_announce)
    try:
        yield
    finally:
        compile_listeners.remove(_announce)
