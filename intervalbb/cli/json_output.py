"""Writes results as JSON with bounds rounded outward, where `json` would round to nearest."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from fractions import Fraction
from math import isfinite

from contractors.arithmetic.printing import format_down, format_up
from contractors.expressions.interval import Interval
from intervalbb.model.decimals import as_decimal
from intervalbb.model.result import Proof, Result, Roots

_ROUNDINGS = {"lower": format_down, "upper": format_up}


def as_json(result: Result | Roots | Proof) -> str:
    return _text(result)


def _text(value: object, role: str = "") -> str:
    if isinstance(value, float):
        return _ROUNDINGS.get(role, repr)(value) if isfinite(value) else f'"{value}"'
    if isinstance(value, Fraction):  # as a number, a reader would round it to a double
        return f'"{as_decimal(value)}"'
    if isinstance(value, Interval):
        return f"[{_text(value.lo, 'lower')}, {_text(value.hi, 'upper')}]"
    if is_dataclass(value):
        names = [field.name for field in fields(value) if not field.name.startswith("_")]
        return "{" + ", ".join(f'"{k}": {_text(getattr(value, k), k)}' for k in names) + "}"
    if isinstance(value, tuple):  # `(seconds, lower, upper)` in the history, or two Fractions
        return "[" + ", ".join(map(_text, value, ("", "lower", "upper"))) + "]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(k)}: {_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_text, value)) + "]"
    return json.dumps(value)
