"""Machine code on demand: from the cache if it is there, and otherwise from the compiler."""

import ctypes
import gc
import hashlib
import json
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from contractors.machine import cache as stored
from contractors.machine.signatures import Signature, signature_of
from contractors.machine.sources import has_source, source_digest

# Each is told the name of what is about to be compiled. Loading from the cache tells nothing.
compile_listeners: list[Callable[[str], None]] = []
_OBJECTS: dict[str, object] = {"None": None, "NotImplemented": NotImplemented}
_OBJECTS |= {kind.__name__: kind for kind in (bool, int, float, np.ndarray, RuntimeError)}
_OBJECTS |= {"numpy_bool": np.bool_, "numpy_integer": np.integer}
# Stored code cannot hold addresses, so it refers to things in this process by these names.
known_addresses = {f"intervalbb_{name}": id(value) for name, value in _OBJECTS.items()}
_compiling_seconds = 0.0
_lock = threading.RLock()
_addresses: dict[str, int] = {}


def working_clock() -> float:
    """A clock in seconds that stands still while kernels are being compiled."""
    return time.perf_counter() - _compiling_seconds


class Code:
    """One piece of machine code. `build` gives its module, with the entry that it is told."""

    def __init__(self, name: str, variant: str, module: str, build: Callable[[str], Any]) -> None:
        """The source of `module`, with all that it imports, and `variant` determine the code."""
        from contractors.machine.objects import machine_name  # LLVM is slow to load

        tag = hashlib.sha256(f"{variant} {machine_name()}".encode()).hexdigest()[:12]
        self.name, self.build, self._is_kept = name, build, has_source(module)
        self._key = f"{name}-{source_digest(module)}-{tag}"
        if not self._is_kept:
            self._key += f"-{id(self)}-{len(_addresses)}"
        self._entry = f"intervalbb_{hashlib.sha256(self._key.encode()).hexdigest()[:24]}"

    @property
    def is_stored(self) -> bool:
        return stored.read(self._key) is not None

    def compile(self, waits: bool = True) -> bytes | None:
        """Unless it `waits`, it returns None if another process is compiling the same."""
        if not self._is_kept:
            return self._built()
        with stored.claimed(self._key, waits) as is_ours:
            if (code := stored.read(self._key)) is None and is_ours:
                stored.write(self._key, code := self._built())
        return code

    def _built(self) -> bytes:
        """Compiling makes millions of objects that live until its end, so collections only cost."""
        from contractors.machine.objects import code_of

        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return code_of(self.build(self._entry))
        finally:
            if was_collecting:
                gc.enable()

    def address(self) -> int:
        from contractors.machine.objects import load

        global _compiling_seconds
        with _lock:
            if self._key not in _addresses:
                if (code := stored.read(self._key)) is None:
                    started = time.perf_counter()
                    for listener in list(compile_listeners):
                        listener(self.name)
                    code = self.compile() or b""
                    _compiling_seconds += time.perf_counter() - started
                _addresses[self._key] = load(code, self._entry, known_addresses)
            return _addresses[self._key]


class Inner:
    """A function that kernels can call. Numba first hears of it when it compiles such a call."""

    def __init__(self, function: Callable[..., Any], is_inlined: bool = False) -> None:
        self.function, self._is_inlined = function, is_inlined
        self.__name__, self.__doc__ = function.__name__, function.__doc__

    @property
    def _numba_type_(self) -> Any:
        from contractors.machine.lowering import dispatcher_of

        return dispatcher_of(self.function, self._is_inlined)._numba_type_


class Intrinsic:
    """Numba's `intrinsic`, without loading Numba. `define` is given Numba's `types` first."""

    def __init__(self, define: Callable[..., Any]) -> None:
        self._define = define

    @property
    def _numba_type_(self) -> Any:
        from contractors.machine.lowering import intrinsic_type

        return intrinsic_type(self._define)


class _Method(ctypes.Structure):
    """CPython's PyMethodDef, for a function that takes a tuple of arguments."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("address", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("text", ctypes.c_char_p),
    )


@cache  # which keeps the definition alive, as the function needs
def _python_function(address: int) -> tuple[Callable[..., Any], _Method]:
    method = _Method(b"kernel", address, 1, None)
    prototype = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)
    create = prototype(("PyCFunction_NewEx", ctypes.pythonapi))
    return create(ctypes.addressof(method), None, None), method


class Kernel(Inner):
    """A function that Python calls too. It has machine code for each signature that it has met."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.path = f"{function.__module__}:{function.__name__}"
        self.signatures, self._entries = list[Signature](), list[Callable[..., Any]]()

    def __call__(self, *arguments: Any) -> Any:
        for entry in self._entries:
            if (result := entry(*arguments)) is not NotImplemented:
                return result
        signature = signature_of(arguments)
        with _lock:
            entry = _python_function(self.code(signature).address())[0]
            if signature not in self.signatures:
                self.signatures.append(signature)
                self._entries.append(entry)
        if (result := entry(*arguments)) is NotImplemented:
            raise TypeError(f"{self.path} got an integer past 64 bits, or an unaligned array")
        return result

    def code(self, signature: Signature) -> Code:
        def build(entry: str) -> Any:
            from contractors.machine.entries import kernel_module  # which loads Numba

            return kernel_module(self.function, signature, entry)

        name, module = self.path.replace(":", "."), self.function.__module__
        return Code(name, json.dumps(signature), module, build)
