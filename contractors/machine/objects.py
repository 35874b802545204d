"""LLVM's part: it turns a module into an object file, and loads such a file into the process."""

import ctypes
import sys
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import llvmlite
from llvmlite import binding

_SYMBOLS_END = b"\n"


@cache
def _processor() -> tuple[str, str]:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not tell
        features = ""
    return binding.get_host_cpu_name(), features


@cache
def machine_name() -> str:
    """All that an object file depends on, besides its source."""
    return f"{binding.get_process_triple()} {_processor()} {llvmlite.__version__} {sys.version}"


def _new_target_machine() -> Any:
    name, features = _processor()
    target = binding.Target.from_triple(binding.get_process_triple())
    model = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, opt=3, reloc=model, jit=True)


@cache
def target_machine() -> Any:
    return _new_target_machine()


def parsed(text: str) -> Any:
    module = binding.parse_assembly(text)
    module.triple = binding.get_process_triple()
    module.data_layout = str(target_machine().target_data)
    return module


def optimized(modules: Iterable[Any], entry: str) -> Any:
    """Joins modules, and optimizes them once, as a whole of which only `entry` is called.

    No instruction has a fast-math flag, so LLVM keeps every rounding as it is written.
    """
    whole, *others = modules
    for module in others:
        whole.link_in(module, preserve=True)
    for value in (*whole.functions, *whole.global_variables):
        if not value.is_declaration and value.name != entry:
            value.linkage = "internal"
    whole.verify()
    options = binding.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    passes = binding.create_pass_builder(target_machine(), options)
    passes.getModulePassManager().run(whole, passes)
    return whole


def code_of(module: Any) -> bytes:
    """The names that a module needs from outside, and then its object file."""
    if any(value.name.startswith("numba.dynamic") for value in module.global_variables):
        raise TypeError("a kernel refers to a Python object, whose address would not last")
    values = *module.functions, *module.global_variables
    needed = [v.name for v in values if v.is_declaration and not v.name.startswith("llvm.")]
    return " ".join(needed).encode() + _SYMBOLS_END + bytes(target_machine().emit_object(module))


@cache
def _engine() -> Any:
    """It owns its target machine, and the code lives as long as it does."""
    return binding.create_mcjit_compiler(parsed(""), _new_target_machine())


def load(code: bytes, entry: str, known: Mapping[str, int]) -> int:
    """Returns the address of the function `entry`, which no other loaded code may have."""
    names, _, object_file = code.partition(_SYMBOLS_END)
    engine = _engine()
    for name in names.decode().split():
        if name in known:
            binding.add_symbol(name, known[name])
        elif name.startswith(("Py", "_Py")):
            binding.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)
        if not binding.address_of_symbol(name):
            _load_numbas_helpers()
        if not binding.address_of_symbol(name):  # LLVM would end the process
            raise RuntimeError(f"a kernel needs the function {name}, which this system lacks")
    if sys.platform != "linux":
        _load_numbas_helpers()  # LLVM's own code may call functions that only they provide there
    engine.add_object_file(binding.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    return int(engine.get_function_address(entry))


@cache
def _load_numbas_helpers() -> None:
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
