"""The problem and the claim, as read and as printed."""

from decimal import Context, Decimal, Inexact
from typing import Any

from flint import fmpq

from .calculus import Evaluation
from .case import Case, Condition
from .functions import DEFINED
from .graph import Graph, rational
from .intervals import INF, require
from .names import printed_names

_MAX_NESTING, _LONGEST = 100, 400


class Statement:
    """A problem and a claim: no feasible point beats `bound`, and some point attains `reached`."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.conditions = graph, list[Condition]()
        self.bounds: dict[int, tuple[int | None, int | None]] = {}
        self.integers, self.sign, self.objective = frozenset[int](), 0, 0
        self.bound: fmpq | str | None = None
        self.reached: fmpq | None = None
        self.is_strict, self.size = False, 0  # `size` counts the statement's nodes

    def declare(self, variable: Any, lower: Any, upper: Any, kind: Any) -> None:
        graph = self.graph
        is_new = graph.nodes[graph.index(variable)].op == "variable" and variable not in self.bounds
        require(is_new and kind in ("real", "integer"), "expected a new real or integer variable")
        ends = [graph.index(end) for end in (lower, upper) if end is not None]
        require(all(graph.nodes[end].is_constant for end in ends), "a bound must be a constant")
        self.bounds[variable] = lower, upper
        self.integers |= {variable} if kind == "integer" else set()

    def condition(self, given: Any, depth: int = 0) -> Condition:
        require(isinstance(given, list), "a condition is a list")
        kind, *parts = given
        require(depth < _MAX_NESTING, "a condition is nested too deeply")
        if kind in ("and", "or"):
            return kind, *(self.condition(part, depth + 1) for part in parts)
        require(kind in ("<=", "<", "==") and len(parts) == 1, "no such condition")
        return kind, self.graph.index(parts[0])

    def claim(self, sense: Any, objective: Any, bound: Any, is_strict: Any, reached: Any) -> None:
        require(sense in ("minimize", "maximize") and isinstance(is_strict, bool), "a bad claim")
        require(bound is not None or reached is not None, "nothing is claimed")
        self.sign, self.objective = 1 if sense == "minimize" else -1, self.graph.index(objective)
        self.bound = bound if bound in (None, "infeasible") else rational(bound)
        self.is_strict, self.reached = is_strict, None if reached is None else rational(reached)
        self.size = len(self.graph.nodes)
        variables = [k for k, node in enumerate(self.graph.nodes) if node.op == "variable"]
        require(sorted(self.bounds) == variables, "a variable has no bounds")
        names = {self.graph.nodes[k].name for k in variables}
        require(len(names) == len(variables), "two variables have one name")

    def _excess(self, graph: Graph, level: fmpq) -> int:
        """A node that is positive where the objective is worse than the level."""
        return graph.add("sum", [self.objective], [fmpq(self.sign)], -self.sign * level)

    def counterexamples(self) -> Case:
        """The case of all feasible points that beat the bound. Its first relation says they do."""
        graph, box = self.graph, {}
        ends = [end for pair in self.bounds.values() for end in pair if end is not None]
        found = Evaluation(graph, graph.under(ends), {})
        require(all(found.grades[end] >= DEFINED for end in ends), "a bound is not defined")
        for variable, (lower, upper) in self.bounds.items():
            lo = -INF if lower is None else found.values[lower][0]
            hi = INF if upper is None else found.values[upper][1]
            box[variable] = lo, hi
        case = Case(graph, box, self.integers)
        case.is_empty = any(lo > hi for lo, hi in box.values())
        if isinstance(self.bound, fmpq):
            goal = "<=" if self.is_strict else "<", self._excess(graph, self.bound)
        else:  # the claim is "infeasible": `0*f - 1 <= 0` only asks that f be defined
            goal = "<=", graph.add("sum", [self.objective], [fmpq(0)], -1)
        case.attempt(Case.assume, ("and", goal, *self.conditions))
        return case

    def requirements(self, graph: Graph) -> Condition:
        """All that a witness has to meet: the objective's claim, the conditions, the bounds."""
        assert self.reached is not None
        bounds = self.within_bounds(graph)[1:]
        return "and", ("<=", self._excess(graph, self.reached)), *self.conditions, *bounds

    def within_bounds(self, graph: Graph) -> Condition:
        """The bounds as exact relations."""
        pairs = [p for v, (lo, hi) in self.bounds.items() for p in ((lo, v), (v, hi))]
        finite = [(a, b) for a, b in pairs if a is not None and b is not None]
        return "and", *(("<=", graph.difference(a, b)) for a, b in finite)

    def theorem(self) -> str:
        texts, named, lines = list[str](), list[str](), list[str]()
        nodes = self.graph.nodes[: self.size]
        called = {node.op for node in nodes if node.op != "power" and node.function}
        printed = printed_names([nodes[variable].name for variable in self.bounds], called)
        names = dict(zip(self.bounds, printed, strict=True))
        for index, node in enumerate(nodes):
            texts.append(names.get(index) or _text(node, [texts[arg] for arg in node.args], index))
            if len(texts[-1]) > _LONGEST:
                named.append(f"  @{index} = {texts[-1]}")
                texts[-1] = f"@{index}"
        for variable, (lower, upper) in self.bounds.items():
            lo = "-inf" if lower is None else texts[lower]
            hi = "inf" if upper is None else texts[upper]
            kind = ", an integer" * (variable in self.integers)
            lines.append(f"  {texts[variable]} in [{lo}, {hi}]{kind}")
        lines += [f"  {_condition_text(condition, texts)}" for condition in self.conditions]
        lines.insert(0, f"Let f = {texts[self.objective]}")
        lines.insert(1, "A point is feasible if f is defined there, and")
        lines += ["where", *named] if named else []
        far, near = (">", "<=") if self.sign > 0 else ("<", ">=")
        far += "=" * (not self.is_strict)
        if isinstance(self.bound, fmpq):
            lines.append(f"Verified: every feasible point has f {far} {_decimal(self.bound)}")
        elif self.bound:
            lines.append("Verified: no point is feasible")
        if self.reached is not None:
            lines.append(f"Verified: some feasible point has f {near} {_decimal(self.reached)}")
        return "\n".join(lines)


def _decimal(value: fmpq) -> str:
    """The exact value as text: a decimal if there is a short one, and otherwise a fraction."""
    try:
        context = Context(80, traps=[Inexact])
        return str(context.divide(Decimal(str(value.p)), Decimal(str(value.q))))
    except Inexact:
        return str(value)


def _text(node: Any, args: list[str], index: int) -> str:
    if node.op == "sum":
        terms = [
            f"{_decimal(w)}*{arg}".removeprefix("1*")
            for w, arg in zip(node.weights, args, strict=True)
        ]
        terms += [_decimal(node.number)] if node.number or not args else []
        needs_brackets = args or not terms[0].replace(".", "").isdigit()
        return f"({' + '.join(terms)})" if needs_brackets else terms[0]
    if node.op == "power":
        needs_brackets = node.number < 0 or node.number.q != 1
        return f"({args[0]}**({node.number}))" if needs_brackets else f"({args[0]}**{node.number})"
    if sign := {"multiply": "*", "divide": "/"}.get(node.op):
        return f"({sign.join(args)})"
    name = f"between{index}" if node.op == "between" else node.op
    return f"{name}({', '.join(args)})" if args else name


def _condition_text(condition: Condition, texts: list[str]) -> str:
    kind, *parts = condition
    if kind not in ("and", "or"):
        return f"{texts[parts[0]]} {kind} 0"
    joined = f" {kind} ".join(_condition_text(part, texts) for part in parts)
    return f"({joined})" if parts else str(kind == "and")
