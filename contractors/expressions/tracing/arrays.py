"""The traced array that the user's code sees."""

import sys
from collections.abc import Callable
from typing import Any, ClassVar, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from contractors.expressions.tracing.entries import (
    as_number,
    each,
    entries_of,
    has_traced,
    in_bulk,
    is_mask,
    matrix_product,
    on_entries,
    type_of,
)
from contractors.expressions.tracing.messages import is_users
from contractors.expressions.tracing.run import current, fatal_errors, refuse
from contractors.expressions.tracing.scalars import Traced, where
from contractors.expressions.tracing.values import Value, condition_of, is_truth


class TracedArray(np.ndarray):
    """An array of objects that acts as one of doubles, or of truth values.

    NumPy itself does the indexing, views and broadcasting. Its entries may also be constants.
    """

    # Calls one of NumPy's functions that is not a ufunc.
    call_function: ClassVar[Callable[..., Any]]
    holds_integers = False  # in a real call it would, so that assigning to it would round

    def __array_finalize__(self, source: Any) -> None:
        self.holds_integers = getattr(source, "holds_integers", False)

    @property
    def dtype(self) -> Any:
        """The user's code sees the type of a real call. Numba must not: it would trust that."""
        return type_of(self) if is_users(sys._getframe(1).f_globals) else np.dtype(object)

    # From NumPy 2.5 on, these two would be ufuncs on an array of objects, and make copies.
    @property  # type: ignore[misc]
    def real(self) -> Any:
        return self

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return widened(np.zeros(self.shape))

    @property
    def ctypes(self) -> NoReturn:
        refuse("compiled code cannot be traced: write it with NumPy's functions")

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        return TracedArray.call_function(function, *args, **options)

    @fatal_errors
    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        (out,), mask = options.pop("out", (None,))[:1], options.pop("where", True)
        if method == "at" or (mask is not True and (out is None or method != "__call__")):
            refuse(f"this use of {ufunc.__name__} is not supported: write it with np.where")
        if out is None and any(isinstance(operand, Selection) for operand in inputs):
            return Selection.through(ufunc, method, inputs, options)
        if has_traced(inputs):
            check_type(options.pop("dtype", None), ufunc.__name__.startswith("logical"))
            result = wrapped(_traced_ufunc(ufunc, method, inputs, options))
        else:
            result = widened(getattr(ufunc, method)(*map(plain_constants, inputs), **options))
        if out is None:
            return result
        target = out if isinstance(out, TracedArray) else wrapped(out)
        target[...] = result if mask is True else wrapped(each(where, mask, result, out))
        return out

    def __getitem__(self, key: Any) -> Any:
        if _is_traced_mask(key) and key.shape == self.shape:
            return Selection(self.copy(), key.copy())
        entry = super().__getitem__(_plain_key(key))
        return np.float64(entry) if type(entry) is float else entry

    def __setitem__(self, key: Any, value: Any) -> None:
        if self.holds_integers and not is_integral(value):
            refuse("assigning to an array of integers would round: make it one of floats")
        entries, convert = entries_of(self), _as_truth if is_mask(self) else as_number
        if _is_traced_mask(key) and key.shape == self.shape:
            if isinstance(value, Selection) and value.has_mask(key):
                value = value.whole
            elif isinstance(value, Selection) or np.ndim(value):
                key = _plain_key(key)
            if has_traced(key):
                entries[...] = each(where, key, each(convert, value), entries)
                return
        key, given = _plain_key(key), each(convert, value)
        entries[key] = given.item() if given.size == 1 else given

    def astype(self, dtype: Any, *_: Any, copy: bool = True, **__: Any) -> Any:  # type: ignore[override]
        kind = np.dtype(dtype).kind
        if not copy and type_of(self) == dtype:
            return self
        if not has_traced(self):
            return widened(plain_constants(self).astype(dtype))
        if kind in "iu" and not is_mask(self):
            return entries_of(self).astype(dtype)  # which follows each possible value
        check_type(dtype if kind not in "iub" else None)
        converted = wrapped(each(_as_truth if kind == "b" else as_number, self))
        return of_integers(converted) if kind in "iu" else converted

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, axis: Any = -1, *_: Any, **__: Any) -> None:
        self[...] = np.sort(self, axis)

    def clip(self, min: Any = None, max: Any = None, out: Any = None) -> Any:  # type: ignore[override]
        return np.clip(self, min, max, out=out)

    def tobytes(self, order: Any = "C") -> bytes:
        refuse("a traced array has no bytes: remove the cache")


def _as_function(name: str) -> Callable[..., Any]:
    return lambda self, *args, **options: getattr(np, name)(self, *args, **options)


for _name in ("mean", "var", "std", "round", "dot", "argsort", "argmin", "argmax", "nonzero"):
    setattr(TracedArray, _name, _as_function(_name))


class Selection(NDArrayOperatorsMixin):
    """`whole[mask]` for a traced mask, whose length depends on the point.

    Arithmetic is done on all entries, and the mask is applied by a sum or an assignment. Any other
    use follows each possible mask.
    """

    def __init__(self, whole: TracedArray, mask: TracedArray) -> None:
        self.whole, self.traced_mask = whole, mask

    def has_mask(self, mask: TracedArray) -> bool:
        ours, theirs = (
            list(map(condition_of, entries_of(m).flat)) for m in (self.traced_mask, mask)
        )
        return mask.shape == self.traced_mask.shape and ours == theirs

    def selected(self) -> Any:
        return self.whole[_plain_key(self.traced_mask)]

    @staticmethod
    def through(ufunc: np.ufunc, method: str, inputs: Any, options: Any) -> Any:
        first = next(operand for operand in inputs if isinstance(operand, Selection))
        mask = first.traced_mask
        fits = (x.has_mask(mask) if isinstance(x, Selection) else not np.ndim(x) for x in inputs)
        if method == "__call__" and ufunc.signature is None and all(fits):
            operands = (x.whole if isinstance(x, Selection) else x for x in inputs)
            return Selection(wrapped(entries_of(ufunc(*operands, **options))), mask)
        operands = (x.selected() if isinstance(x, Selection) else x for x in inputs)
        return getattr(ufunc, method)(*operands, **options)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if options.get("out", (None,))[0] is not self:
            return self.whole.__array_ufunc__(ufunc, method, *inputs, **options)
        del options["out"]
        result = Selection.through(ufunc, method, inputs, options)
        if isinstance(result, Selection):
            self.whole = result.whole
        else:
            self[...] = result
        return self

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        if function in (np.sum, np.prod) and len(args) == 1 and not options:
            return function(np.where(self.traced_mask, self.whole, float(function is np.prod)))
        return TracedArray.call_function(function, *args, **options)

    def sum(self, *args: Any, **options: Any) -> Any:
        return np.sum(self, *args, **options)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.asarray(self.selected(), dtype)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(read_only(self.selected()), name)

    def __len__(self) -> int:
        return len(self.selected())

    def __bool__(self) -> bool:
        return bool(self.selected())

    def __getitem__(self, key: Any) -> Any:
        return read_only(self.selected())[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        part = self.selected()
        part[key] = value
        self.whole[_plain_key(self.traced_mask)] = part


def is_integral(value: Any) -> bool:
    """Whether it has an integer type in a real call, as far as that is known."""
    if isinstance(value, TracedArray):
        return value.holds_integers
    return isinstance(value, int | np.integer) or (
        type(value) is np.ndarray and value.dtype.kind in "iu"
    )


def of_integers(result: Any) -> Any:
    if isinstance(result, TracedArray):
        result.holds_integers = True
    return result


def read_only(array: Any) -> Any:
    """For a copy that stands in for a view, so that writing to it fails and is not lost."""
    array.flags.writeable = False
    return array


def wrapped(result: Any) -> Any:
    """An array of objects as a traced array, or as a scalar if it has no dimensions."""
    if type(result) in (list, tuple):
        return type(result)(map(wrapped, result))
    if type(result) is np.ndarray and result.dtype == object:
        return result.view(TracedArray) if result.ndim else result.view(TracedArray)[()]
    return result


def widened(result: Any) -> Any:
    """A new array of floats as one that can hold traced values, if the run asks for that."""
    if type(result) in (list, tuple):
        return type(result)(map(widened, result))
    is_new = type(result) is np.ndarray and result.dtype == float and result.ndim
    return (
        wrapped(result.astype(object)) if is_new and current.run and current.run.widens else result
    )


def plain_constants(value: Any) -> Any:
    """An argument without traced values, as the function would have had it."""
    if type(value) in (list, tuple):
        return type(value)(map(plain_constants, value))
    return entries_of(value).astype(type_of(value)) if isinstance(value, TracedArray) else value


def check_type(dtype: Any, may_be_bool: bool = False) -> None:
    if dtype is not None and np.dtype(dtype) not in (float, object, bool if may_be_bool else float):
        refuse(f"traced values cannot be converted to {np.dtype(dtype)}: use float")


def _traced_ufunc(ufunc: np.ufunc, method: str, inputs: Any, options: Any) -> Any:
    operands = list(map(entries_of, inputs))
    if ufunc.__name__.endswith("(vectorized)"):  # a Python function, from `np.vectorize`
        return entries_of(getattr(ufunc, method)(*operands, **options))
    is_dot = ufunc.__name__ == "vecdot" and operands[1].ndim == 1
    if (ufunc is np.matmul or is_dot) and not options:
        return matrix_product(*operands)
    if method != "__call__" and ufunc in (np.add, np.multiply) and len(operands) == 1:
        operands = [each(as_number, operands[0])]  # truth values are counted
    if method == "reduce" and ufunc is np.hypot:
        operands = [each(abs, operands[0])]  # or a single entry would keep its sign
    identity = {} if ufunc.identity is None else {"identity": ufunc.identity}
    if method == "reduce" and operands[0].size and ufunc.nin == 2:
        identity = {"identity": None}  # which lets it take several axes
    loop = np.frompyfunc(on_entries(ufunc), ufunc.nin, 1, **identity)
    if method == "reduce" and ufunc.__name__.startswith("logical"):
        operands = [each(_as_truth, operands[0])]
    return in_bulk(getattr(loop, method), *operands, **options)


def _as_truth(entry: Any) -> Any:
    if isinstance(entry, Value):
        return Traced(entry.run, condition=condition_of(entry))
    return bool(entry)


def _is_traced_mask(key: Any) -> bool:
    return isinstance(key, TracedArray) and is_mask(key) and has_traced(key)


def _plain_key(key: Any) -> Any:
    """An index without traced values. It follows each value that they can have."""
    if type(key) is tuple:
        return tuple(map(_plain_key, key))
    if isinstance(key, TracedArray):
        kind = bool if is_mask(key) else int
        return each(kind, key).astype(kind)
    return bool(key) if isinstance(key, Value) and is_truth(key) else key


Traced.as_array = lambda value: entries_of(value).view(TracedArray)
