"""Converts SymPy trees into nodes. Importing this module imports SymPy.

Each step is a generator that yields the subexpressions it needs and is sent their results, so
the walk reads like a recursive one but uses an explicit stack.
"""

from collections.abc import Generator, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from gmpy2 import mpq
from sympy.matrices.expressions.matexpr import MatrixElement

from contractors.errors import InputError
from contractors.expressions import conditions
from contractors.expressions.conditions import All, Condition, Not, compare, piecewise, truth_of
from contractors.expressions.functions import (
    SYMPY_FUNCTIONS,
    divide,
    first_without_value,
    named_constant,
    power,
)
from contractors.expressions.graph import Graph
from contractors.expressions.literals import exact_value
from contractors.expressions.matrices import Matrix, aligned, as_matrix, matrix_product, matrix_sum
from contractors.expressions.names import Names, describe, name_of
from contractors.expressions.relations import Relation
from contractors.expressions.show import show

MAX_EXPANDED_TERMS = 1_000_000
# SymPy gives the entries of these without any arithmetic.
_PLAIN_MATRICES = (sp.MatrixBase, sp.MatrixSymbol, sp.Identity, sp.ZeroMatrix, sp.OneMatrix)


class order_value(sp.Function):
    """`order_value(p, *expressions)` is the p-th smallest of them."""

    is_real = True

    @classmethod
    def of(cls, *args: object) -> sp.Basic:
        return cls(*args)


class _Scope(NamedTuple):
    """The values of the indices while one term of nested Sums and Products is being read."""

    indices: dict[Any, int]
    copies: int  # the product of the numbers of terms of those Sums and Products
    # Results by `id(tree)`, since SymPy hashes recursively. Holding the tree keeps its id unique.
    known: dict[int, tuple[Any, Any]]


_Step: TypeAlias = Generator[tuple[Any, _Scope], Any, Any]


class SympyReader:
    def __init__(self, graph: Graph, names: Names) -> None:
        self.graph, self.names = graph, names
        self._known: dict[int, tuple[Any, Any]] = {}
        self._doubtful: dict[int, Any] = {}  # constants that may have no real value
        self._expanded = 0

    def expression(self, tree: Any) -> int:
        return self._walk(self._nodes([tree], _Scope({}, 1, self._known)))[0]

    def matrix(self, tree: Any) -> Matrix:
        """As `expression`, but it may be a matrix. A scalar counts as 1x1."""
        return as_matrix(self._walk(self._values([tree], _Scope({}, 1, self._known)))[0])

    def condition(self, tree: Any) -> Condition:
        return self._walk(self._conditions([tree], _Scope({}, 1, self._known)))[0]

    def equation(self, tree: Any) -> Condition:
        """As `condition`, but an expression, or each entry of a matrix, is set equal to zero."""
        return self._walk(self._equation(tree, _Scope({}, 1, self._known)))

    def _walk(self, first: _Step) -> Any:
        self._doubtful, self._expanded = {}, 0
        try:
            result = self._run(first)
            node = first_without_value(self.graph, self._doubtful)
            if node is not None:
                tree = self._doubtful[node]
                shown = describe(tree) if tree.args[0].is_Number else show(self.graph, node)
                raise InputError(f"{shown} is not a real number")
        except BaseException:
            self._known.clear()  # otherwise reading the same tree again would skip the check above
            raise
        return result

    def _run(self, first: _Step) -> Any:
        stack: list[tuple[_Step, Any, dict[int, tuple[Any, Any]]]] = [(first, None, {})]
        result = None
        while stack:
            step, tree, known = stack[-1]
            try:
                part, scope = step.send(result)
            except StopIteration as finished:
                result = finished.value
                known[id(tree)] = tree, result
                stack.pop()
                continue
            if id(part) in scope.known:
                result = scope.known[id(part)][1]
            elif not part.args:
                result = self._atom(part, scope)
                scope.known[id(part)] = part, result
            else:
                stack.append((self._compound(part, scope), part, scope.known))
                result = None
        return result

    def _nodes(self, trees: Sequence[Any], scope: _Scope) -> _Step:
        nodes = list[int]()
        for tree in trees:
            (value,) = yield from self._values([tree], scope)
            if isinstance(value, Matrix) and len(value.nodes) != 1:
                raise InputError(f"expected a scalar expression, not {value}")
            nodes += as_matrix(value).nodes
        return nodes

    def _values(self, trees: Sequence[Any], scope: _Scope) -> _Step:
        """Reads expressions that may be matrices."""
        values = []
        for tree in trees:
            values.append((yield tree, scope))
            if not isinstance(values[-1], int | Matrix):
                raise InputError(f"expected an expression, not the condition {describe(tree)}")
        return values

    def _equation(self, tree: Any, scope: _Scope) -> _Step:
        value = yield tree, scope
        if isinstance(value, int | Matrix):
            return All(tuple(Relation(node, "==") for node in as_matrix(value).nodes))
        return value

    def _conditions(self, trees: Sequence[Any], scope: _Scope) -> _Step:
        parts = []
        for tree in trees:
            parts.append((yield tree, scope))
            if isinstance(parts[-1], int | Matrix):
                raise InputError(
                    f"expected a relation, such as a <= b or sp.Eq(a, b), not {describe(tree)}"
                )
        return parts

    def _atom(self, tree: Any, scope: _Scope) -> int | Condition:
        if tree.is_Symbol:
            if tree in scope.indices:
                return self.graph.number(scope.indices[tree])
            return self.names.claim(name_of(tree), tree)
        if tree.is_Rational:
            return self.graph.number(mpq(tree.p, tree.q))
        if tree.is_Float:
            return self.graph.number(exact_value(tree))
        if tree is sp.true or tree is sp.false:
            return conditions.TRUE if tree else conditions.FALSE
        if tree.is_NumberSymbol and (node := named_constant(self.graph, str(tree))) is not None:
            return node
        if tree is sp.I:
            raise InputError(
                "the constant I is complex, and only real numbers are supported "
                "(SymPy makes it from such as sqrt(-1) and log(-1))"
            )
        if tree in (sp.nan, sp.oo, -sp.oo, sp.zoo):
            hint = " (SymPy makes it from such as 1/0 and log(0))" if tree is sp.zoo else ""
            raise InputError(f"{tree} is not a finite number{hint}")
        raise InputError(f"{describe(tree)} is not supported")

    def _compound(self, tree: Any, scope: _Scope) -> _Step:
        if isinstance(tree, sp.MatrixBase | sp.MatrixExpr):  # a MatAdd is also an Add
            return (yield from self._matrix(tree, scope))
        if tree.is_Add:
            return self.graph.add(*(yield from self._nodes(tree.args, scope)))
        if tree.is_Mul:
            return (yield from self._product(tree, scope))
        if isinstance(tree, sp.Indexed | MatrixElement):
            return (yield from self._element(tree, scope))
        if isinstance(tree, sp.Idx):
            if tree in scope.indices:
                return self.graph.number(scope.indices[tree])
            return (yield tree.label, scope)
        if isinstance(tree, sp.Sum | sp.Product):
            return (yield from self._expand(tree, len(tree.limits) - 1, scope))
        if isinstance(tree, sp.Piecewise):
            return (yield from self._piecewise(tree, scope))
        if isinstance(tree, sp.logic.boolalg.Boolean):
            return (yield from self._logic(tree, scope))
        if isinstance(tree, sp.UnevaluatedExpr):
            return (yield tree.args[0], scope)
        if isinstance(tree, sp.Poly):
            return (yield tree.as_expr(), scope)
        return (yield from self._call(tree, scope))

    def _matrix(self, tree: Any, scope: _Scope) -> _Step:
        if isinstance(tree, sp.MatAdd | sp.MatMul | sp.Transpose):
            parts = yield from self._values(tree.args, scope)
            if isinstance(tree, sp.MatAdd):
                return matrix_sum(self.graph, parts)
            if isinstance(tree, sp.MatMul):
                return reduce(partial(matrix_product, self.graph), parts)
            return as_matrix(parts[0]).transposed()
        if not isinstance(tree, _PLAIN_MATRICES):
            raise InputError(
                f"{type(tree).__name__} is not supported, in {describe(tree)}: "
                "call .as_explicit() first"
            )
        rows, columns = yield from self._integers(sp.Tuple(*tree.shape).args, scope, "sizes", tree)
        if rows * columns > MAX_EXPANDED_TERMS:
            raise InputError(f"a matrix has too many entries: the limit is {MAX_EXPANDED_TERMS}")
        entries = [tree[i, j] for i in range(rows) for j in range(columns)]
        return Matrix(rows, columns, (yield from self._nodes(entries, scope)))

    def _product(self, tree: Any, scope: _Scope) -> _Step:
        """Reads a product. SymPy's `x * y**-1` becomes a division, which rounds only once."""
        above, below = list[Any](), list[Any]()
        for factor in tree.args:
            is_divisor = factor.is_Pow and factor.exp is sp.S.NegativeOne
            (below if is_divisor else above).append(factor.base if is_divisor else factor)
        factors = yield from self._nodes(above, scope)
        result = reduce(self.graph.multiply, factors or [self.graph.number(1)])
        for divisor in (yield from self._nodes(below, scope)):
            if self.graph.value_of(divisor) == 0:
                raise InputError(f"division by zero in {describe(tree)}")
            result = self.graph.divide(result, divisor)
        return result

    def _call(self, tree: Any, scope: _Scope) -> _Step:
        graph, name = self.graph, type(tree).__name__
        if isinstance(tree, sp.re | sp.im | sp.conjugate):
            (node,) = yield from self._nodes(tree.args, scope)
            # These simplify only if the node is real everywhere: SymPy's log(-1), say, is complex.
            if graph.is_total[node]:
                return graph.number(0) if name == "im" else node
        # A user's Function("sin") is not the sine.
        is_sympys_own = str(type(tree).__module__).startswith("sympy.")
        is_known = is_sympys_own or isinstance(tree, order_value)
        if not tree.is_Pow and not (is_known and name in SYMPY_FUNCTIONS):
            hint = ": call .doit() first" if name in ("Derivative", "Integral", "Subs") else ""
            raise InputError(f"the function {name} is not supported, in {describe(tree)}{hint}")
        args = yield from self._nodes(tree.args, scope)
        try:
            if tree.is_Pow:
                node = power(graph, *args)
            else:
                node = SYMPY_FUNCTIONS[name].call(graph, name, args)
        except InputError as error:
            raise InputError(f"{error}, in {describe(tree)}") from None
        if graph.is_constant[node] and not graph.is_total[node]:
            self._doubtful.setdefault(node, tree)
        return node

    def _integers(self, trees: Sequence[Any], scope: _Scope, role: str, whole: Any) -> _Step:
        values = list(map(self.graph.value_of, (yield from self._nodes(trees, scope))))
        if any(value is None or value.denominator != 1 for value in values):
            raise InputError(f"the {role} of {describe(whole)} must be plain integers")
        return [int(value) for value in values if value is not None]

    def _element(self, tree: Any, scope: _Scope) -> _Step:
        base = tree.args[0]
        indices = yield from self._integers(tree.args[1:], scope, "indices", tree)
        if not isinstance(base, sp.NDimArray | sp.MatrixBase):
            label = base.label if isinstance(base, sp.IndexedBase) else base
            name = label.name if type(label) is sp.Symbol else str(label)
            return self.names.claim(f"{name}{indices}", base)
        try:
            entry = base[tuple(indices)]
        except (IndexError, ValueError):
            raise InputError(f"the index {indices} is outside {describe(base)}") from None
        return (yield entry, scope)

    def _expand(self, tree: Any, level: int, scope: _Scope) -> _Step:
        """Expands a Sum or Product over `limits[level]`. SymPy lists the outermost limit last."""
        if level < 0:
            return (yield from self._nodes([tree.function], scope))[0]
        index, *ends = tree.limits[level]
        if any(end is sp.oo or end is sp.S.NegativeInfinity for end in ends):
            raise InputError(f"the limits of {describe(tree)} must be finite")
        first, last = yield from self._integers(ends, scope, "limits", tree)
        # As in SymPy, reversed limits subtract, or divide by, the terms between them.
        is_reversed = last < first
        start, stop = (last + 1, first) if is_reversed else (first, last + 1)
        copies = scope.copies * (stop - start)
        self._expanded += stop - start
        if copies > MAX_EXPANDED_TERMS or self._expanded > MAX_EXPANDED_TERMS:
            limit = MAX_EXPANDED_TERMS
            raise InputError(f"{describe(tree)} has too many terms: the limit is {limit}")
        terms = []
        for value in range(start, stop):
            inner = _Scope({**scope.indices, index: value}, copies, {})
            terms.append((yield from self._expand(tree, level - 1, inner)))
        if isinstance(tree, sp.Sum):
            return self.graph.linear((-1 if is_reversed else 1, term) for term in terms)
        product = reduce(self.graph.multiply, terms, self.graph.number(1))
        return divide(self.graph, self.graph.number(1), product) if is_reversed else product

    def _piecewise(self, tree: Any, scope: _Scope) -> _Step:
        """Reads a Piecewise, but no case ruled out by an index: that may hold x[-1] or 1/0."""
        cases = []
        for value, test in (pair.args for pair in tree.args):
            (condition,) = yield from self._conditions([test], scope)
            truth = truth_of(self.graph, condition)
            if truth is not False:
                cases.append(((yield from self._nodes([value], scope))[0], condition))
            if truth:
                break
        return piecewise(self.graph, cases)

    def _logic(self, tree: Any, scope: _Scope) -> _Step:
        if isinstance(tree, sp.Eq | sp.Ne):
            places = aligned((yield from self._values(tree.args, scope)))
            equal = All(tuple(compare(self.graph, left, "==", right) for left, right in places))
            return equal if isinstance(tree, sp.Eq) else Not(equal)
        if tree.is_Relational:
            left, right = yield from self._nodes(tree.args, scope)
            return compare(self.graph, left, tree.rel_op, right)
        if not isinstance(tree, sp.And | sp.Or | sp.Not | sp.Implies | sp.ITE):
            raise InputError(f"{type(tree).__name__} is not supported, in {describe(tree)}")
        parts = tuple((yield from self._conditions(tree.args, scope)))
        if isinstance(tree, sp.Not):
            return Not(parts[0])
        if isinstance(tree, sp.Implies):
            return conditions.Any((Not(parts[0]), parts[1]))
        if isinstance(tree, sp.ITE):
            return conditions.Any((All(parts[:2]), All((Not(parts[0]), parts[2]))))
        return All(parts) if isinstance(tree, sp.And) else conditions.Any(parts)
