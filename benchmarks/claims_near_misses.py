"""Makes tight claims barely false. Arb confirms a counterexample of each, so none may be proved.

A claim counts as tight if its margin is under 1e-32 at or just beside a simple point, or far out.
"""

import ast
from collections.abc import Iterator, Mapping
from itertools import islice, product
from typing import Any

from claims_arb import BITS, Point, hypotheses, is_surely, parsed, value
from flint import arb, ctx

_PLACES = "0", "1", "-1", "2", "1/2", "pi/2", "pi", "pi/3", "pi/4", "-pi/2", "E", "sqrt(2)", "3"
_FAR, _BESIDE = ("1e40", "-1e40"), ("", " + 1e-40", " - 1e-40", " + 2e-40")
_MOST_POINTS, _TIGHT = 4000, 1e-32


def near_misses(claim: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One that is false by 1e-30, and for each of two places, one that is false only near it."""
    match parsed(claim["claim"]):
        case ast.Compare(_, [ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE() as op], _):
            sign = "+" if isinstance(op, ast.Lt | ast.LtE) else "-"
        case _:
            return []

    def dented(dent: str) -> dict[str, Any]:
        """The dent comes first, so it lands on the left side."""
        return {**claim, "claim": f"{sign}{dent} + {claim['claim']}"}

    def fails(miss: Mapping[str, Any], point: Point) -> bool:
        return is_surely(False, parsed(miss["claim"]), point)

    found: dict[bool | None, dict[str, Any]] = {}
    with ctx.workprec(BITS):
        for places, point in _feasible_points(claim):
            far = [name for name, place in places.items() if place in _FAR]
            if bool(far) not in found and fails(dented(str(_TIGHT)), point):
                found[None] = dented("1e-30")
                near = " + ".join(f"(1e20*({v} - ({at})))**2" for v, at in places.items()) or "0"
                miss = dented(f"1e-30*exp(-(1e20/{far[0]})**2)" if far else f"1e-30*exp(-({near}))")
                found |= {bool(far): miss} if fails(miss, point) else {}
    return list(found.values())


def _feasible_points(claim: Mapping[str, Any]) -> Iterator[tuple[dict[str, str], Point]]:
    conditions, options = list(map(parsed, hypotheses(claim))), []
    for name, ends in claim["bounds"].items():
        places = dict.fromkeys([*(str(end) for end in ends if end is not None), *_PLACES])
        texts = [(place, f"({place}){step}") for step in _BESIDE for place in places]
        own = [c for c in conditions if _names_in(c) & claim["bounds"].keys() == {name}]
        values = [
            (p, value(parsed(text), {})) for p, text in (*zip(_FAR, _FAR, strict=True), *texts)
        ]
        options.append([(p, x) for p, x in values if _meets(own, {name: x})])
    for chosen in islice(product(*options), _MOST_POINTS):
        pairs = list(zip(claim["bounds"], chosen, strict=True))
        if _meets(conditions, point := {name: x for name, (_, x) in pairs}):
            yield {name: place for name, (place, _) in pairs}, point


def _meets(conditions: list[ast.expr], point: Mapping[str, arb]) -> bool:
    return all(is_surely(True, each, point) for each in conditions)


def _names_in(tree: ast.expr) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
