"""A Minibex file from top to bottom: constants, functions, variables, objective, constraints."""

from intervalbb.formats.minibex.constraints import Constraints
from intervalbb.formats.minibex.expressions import Expressions
from intervalbb.formats.minibex.functions import defined_function
from intervalbb.formats.minibex.limits import check_size
from intervalbb.formats.minibex.tokens import END_OF_FILE, Tokens, is_name
from intervalbb.formats.minibex.values import (
    Entry,
    Matrix,
    Shape,
    Value,
    entries_of,
    nodes_of,
    scalar,
    shape_of,
    shaped,
    spread,
)
from intervalbb.formats.source import Source
from intervalbb.model.model import Model, Variable


def read_minibex(source: Source) -> Model:
    return _Blocks(Tokens(source)).model()


def _entry_names(name: str, shape: Shape | None) -> list[str]:
    if shape is None:
        return [name]
    rows, columns = shape
    if 1 in shape:
        return [f"{name}({k + 1})" for k in range(rows * columns)]
    return [f"{name}({i + 1},{j + 1})" for i in range(rows) for j in range(columns)]


class _Blocks:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._expressions = tokens, Expressions(tokens)
        self._graph, self._scope = self._expressions.graph, self._expressions.scope
        self._algebra, self._intervals = self._expressions.algebra, self._expressions.intervals
        self._constant_names: set[str] = set()
        self._variable_names: set[str] = set()
        self._variables: list[Variable] = []

    def model(self) -> Model:
        tokens = self._tokens
        if tokens.accept("constants"):
            while tokens.accept("*") or is_name(tokens.peek()):
                self._constant()
        self._functions()
        tokens.expect("variables")
        self._variable()
        while self._has_another_variable():
            self._variable()
        self._functions()
        objective = self._objective() if tokens.accept("minimize") else None
        constraints = Constraints(self._expressions)
        if tokens.accept("constraints"):
            constraints.read()
            tokens.accept(";")
            if tokens.peek() != END_OF_FILE:
                raise tokens.unexpected("nothing after the last 'end'")
        elif objective is None:
            raise tokens.unexpected("'minimize' or 'constraints'")
        elif tokens.peek() != END_OF_FILE:
            raise tokens.unexpected("'constraints' or the end of the file")
        self._expressions.check_constants()
        variables = (v._replace(is_integer=v.node in constraints.integers) for v in self._variables)
        return Model(self._graph, tuple(variables), objective, tuple(constraints.relations))

    def _shape(self) -> Shape | None:
        tokens, sizes = self._tokens, list[int]()
        while tokens.accept("["):
            at = tokens.at
            if len(sizes) == 2:
                raise tokens.error(at - 1, "at most two dimensions are allowed")
            sizes.append(self._expressions.run(self._expressions.whole()))
            if sizes[-1] < 1:
                raise tokens.error(at, f"a size must be at least 1, not {sizes[-1]}")
            tokens.expect("]")
        if not sizes:
            return None
        rows, columns = (*sizes, 1)[:2]
        tokens.blaming(at, check_size, rows, columns)
        tokens.blaming(at, self._algebra.budget.spend, 4 * rows * columns)
        return rows, columns

    def _constant(self) -> None:
        tokens = self._tokens
        name, shape = self._scope.new_name("the name of a constant"), self._shape()
        if not (tokens.accept("=") or tokens.accept("in")):
            raise tokens.unexpected("'=' or 'in'")
        at, value = tokens.at, self._expressions.read()
        self._scope.names[name] = tokens.blaming(at, self._fill, value, shape or shape_of(value))
        self._constant_names.add(name)
        tokens.expect(";")

    def _fill(self, value: Value, shape: Shape) -> Value:
        entries: list[Entry] = list(spread(value, shape))
        if len(entries) > 1 and not isinstance(value, Matrix):
            # Each entry is a separate unknown number in the same interval.
            ends = self._intervals.ends(value)
            entries = [self._intervals.spanning(*ends) for _ in entries]
        return shaped(shape, entries)

    def _symbol(self, names: list[str], shape: Shape | None) -> Value:
        return shaped(shape or (1, 1), [self._graph.variable(name) for name in names])

    def _has_another_variable(self) -> bool:
        tokens = self._tokens
        if tokens.accept(","):
            return True
        if not tokens.accept(";"):
            raise tokens.unexpected("';'")
        if tokens.peek() == "maximize" and tokens.words[tokens.at + 1] not in ("in", ",", ";"):
            return False
        return is_name(tokens.peek())

    def _variable(self) -> None:
        tokens = self._tokens
        name, shape = self._scope.new_name("the name of a variable"), self._shape()
        names = _entry_names(name, shape)
        symbol = self._symbol(names, shape)
        bounds: list[tuple[int | None, int | None]] = [(None, None)] * len(names)
        if tokens.accept("in"):
            bounds = tokens.blaming(tokens.at, self._bounds, self._expressions.read(), symbol)
        for each, node, ends in zip(names, nodes_of(symbol), bounds, strict=True):
            self._variables.append(Variable(each, node, *ends))
        self._scope.names[name] = symbol
        self._variable_names.add(name)

    def _bounds(self, domain: Value, symbol: Value) -> list[tuple[int | None, int | None]]:
        entries = spread(domain, shape_of(symbol))
        bounds = {entry: self._intervals.bounds(entry) for entry in entries_of(domain)}
        return [bounds[entry] for entry in entries]

    def _objective(self) -> int:
        tokens = self._tokens
        objective = tokens.blaming(tokens.at, scalar, self._expressions.read())
        tokens.accept(";")
        return objective

    def _functions(self) -> None:
        """Reads function definitions. A body sees constants and earlier functions, no variables."""
        names = self._scope.names
        hidden = {name: names.pop(name) for name in sorted(self._variable_names)}
        while self._tokens.accept("function"):
            at, name = self._tokens.at, self._scope.new_name("the name of a function")
            if name in hidden:
                raise self._tokens.error(at, f"{name} is already declared")
            outside = names.copy()
            self._tokens.blaming(at, self._algebra.budget.spend, len(outside) // 16)
            start = len(self._graph.nodes)
            parameters, result = self._function()
            names.clear()
            names.update(outside)
            names[name] = self._tokens.blaming(
                at, defined_function, self._algebra, self._intervals, parameters, result, start
            )
        names.update(hidden)

    def _function(self) -> tuple[list[Value], Value]:
        tokens, scope = self._tokens, self._scope
        may_hide, parameters = self._constant_names.copy(), list[Value]()
        tokens.expect("(")
        while not parameters or tokens.accept(","):
            name, shape = scope.new_name("the name of a parameter", may_hide), self._shape()
            # The space keeps this name apart from those of the model's variables.
            parameters.append(self._symbol(_entry_names(f"parameter {name}", shape), shape))
            scope.names[name] = parameters[-1]
            may_hide.discard(name)
        tokens.expect(")")
        while not tokens.accept("return"):
            name = scope.new_name("an assignment or 'return'", may_hide)
            tokens.expect("=")
            scope.names[name] = self._expressions.read()
            may_hide.discard(name)
            tokens.expect(";")
        result = self._expressions.read()
        tokens.accept(";")
        tokens.expect("end")
        return parameters, result
