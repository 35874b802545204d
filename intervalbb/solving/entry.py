"""The decorator of every public function."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from contractors.arithmetic.mode import standard_mode
from contractors.machine.kernels import compile_listeners


def _on_compiling(name: str) -> None:
    from intervalbb.solving.precompiling import help_with  # later runs never need it

    _announce()
    help_with(name)


@cache
def _announce() -> None:
    if sys.stderr is not None:
        print("intervalbb: compiling kernels; later runs will reuse them", file=sys.stderr)


@contextmanager
def entry_point() -> Iterator[None]:
    """Computes in the standard floating-point mode, and tells the user why a first run is slow."""
    compile_listeners.append(_on_compiling)
    try:
        with standard_mode():
            yield
    finally:
        compile_listeners.remove(_on_compiling)
