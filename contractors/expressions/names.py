"""The names of variables, whether they are given as text or as SymPy symbols."""

import sys
from collections.abc import Iterable
from typing import Any

from contractors.errors import InputError
from contractors.expressions.graph import Graph


def is_sympy(value: object) -> bool:
    """Whether this is a SymPy object. Avoids the slow import: without it, none can exist."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def is_matrix(value: object) -> bool:
    """Whether this is one of SymPy's matrices. A mutable one does not count for `is_sympy`."""
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.MatrixBase | sympy.MatrixExpr)


def is_array_symbol(value: object) -> bool:
    return is_sympy(value) and type(value).__name__ in ("MatrixSymbol", "IndexedBase")


def shorten(text: str, limit: int = 120) -> str:
    return text if len(text) <= limit else text[: max(limit - 3, 0)] + "..."


def describe(value: object) -> str:
    """A short form of any input, for a message."""
    try:
        return shorten(repr(value))
    except (RecursionError, ValueError):
        return f"{type(value).__name__}(...)"


def name_of(key: Any) -> str:
    """The name of a variable that is given as a name, a symbol or an indexed symbol."""
    if isinstance(key, str) and key.strip():
        return str(key)
    if is_sympy(key):
        if key.is_Symbol and not key.is_Dummy:
            return str(key.name)
        if key.is_Dummy or type(key).__name__ in ("Indexed", "MatrixElement"):
            return str(key)
    raise InputError(f"{describe(key)} is not a variable: use a name, a Symbol or an Indexed")


def spelling(name: str) -> str:
    """Removes the spaces from an indexed name: SymPy prints `x[1, 2]`, people type `x[1,2]`."""
    return "".join(name.split()) if name.endswith("]") else name


class Names:
    """The declared variables. `nodes` maps their names, as given and in order, to nodes.

    If `keys` is None, each variable is declared when it is first used.
    """

    def __init__(self, graph: Graph, keys: Iterable[Any] | None) -> None:
        self._graph, self.is_open = graph, keys is None
        self.nodes: dict[str, int] = {}
        self._by_spelling: dict[str, int] = {}
        self._owners: dict[int, object] = {}
        for key in () if keys is None else keys:
            name = name_of(key)
            if self.find(name) is not None:
                raise InputError(f"two variables have the name {name}")
            self.declare(name)
            self.node_of(key)

    def declare(self, name: str) -> int:
        self.nodes[name] = self._by_spelling[spelling(name)] = self._graph.variable(name)
        return self.nodes[name]

    def find(self, name: str) -> int | None:
        return self._by_spelling.get(spelling(name))

    def node_of(self, key: Any) -> int:
        name = name_of(key)
        if isinstance(key, str):
            return self.claim(name, None)
        return self.claim(name, key if key.is_Symbol else key.args[0])

    def claim(self, name: str, owner: object) -> int:
        """Returns the node of `name`. Raises if another SymPy symbol than `owner` has used it."""
        node = self.find(name)
        if node is None and self.is_open:
            node = self.declare(name)
        if node is None:
            raise InputError(f"the symbol {shorten(name)} has no bounds")
        first = None if owner is None else self._owners.setdefault(node, owner)
        if first is not owner and first != owner:
            raise InputError(
                f"two different symbols have the name {name}: SymPy tells symbols apart by "
                "their assumptions too, such as real=True"
            )
        return node
