"""Results as JSON. It is written by hand, because `json` would round bounds to nearest."""

import json
from collections.abc import Mapping
from dataclasses import fields
from math import isfinite

from contractors.arithmetic.printing import format_down, format_up
from contractors.expressions.interval import Interval
from intervalbb.result import Result, Roots

_ROUNDINGS = {"lower": format_down, "upper": format_up}


def as_json(result: Result | Roots) -> str:
    names = [field.name for field in fields(result) if not field.name.startswith("_")]
    members = (f'"{name}": {_text(getattr(result, name), name)}' for name in names)
    return "{" + ", ".join(members) + "}"


def _text(value: object, role: str = "") -> str:
    if isinstance(value, float):
        return _ROUNDINGS.get(role, repr)(value) if isfinite(value) else f'"{value}"'
    if isinstance(value, Interval):
        return f"[{_text(value.lo, 'lower')}, {_text(value.hi, 'upper')}]"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(k)}: {_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_text, value)) + "]"
    return json.dumps(value)
