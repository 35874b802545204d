"""Expands expressions into monomials. Equal expansions mean equal values where both exist."""

from collections.abc import Callable, Iterable

from flint import fmpq

from .graph import Graph
from .intervals import require

_MAX_WORK, _MAX_DEGREE, _MAX_BITS = 3_000_000, 16, 200_000
_ONE, _HALF = fmpq(1), fmpq(1, 2)

# A monomial is a product of `(atom, numerator, denominator)`, each meaning `atom ** (n/d)`. An atom
# is the number given to a subexpression that is not expanded further.
Monomial = tuple[tuple[int, int, int], ...]
Polynomial = dict[Monomial, fmpq]


class Expander:
    """Expands nodes. `is_positive(node)` must imply that the node is positive at every point."""

    def __init__(self, graph: Graph, is_positive: Callable[[int], bool]) -> None:
        self._graph, self._is_positive, self._work = graph, is_positive, 0
        self._known: dict[int, Polynomial] = {}
        self._atoms: dict[object, int] = {}
        self._logarithms: dict[Monomial, Polynomial] = {}  # maps each atom `log(p)` to `p`

    def expand(self, root: int) -> Polynomial:
        for index in self._graph.under([root], self._known):
            self._known[index] = self._expansion(index)
        return self._known[root]

    def _atom(self, label: object, *args: Polynomial) -> Polynomial:
        key = label, *(frozenset((m, str(c)) for m, c in arg.items()) for arg in args)
        return {((self._atoms.setdefault(key, len(self._atoms)), 1, 1),): _ONE}

    def _sum(self, terms: Iterable[tuple[fmpq, Polynomial]]) -> Polynomial:
        total: Polynomial = {}
        for weight, polynomial in terms:
            for monomial, coefficient in polynomial.items():
                total[monomial] = found = total.get(monomial, 0) + weight * coefficient
                self._work += 1 + found.height_bits() // 1000
                is_short = self._work < _MAX_WORK and found.height_bits() < _MAX_BITS
                require(is_short, "an expansion is too long")
        return {monomial: c for monomial, c in total.items() if c}

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        pairs = ((a * b, m + n) for m, a in left.items() for n, b in right.items())
        return self._sum((weight, {_merged(factors, _ONE): _ONE}) for weight, factors in pairs)

    def _power(self, base: Polynomial, exponent: fmpq) -> Polynomial:
        is_modest = exponent.q == 1 and abs(exponent) <= _MAX_DEGREE
        if is_modest and len(base) == 1:
            ((monomial, weight),) = base.items()
            return self._sum([(weight ** int(exponent.p), {_merged(monomial, exponent): _ONE})])
        if is_modest and exponent > 0:
            rest: Polynomial = self._power(base, exponent - 1) if exponent > 1 else {(): _ONE}
            return self._product(base, rest)
        is_atom = list(base.values()) == [1] and [m[1:] for m in next(iter(base))] == [(1, 1)]
        return {_merged(next(iter(base if is_atom else self._atom("sum", base))), exponent): _ONE}

    def _logarithm(self, index: int) -> Polynomial:
        node = self._graph.nodes[index]
        if node.op in ("multiply", "divide", "power") and all(map(self._is_positive, node.args)):
            second = _ONE if node.op == "multiply" else -_ONE
            weights = [node.number] if node.op == "power" else [_ONE, second]
            return self._sum(zip(weights, map(self._logarithm, node.args), strict=True))
        found = self._atom("log", self._known[index])
        self._logarithms[next(iter(found))] = self._known[index]
        return found

    def _expansion(self, index: int) -> Polynomial:
        node = self._graph.nodes[index]
        op, args = node.op, [self._known[arg] for arg in node.args]
        if op == "sum":
            return self._sum([(node.number, {(): _ONE}), *zip(node.weights, args, strict=True)])
        if op in ("multiply", "divide"):
            factor = args[1] if op == "multiply" else self._power(args[1], -_ONE)
            return self._product(args[0], factor)
        if op == "power":
            return self._power(args[0], node.number)
        if op in ("log", "xlogx"):
            factor = args[0] if op == "xlogx" else {(): _ONE}
            return self._product(self._logarithm(node.args[0]), factor)
        if op == "exp" and all(monomial in self._logarithms for monomial in args[0]):
            found: Polynomial = {(): _ONE}
            for monomial, weight in args[0].items():
                found = self._product(found, self._power(self._logarithms[monomial], weight))
            return found
        if op in ("min", "max"):
            distance = self._atom("abs", self._sum(zip((_ONE, -_ONE), args, strict=True)))
            weights = _HALF, _HALF, _HALF if op == "max" else -_HALF
            return self._sum(zip(weights, (*args, distance), strict=True))
        # Inside a branch nothing is known to be defined, so a select equals only itself.
        is_opaque = op in ("variable", "between", "select")
        return self._atom(index) if is_opaque else self._atom(op, *args)


def _merged(factors: Monomial, scale: fmpq) -> Monomial:
    exponents: dict[int, fmpq] = {}
    for atom, top, bottom in factors:
        exponents[atom] = exponents.get(atom, 0) + fmpq(top, bottom) * scale
    return tuple((atom, int(e.p), int(e.q)) for atom, e in sorted(exponents.items()) if e)
