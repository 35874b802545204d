"""The register of the test functions."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Case(NamedTuple):
    function: Callable[..., Any]
    bounds: list[tuple[float, float]]
    minimum: float | None


CASES: dict[str, Case] = {}


def add(name: str, bounds: list[Any], minimum: float | None, function: Callable[..., Any]) -> None:
    CASES[name] = Case(function, bounds, minimum)


def case(bounds: list[Any], minimum: float | None) -> Callable[[Any], Any]:
    def register(function: Any) -> Any:
        add(function.__name__, bounds, minimum, function)
        return function

    return register


def cube(radius: float, size: int = 2) -> list[tuple[float, float]]:
    return [(-radius, radius)] * size
