"""The function through which Python enters a kernel. It needs nothing of Numba when it runs.

It checks each argument against the signature, and returns NotImplemented if one differs. Otherwise
it runs the kernel without the GIL. It reads arrays by the layout that NumPy's C interface fixes.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils

from contractors.machine.lowering import dispatcher_of, modules_of, numba_at_work
from contractors.machine.objects import optimized, parsed
from contractors.machine.signatures import Signature, named

_BYTE, _INT, _LONG = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_OBJECT = _BYTE.as_pointer()
# Offsets in bytes. An object's header ends with its type.
_HEADER = object.__basicsize__
_TYPE, _TYPE_NAME = _HEADER - 8, _HEADER + 8
_DATA, _DIMENSIONS, _SHAPE, _STRIDES, _BASE, _DTYPE, _FLAGS = range(_HEADER, _HEADER + 56, 8)
_BYTE_ORDER, _TYPE_NUMBER = _HEADER + 10, _HEADER + 12
_CONTIGUOUS, _ALIGNED, _WRITEABLE = 0x1, 0x100, 0x400
_NUMBERS = {"bool": types.boolean, "int": types.int64, "float": types.float64}


def _numba_type(signature: Signature) -> Any:
    if isinstance(signature, list):
        kind = named(str(signature[0]))
        return types.BaseTuple.from_types(list(map(_numba_type, signature[1:])), kind)
    if signature in _NUMBERS:
        return _NUMBERS[signature]
    dtype, dimensions, layout, *locked = signature.split()
    return types.Array(from_dtype(np.dtype(dtype)), int(dimensions), layout, readonly=bool(locked))


class _Entry:
    def __init__(self, context: Any, name: str) -> None:
        self._context, self.module = context, ir.Module(name)
        self._function = ir.Function(self.module, ir.FunctionType(_OBJECT, [_OBJECT] * 2), name)
        self._emit = ir.IRBuilder(self._function.append_basic_block())
        self._refusal = self._function.append_basic_block()

    def run(self, compiled: Any) -> None:
        """Writes the whole function, for a kernel that Numba has lowered."""
        context, emit, signature = self._context, self._emit, compiled.signature
        python = context.get_python_api(emit)
        arguments = self._items(self._function.args[1], signature.args)
        callee = context.declare_function(self.module, compiled.fndesc)
        thread = python.save_thread()
        status, result = context.call_conv.call_function(
            emit, callee, signature.return_type, signature.args, arguments
        )
        python.restore_thread(thread)
        with emit.if_then(status.is_error):
            text = context.insert_const_string(self.module, "a kernel has failed")
            self._call("PyErr_SetString", ir.VoidType(), self._known("RuntimeError"), text)
            emit.ret(_OBJECT(None))
        if signature.return_type == types.none:
            self._return(self._known("None"))
        else:
            emit.ret(python.from_native_value(signature.return_type, result))
        emit.position_at_end(self._refusal)
        self._call("PyErr_Clear", ir.VoidType())
        self._return(self._known("NotImplemented"))

    def _return(self, value: Any) -> None:
        self._call("Py_IncRef", ir.VoidType(), value)
        self._emit.ret(value)

    def _call(self, name: str, result: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [argument.type for argument in arguments])
        return self._emit.call(cgutils.get_or_insert_function(self.module, kind, name), arguments)

    def _known(self, name: str) -> Any:
        """One of the objects that kernels.py defines."""
        symbol = f"intervalbb_{name}"
        return self.module.globals.get(symbol) or ir.GlobalVariable(self.module, _BYTE, symbol)

    def _field(self, owner: Any, offset: int, kind: Any) -> Any:
        emit = self._emit
        return emit.load(emit.bitcast(emit.gep(owner, [_LONG(offset)]), kind.as_pointer()))

    def _require(self, condition: Any) -> None:
        rest = self._emit.append_basic_block()
        self._emit.cbranch(condition, rest, self._refusal)
        self._emit.position_at_end(rest)

    def _equals(self, value: Any, wanted: Any) -> Any:
        return self._emit.icmp_signed("==", value, value.type(wanted))

    def _is_a(self, value: Any, *names: str) -> Any:
        kind, found = self._field(value, _TYPE, _OBJECT), _INT(0)
        for name in names:
            is_one = self._call("PyType_IsSubtype", _INT, kind, self._known(name))
            found = self._emit.or_(found, is_one)
        return self._emit.not_(self._equals(found, 0))

    def _items(self, given: Any, kinds: Any) -> list[Any]:
        self._require(self._equals(self._call("PyTuple_Size", _LONG, given), len(kinds)))
        items = [self._call("PyTuple_GetItem", _OBJECT, given, _LONG(k)) for k in range(len(kinds))]
        return [self._value(item, kind) for item, kind in zip(items, kinds, strict=True)]

    def _value(self, given: Any, kind: Any) -> Any:
        emit = self._emit
        if isinstance(kind, types.BaseNamedTuple):  # another class may order its fields otherwise
            name = self._field(self._field(given, _TYPE, _OBJECT), _TYPE_NAME, _OBJECT)
            wanted = self._context.insert_const_string(self.module, kind.instance_class.__name__)
            self._require(self._equals(self._call("strcmp", _INT, name, wanted), 0))
        if isinstance(kind, types.BaseTuple):
            return self._context.make_tuple(emit, kind, self._items(given, kind))
        if isinstance(kind, types.Array):
            return self._array(given, kind)
        if kind == types.float64:
            self._require(self._is_a(given, "float"))
            return self._call("PyFloat_AsDouble", ir.DoubleType(), given)
        is_bool = self._is_a(given, "bool", "numpy_bool")
        if kind == types.boolean:
            self._require(is_bool)
            return self._equals(self._call("PyObject_IsTrue", _INT, given), 1)
        self._require(emit.and_(emit.not_(is_bool), self._is_a(given, "int", "numpy_integer")))
        number = self._call("PyLong_AsLongLong", _LONG, given)
        self._require(self._equals(self._call("PyErr_Occurred", _OBJECT), None))
        return number

    def _array(self, given: Any, kind: Any) -> Any:
        emit, dtype = (
            self._emit,
            np.dtype("bool" if kind.dtype == types.boolean else str(kind.dtype)),
        )
        self._require(self._is_a(given, "ndarray"))
        descriptor = self._field(given, _DTYPE, _OBJECT)
        # C's long and long long have numbers of their own, though they may be the same type.
        numbers = sum({1 << np.dtype(code).num for code in "?bBhHiIlLqQfd" if dtype == code})
        number = self._field(descriptor, _TYPE_NUMBER, _INT)
        bit = emit.and_(emit.lshr(_INT(numbers), emit.and_(number, _INT(31))), _INT(1))
        flags = _ALIGNED | _CONTIGUOUS * (kind.layout == "C") | _WRITEABLE * kind.mutable
        mask, foreign = _INT(_ALIGNED | _CONTIGUOUS | _WRITEABLE), "><"[sys.byteorder == "big"]
        is_alike = emit.icmp_unsigned("<", number, _INT(32))
        for condition in (
            self._equals(bit, 1),
            self._equals(self._field(given, _DIMENSIONS, _INT), kind.ndim),
            self._equals(emit.and_(self._field(given, _FLAGS, _INT), mask), flags),
            emit.not_(self._equals(self._field(descriptor, _BYTE_ORDER, _BYTE), ord(foreign))),
        ):
            is_alike = emit.and_(is_alike, condition)
        self._require(is_alike)
        array = self._context.make_array(kind)(self._context, emit)
        shape, strides = (
            [self._field(numbers, 8 * axis, _LONG) for axis in range(kind.ndim)]
            for numbers in (self._field(given, at, _OBJECT) for at in (_SHAPE, _STRIDES))
        )
        self._context.populate_array(
            array,
            data=self._field(given, _DATA, array.data.type),
            shape=shape,
            strides=strides,
            itemsize=dtype.itemsize,
            meminfo=None,
        )
        return array._getvalue()


def kernel_module(function: Callable[..., Any], signature: Signature, entry: str) -> Any:
    """The optimized module of a kernel. `signature` is that of the tuple of its arguments."""
    if sys.maxsize < 2**62:
        raise RuntimeError("intervalbb needs a 64-bit Python")
    with numba_at_work():
        dispatcher, kinds = dispatcher_of(function, False), tuple(map(_numba_type, signature[1:]))
        dispatcher.compile(kinds)
        compiled = dispatcher.overloads[kinds]
        (writer := _Entry(compiled.target_context, entry)).run(compiled)
        return optimized([parsed(str(writer.module)), *modules_of(compiled.library)], entry)
