"""SIMD arithmetic on vectors of eight doubles, one for each lane.

Arithmetic is written as ordinary Python on `Lanes` and `Mask`. Such code runs once, while a kernel
is compiled, and each operation emits one LLVM vector instruction. So the hot loops are always
vectorized, and each operation is exactly one IEEE 754 operation, rounded to nearest.
Python's own `if` and `for` act at compile time; `where`, `when` and `repeat` act at run time.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from llvmlite import ir

VECTOR = 8

_DOUBLE, _INTEGER = ir.DoubleType(), ir.IntType(64)
_emitting = threading.local()


@contextmanager
def emitting(builder: Any, count: int = VECTOR) -> Iterator[None]:
    """Directs operations on lanes to `builder`, with `count` lanes in a vector."""
    _emitting.builder, _emitting.count = builder, count
    try:
        yield
    finally:
        del _emitting.builder, _emitting.count


def builder() -> Any:
    return _emitting.builder


def declared(name: str, signature: Any) -> Any:
    """A function from outside the module that is being written."""
    module = builder().module
    return module.globals.get(name) or ir.Function(module, signature, name)


def new_slot(kind: Any) -> Any:
    """Room on the stack. It is reserved at the function's start, so that a loop takes no more."""
    with builder().goto_entry_block():
        return builder().alloca(kind)


def _vector(element: Any) -> Any:
    return ir.VectorType(element, _emitting.count)


def _integers(value: int) -> Any:
    return ir.Constant(_vector(_INTEGER), [value] * _emitting.count)


class Mask:
    """A truth value in each lane."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __and__(self, other: "Mask") -> "Mask":
        return Mask(builder().and_(self.value, other.value))

    def __or__(self, other: "Mask") -> "Mask":
        return Mask(builder().or_(self.value, other.value))

    def __xor__(self, other: "Mask") -> "Mask":
        return Mask(builder().xor(self.value, other.value))

    def __invert__(self) -> "Mask":
        ones = ir.Constant(self.value.type, [1] * _emitting.count)
        return Mask(builder().xor(self.value, ones))

    def __bool__(self) -> bool:
        raise TypeError("a mask is known only at run time: use where() or when()")

    def any(self) -> Any:
        packed = builder().bitcast(self.value, ir.IntType(_emitting.count))
        return builder().icmp_unsigned("!=", packed, packed.type(0))


def _arithmetic(name: str, reflected: bool = False) -> Callable[["Lanes", "Real"], "Lanes"]:
    def operation(self: "Lanes", other: "Real") -> "Lanes":
        if not isinstance(other, Lanes | float | int):
            return NotImplemented
        left, right = self.value, spread(other).value
        return Lanes(getattr(builder(), name)(*((right, left) if reflected else (left, right))))

    return operation


def _comparison(symbol: str) -> Callable[["Lanes", "Real"], Mask]:
    def operation(self: "Lanes", other: "Real") -> Mask:
        return Mask(builder().fcmp_ordered(symbol, self.value, spread(other).value))

    return operation


class Lanes:
    """A double in each lane. Every comparison with a NaN is false."""

    def __init__(self, value: Any) -> None:
        self.value = value

    __add__, __radd__ = _arithmetic("fadd"), _arithmetic("fadd", reflected=True)
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __mul__, __rmul__ = _arithmetic("fmul"), _arithmetic("fmul", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")
    equals = _comparison("==")

    def __eq__(self, other: object) -> bool:
        raise TypeError("lanes are known only at run time: use equals()")

    def __neg__(self) -> "Lanes":
        return Lanes(builder().fneg(self.value))

    def __abs__(self) -> "Lanes":
        return _intrinsic("fabs", self)

    def is_nan(self) -> Mask:
        return ~self.equals(self)

    def has_minus_sign(self) -> Mask:
        """True from -inf to -0.0; false for +0.0 and NaN."""
        return Mask(builder().icmp_signed("<=", self._bits(), _integers(-(2**52))))

    def step_bits(self, steps: int) -> "Lanes":
        """The double that is `steps` representable numbers further from zero."""
        return _from_bits(builder().add(self._bits(), _integers(steps)))

    def _bits(self) -> Any:
        return builder().bitcast(self.value, _vector(_INTEGER))


Real: TypeAlias = Lanes | float


def _from_bits(bits: Any) -> Lanes:
    return Lanes(builder().bitcast(bits, _vector(_DOUBLE)))


def spread(value: Real) -> Lanes:
    """A Python number in every lane."""
    if isinstance(value, Lanes):
        return value
    if float(value) != value:
        raise TypeError(f"{value!r} is not a double")
    return Lanes(ir.Constant(_vector(_DOUBLE), [float(value)] * _emitting.count))


def broadcast(scalar: Any) -> Lanes:
    """An LLVM double in every lane."""
    blank = ir.Constant(_vector(_DOUBLE), ir.Undefined)
    first = builder().insert_element(blank, scalar, ir.IntType(32)(0))
    return Lanes(builder().shuffle_vector(first, blank, ir.Constant(_vector(ir.IntType(32)), None)))


def _intrinsic(name: str, *args: Real) -> Lanes:
    signature = ir.FunctionType(_vector(_DOUBLE), [_vector(_DOUBLE)] * len(args))
    full_name = f"llvm.{name}.v{_emitting.count}f64"
    function = declared(full_name, signature)
    return Lanes(builder().call(function, [spread(arg).value for arg in args]))


def fma(a: Real, b: Real, c: Real) -> Lanes:
    """`a*b + c`, rounded once."""
    return _intrinsic("fma", a, b, c)


def sqrt(x: Real) -> Lanes:
    return _intrinsic("sqrt", x)


def floor(x: Real) -> Lanes:
    return _intrinsic("floor", x)


def ceil(x: Real) -> Lanes:
    return _intrinsic("ceil", x)


def nearest_integer(x: Real) -> Lanes:
    return _intrinsic("rint", x)


def copysign(magnitude: Real, sign: Real) -> Lanes:
    return _intrinsic("copysign", magnitude, sign)


def where(mask: Mask, if_true: Real, if_false: Real) -> Lanes:
    return Lanes(builder().select(mask.value, spread(if_true).value, spread(if_false).value))


def minimum(a: Real, b: Real) -> Lanes:
    """The smaller one; `b` if either is NaN."""
    return where(spread(a) < b, a, b)


def maximum(a: Real, b: Real) -> Lanes:
    """The larger one; `b` if either is NaN."""
    return where(spread(a) > b, a, b)


def power_of_two(exponent: Lanes) -> Lanes:
    """`2**exponent`, for an integer from -1022 to 1023."""
    # The sum leaves the biased exponent in the low bits of the significand.
    return _from_bits(builder().shl((exponent + (2.0**52 + 1023))._bits(), _integers(52)))


def split_exponent(x: Lanes) -> tuple[Lanes, Lanes]:
    """`(m, e)` with `x == m * 2**e` and `1 <= m < 2`, for a positive normal `x`."""
    emit, bits = builder(), x._bits()
    fraction = emit.or_(emit.and_(bits, _integers(2**52 - 1)), _integers(1023 << 52))
    biased = emit.or_(emit.lshr(bits, _integers(52)), _integers((1023 + 52) << 52))
    return _from_bits(fraction), _from_bits(biased) - (2.0**52 + 1023)


def _variables(initial: Sequence[Real]) -> list[Any]:
    slots = [new_slot(_vector(_DOUBLE)) for _ in initial]
    _assign(slots, initial)
    return slots


def _assign(slots: Sequence[Any], values: Sequence[Real]) -> None:
    for slot, value in zip(slots, values, strict=True):
        builder().store(spread(value).value, slot)


def _read(slots: Sequence[Any]) -> list[Lanes]:
    return [Lanes(builder().load(slot)) for slot in slots]


def when(
    mask: Mask, compute: Callable[[], Sequence[Real]], otherwise: Sequence[Real]
) -> list[Lanes]:
    """Like `where` on several values, but `compute` runs only if some lane needs it."""
    slots = _variables(otherwise)
    with builder().if_then(mask.any()):
        _assign(slots, [where(mask, a, b) for a, b in zip(compute(), otherwise, strict=True)])
    return _read(slots)


def repeat(
    state: Sequence[Real], unfinished: Callable[..., Mask], step: Callable[..., Sequence[Real]]
) -> list[Lanes]:
    """In each lane: `while unfinished(*state): state = step(*state)`."""
    emit, slots = builder(), _variables(state)
    test, body, done = (emit.append_basic_block(name) for name in ("test", "body", "done"))
    emit.branch(test)
    emit.position_at_end(test)
    current = _read(slots)
    mask = unfinished(*current)
    emit.cbranch(mask.any(), body, done)
    emit.position_at_end(body)
    _assign(slots, [where(mask, a, b) for a, b in zip(step(*current), current, strict=True)])
    emit.branch(test)
    emit.position_at_end(done)
    return _read(slots)
