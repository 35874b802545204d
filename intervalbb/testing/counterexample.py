"""The error that a failed check raises, and boxes and points as Python code."""

import json
from collections.abc import Sequence
from decimal import Context
from fractions import Fraction
from math import isinf
from typing import Any

from gmpy2 import mpq

from intervalbb.testing.doubles import nearest_double
from intervalbb.testing.oracle import Number


class Counterexample(AssertionError):
    """A check failed. `box` is the input that shows it, in the form that the tested code takes.

    `point` is the point that was missed or lost, if there is one. Its coordinates are floats, or
    Fractions where no float would do. `inner` is the smaller box in a check of monotonicity.
    """

    def __init__(self, message: str, box: Any = None, point: Any = None, inner: Any = None) -> None:
        super().__init__(message)
        self.box, self.point, self.inner = box, point, inner


def plain_number(x: Number) -> float | Fraction:
    """A rational as one of Python's own numbers."""
    near = nearest_double(x)
    return near if near == x else Fraction(int(x.numerator), int(x.denominator))


def _number_text(x: float | Fraction) -> str:
    if isinstance(x, float):
        return f'float("{x}")' if isinf(x) else repr(x)
    digits = Context(prec=x.numerator.bit_length() + x.denominator.bit_length())
    decimal = digits.normalize(digits.divide(x.numerator, x.denominator))
    return f'Fraction("{decimal if mpq(*decimal.as_integer_ratio()) == x else mpq(x)}")'


def _joined(names: Sequence[str] | None, texts: Sequence[str]) -> str:
    if names is None:
        return f"[{', '.join(texts)}]"
    keys = (json.dumps(name, ensure_ascii=False) for name in names)
    return "{" + ", ".join(f"{key}: {text}" for key, text in zip(keys, texts, strict=True)) + "}"


def box_text(names: Sequence[str] | None, sides: Sequence[tuple[float, float]]) -> str:
    """A dict of intervals, or without names a list."""
    ends = (side[: 1 + (side[0] < side[1])] for side in sides)
    return _joined(names, [f"Interval({', '.join(map(_number_text, each))})" for each in ends])


def point_text(names: Sequence[str] | None, point: Sequence[Number]) -> str:
    return _joined(names, [_number_text(plain_number(x)) for x in point])
