"""A model as a graph in which the order of operands and of constraints plays no part."""

from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

from contractors.expressions.conditions import All, Any, Condition
from contractors.expressions.relations import Relation
from contractors.interruption import spend
from intervalbb.model.model import Model

_UNORDERED = ("multiply", "min", "max")
_EVEN = ("square", "abs", "cos", "cosh", "sinc")
_MOST_OPERANDS = 1000


class Form(NamedTuple):
    """Each operand is a form's number and its role: a weight, a position, or zero. They are sorted.

    What a form means, and where it is defined, depends only on its label and on these pairs.
    """

    label: tuple[Hashable, ...]
    operands: tuple[tuple[int, Hashable], ...]


class Forms:
    """Gives one number to expressions that differ only in operand order or an even power's sign.

    A variable's number is its position. `used` has the other forms of the model, operands first.
    """

    def __init__(self, model: Model) -> None:
        self._graph, self.size = model.graph, len(model.variables)
        self._numbers = {Form(("variable", k), ()): k for k in range(self.size)}
        self._of_nodes = {variable.node: k for k, variable in enumerate(model.variables)}
        for index in self._graph.reachable(model.functions(), self._of_nodes):
            self._of_nodes[index] = self._of_node(index)
        objective = [] if model.objective is None else [self._of_nodes[model.objective]]
        self._roots = {
            "the objective": self._unordered("objective", objective),
            "the constraints": self._of_condition(All((*model.constraints, *model.disjunctions))),
        }
        self.domains = [variable[2:] for variable in model.variables]  # bounds and integrality
        self.used = self._under_roots()

    def changed_part(self, image: Mapping[int, int]) -> str | None:
        """The part of the model that changes if each variable k is replaced by `image[k]`."""
        if any(self.domains[old] != self.domains[new] for old, new in image.items()):
            return "the bounds"
        moved = {old: new for old, new in image.items() if old != new}
        spend(len(self.used))
        for number, (label, operands) in self.used.items():
            if any(operand in moved for operand, _ in operands):
                images = sorted((moved.get(operand, operand), role) for operand, role in operands)
                # No form has the number -1, so all that is built on an unknown form is unknown too.
                if (new := self._numbers.get(Form(label, tuple(images)), -1)) != number:
                    moved[number] = new
        return next((part for part, root in self._roots.items() if root in moved), None)

    def _under_roots(self) -> dict[int, Form]:
        forms, wanted = list(self._numbers), set(self._roots.values())
        for number in reversed(range(len(forms))):
            if number in wanted:
                wanted.update(operand for operand, _ in forms[number].operands)
        return {number: forms[number] for number in sorted(wanted) if number >= self.size}

    def _number(self, label: tuple[Hashable, ...], operands: Iterable[tuple[int, Hashable]]) -> int:
        spend(1)
        return self._numbers.setdefault(Form(label, tuple(sorted(operands))), len(self._numbers))

    def _unordered(self, label: str, operands: Iterable[int]) -> int:
        return self._number((label,), ((operand, 0) for operand in operands))

    def _of_sum(self, index: int, sign: int) -> int:
        weights, constant = self._graph.terms_of(index)
        terms = ((self._of_nodes[term], sign * weight) for term, weight in weights.items())
        return self._number(("sum", sign * constant), terms)

    def _unsigned(self, index: int) -> int:
        return self._unordered("either sign", [self._of_sum(index, sign) for sign in (1, -1)])

    def _of_condition(self, condition: Condition) -> int:
        if isinstance(condition, Relation):
            node, sense = condition
            side = self._unsigned(node) if sense == "==" else self._of_nodes[node]
            return self._unordered(sense, [side])
        assert isinstance(condition, All | Any)
        label = "all" if isinstance(condition, All) else "any"
        return self._unordered(label, set(map(self._of_condition, condition.parts)))

    def _of_node(self, index: int) -> int:
        op, args, _, number, name = self._graph[index]
        if op == "linear":
            return self._of_sum(index, 1)
        if op in _UNORDERED:
            return self._unordered(op, self._flattened(op, args))
        is_even = op in _EVEN or (op == "integer_power" and number % 2 == 0)
        operands = [self._unsigned(args[0])] if is_even else [self._of_nodes[arg] for arg in args]
        return self._number((op, number, name), ((form, k) for k, form in enumerate(operands)))

    def _flattened(self, op: str, args: Iterable[int]) -> list[int]:
        pending, leaves = list(args), list[int]()
        while pending:
            arg = pending.pop()
            if self._graph[arg].op == op and len(pending) + len(leaves) < _MOST_OPERANDS:
                pending += self._graph[arg].args
            else:
                leaves.append(self._of_nodes[arg])
        return leaves
