"""The one place that configures Numba: options, the disk cache, and compilation listeners."""

import hashlib
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, ccallback, sigutils

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without reference counts a kernel cannot allocate, and array views cost nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_ROOT = Path(__file__).parents[2]
_PROJECT_IMPORT = re.compile(
    r"^from ((?:contractors|intervalbb)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE
)

# Each is called just before a kernel is compiled, not when one is read from the cache.
compile_listeners: list[Callable[[], None]] = []
_compiling_seconds = 0.0


def working_clock() -> float:
    """A clock in seconds that stands still while kernels are being compiled."""
    return time.perf_counter() - _compiling_seconds


@cache
def cache_folder() -> Path | None:
    """Returns the first writable cache folder, or None, in which case nothing is cached."""
    chosen = os.environ.get("INTERVALBB_CACHE")
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    user = Path(base or os.path.expanduser("~/.cache")) / "intervalbb"
    defaults = [user, Path(__file__).parent / "__pycache__"]
    for folder in [Path(chosen), *defaults] if chosen else defaults:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@cache
def _source_of(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A module's text, and the project's modules that it may import."""
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            text = file.read_bytes()
            imports = []
            for package, names in _PROJECT_IMPORT.findall(text.decode()):
                imports.append(package)
                if _ROOT.joinpath(*package.split(".")).is_dir():
                    imports += [f"{package}.{name}" for name in re.findall(r"\w+", names)]
            return text, tuple(imports)
    return b"", ()


@cache
def source_digest(*modules: str, with_compiler: bool = True) -> str:
    """Hashes modules and all that they import. Numba's own cache misses a change in a callee."""
    # Constants are computed at compile time in the mode that mode.py sets, so it is hashed too.
    found, pending = set(), [*modules, "contractors.arithmetic.mode"]
    while pending:
        module = pending.pop()
        if module not in found:
            found.add(module)
            pending += _source_of(module)[1]
    digest = hashlib.sha256(numba.__version__.encode() if with_compiler else b"")
    for module in sorted(found):
        digest.update(_source_of(module)[0].replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:20]


class _Cache(caching.NullCache):
    """Numba's disk cache, in our folder and under a name that holds the sources' digest."""

    def __init__(self, function: Callable[..., Any], modules: tuple[str, ...]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._modules = modules
        self._started = 0.0

    def _file(self, signature: Any, codegen: Any) -> Any:
        # One file for each signature and processor, so that processes never race for an index.
        key = repr((str(sigutils.normalize_signature(signature)[0]), codegen.magic_tuple()))
        variant = hashlib.sha256(f"{key}{sys.version}".encode()).hexdigest()[:12]
        name = f"{self._name}-{source_digest(*self._modules)}-{variant}"
        return caching.IndexDataCacheFile(str(cache_folder()), name, source_stamp=0)

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        target_context.refresh()
        if cache_folder():
            try:
                stored = self._file(signature, target_context.codegen()).load(0)
                if stored:
                    return numba.core.compiler.CompileResult._rebuild(target_context, *stored)
            except Exception:  # a damaged entry can fail in any way; it is compiled again
                pass
        for listener in compile_listeners:
            listener()
        self._started = working_clock()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        global _compiling_seconds
        _compiling_seconds += working_clock() - self._started
        if cache_folder() and not result.library.has_dynamic_globals:
            try:
                file = self._file(signature, result.codegen)
                file.flush()
                file.save(0, result._reduce())
            except OSError:  # on a full disk, the next process just compiles again
                pass


def kernel(function: _Function) -> _Function:
    """Marks a kernel that Python calls: compiled on first use, cached, run without the GIL."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = _Cache(function, (function.__module__,))
    return cast(_Function, dispatcher)


def inner(function: _Function) -> _Function:
    """Marks a compiled function that only kernels can call."""
    compiled = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """Like `inner`, where a call would copy so many arrays that it costs more than the work."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(_Function, numba.njit(**options, **_OPTIONS)(function))


_callbacks: list[Any] = []


def address_of(function: Callable[..., Any], signature: Any, modules: tuple[str, ...]) -> int:
    """Compiles a C callback and returns its address. A change in `modules` recompiles it."""
    callback = ccallback.CFunc(function, sigutils.normalize_signature(signature), {}, _OPTIONS)
    callback._cache = _Cache(function, (function.__module__, *modules))
    callback.compile()
    _callbacks.append(callback)  # the machine code lives as long as this object
    return int(callback.address)
