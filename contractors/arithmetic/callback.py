"""Lets a compiled step ask Python for a range, for functions that are not worth a kernel.

An exception cannot pass through a kernel. So the step first stores the whole line as the answer,
and Python overwrites that only once it has all the ranges.
"""

import _thread
import ctypes
import threading
from collections.abc import Callable
from functools import lru_cache
from math import inf

from llvmlite import ir

from contractors.arithmetic.lanes import VECTOR, Lanes, builder, declared, new_slot
from contractors.arithmetic.span import Span, everything
from contractors.machine.kernels import known_addresses

_Range = Callable[[float, float], tuple[float, float]]
# Compiled steps are kept on disk, so they refer to Python by names and not by addresses.
_SYMBOL = "intervalbb_range_in_python"
_ranges: dict[bytes, _Range] = {}
# The arguments' lower and upper ends, then those of the results.
_Buffer = ctypes.c_double * (4 * VECTOR)
_REPEAT_CTRL_C_AFTER = 0.01  # seconds


@lru_cache(maxsize=4096)
def _range(name: bytes, lo: float, hi: float) -> tuple[float, float]:
    # A lane may be empty, or be padding that holds anything.
    return _ranges[name](lo, hi) if lo <= hi and lo < inf and hi > -inf else (-inf, inf)


def range_in_python(name: str, lo: float, hi: float) -> tuple[float, float]:
    """Calls the function that `in_python` was given under this name."""
    least, most = _range(name.encode(), lo, hi)
    return float(least), float(most)


@ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_void_p)
def _answer(name: bytes, address: int) -> None:
    """ctypes takes the GIL for this, and prints any exception that it raises."""
    try:
        buffer = _Buffer.from_address(address)
        found = [_range(name, buffer[k], buffer[VECTOR + k]) for k in range(VECTOR)]
        buffer[2 * VECTOR :] = [float(ends[side]) for side in (0, 1) for ends in found]
    except KeyboardInterrupt:  # it would be lost here, so it is sent again
        threading.Timer(_REPEAT_CTRL_C_AFTER, _thread.interrupt_main).start()


known_addresses[_SYMBOL] = ctypes.cast(_answer, ctypes.c_void_p).value or 0


def in_python(name: str, function: _Range) -> Callable[[Span], Span]:
    """Turns `function(lo, hi) -> (lo, hi)` into a function on spans. `name` must be unique.

    `function` has to keep the inclusion contract of `Span`, and is never given an empty interval.
    """
    _ranges[name.encode()] = function

    def on_spans(x: Span) -> Span:
        emit, whole = builder(), everything()
        buffer, index = new_slot(ir.ArrayType(x.lo.value.type, 4)), ir.IntType(32)
        slots = [emit.gep(buffer, [index(0), index(k)]) for k in range(4)]
        for slot, ends in zip(slots, (x.lo, x.hi, whole.lo, whole.hi), strict=True):
            emit.store(ends.value, slot)
        letters, byte = bytearray(name.encode() + b"\0"), ir.IntType(8)
        text = new_slot(kind := ir.ArrayType(byte, len(letters)))
        emit.store(kind(letters), text)
        answer = declared(_SYMBOL, ir.FunctionType(ir.VoidType(), [byte.as_pointer()] * 2))
        emit.call(answer, [emit.bitcast(pointer, byte.as_pointer()) for pointer in (text, buffer)])
        return Span(*(Lanes(emit.load(slot)) for slot in slots[2:]))

    return on_spans
