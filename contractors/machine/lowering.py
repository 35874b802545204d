"""Numba's part: it turns Python functions into LLVM's language, and does no more.

Left to itself, Numba optimizes each function and makes machine code of it, and does both again
within every caller. Here a function's text is only collected, and the kernel is optimized once.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils, codegen, compiler, config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.extending import intrinsic

from contractors.machine.objects import parsed

# Without reference counts a kernel cannot allocate, and array views cost nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": False, "boundscheck": False}
_NO_WRAPPERS = {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# The environment may set these. A kernel has no Python version, and other runs share its code.
_SETTINGS = {"DISABLE_JIT": 0, "BOUNDSCHECK": None, "DEBUGINFO_DEFAULT": 0}


class _NoEngine:
    """Stands in for Numba's code generator, where that would look into machine code."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, *_: object) -> None:
        """Only Python objects need an environment."""


class _TextLibrary(codegen.JITCodeLibrary):
    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(_NoEngine(generator), name)
        self.modules: list[Any] = []
        self.callees: dict[int, Any] = {}

    def add_ir_module(self, module: Any) -> None:
        self.modules.append(parsed(str(module)))

    def add_linking_library(self, library: Any) -> None:
        self.callees[id(library)] = library

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _: str) -> int:
        return 0

    def _get_module_for_linking(self) -> Any:
        """For a caller that Numba compiles in its usual way."""
        whole = parsed("")
        for module in modules_of(self):
            whole.link_in(module, preserve=True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        return whole


class _Pipeline(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _TextLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


class _Dispatcher(CPUDispatcher):
    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """Numba would compile a function anew for each constant that it is called with."""
        return super().get_call_template(tuple(map(types.unliteral, args)), keywords)


@cache
def dispatcher_of(function: Callable[..., Any], is_inlined: bool) -> Any:
    options = {**_OPTIONS, **_NO_WRAPPERS, "forceinline": is_inlined}
    return _Dispatcher(function, targetoptions=options, pipeline_class=_Pipeline)


def modules_of(library: Any) -> list[Any]:
    """The modules of a function and of all that it calls, each once."""
    found, modules, pending = {id(library)}, [], [library]
    while pending:
        if not isinstance(library := pending.pop(), _TextLibrary):
            modules.append(library._get_module_for_linking())  # one of Numba's own functions
            continue
        modules += library.modules
        pending += [callee for key, callee in library.callees.items() if key not in found]
        found.update(library.callees)
    return modules


@contextmanager
def numba_at_work() -> Iterator[None]:
    """Takes Numba's lock, and sets aside the user's settings for debugging."""
    with global_compiler_lock:
        config.reload_config()
        before = {name: getattr(config, name) for name in _SETTINGS}
        vars(config).update(_SETTINGS)
        try:
            yield
        finally:
            vars(config).update(before)


@cache
def intrinsic_type(define: Callable[..., Any]) -> Any:
    """`define(types, *kinds)` gives the result's type, and `write(context, builder, *values)`."""

    def typer(_: Any, *kinds: Any) -> Any:
        result, write = define(types, *kinds)

        def generate(context: Any, builder: Any, _: Any, packed: Any) -> Any:
            return write(context, builder, *cgutils.unpack_tuple(builder, packed[0]))

        return result(types.StarArgTuple.from_types(kinds)), generate

    defined = intrinsic(typer)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(defined)
