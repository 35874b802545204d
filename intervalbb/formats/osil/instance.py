"""Reads the sections of an OSiL file into a model."""

from collections import defaultdict
from itertools import pairwise
from math import inf

from contractors.expressions.graph import ONE, Rational
from contractors.expressions.names import shorten
from intervalbb.formats.disjunctive import special_ordered_set
from intervalbb.formats.numeric import Collector, exact
from intervalbb.formats.osil.elements import Element, read_xml
from intervalbb.formats.osil.expressions import read_expression
from intervalbb.model.model import Model

# Limits the repeat count `mult`, with which a tiny file could otherwise fill the memory.
MAX_ITEMS = 5_000_000
_OBJECTIVE = -1
_SECTIONS = (
    "variables",
    "objectives",
    "constraints",
    "linearConstraintCoefficients",
    "quadraticCoefficients",
    "nonlinearExpressions",
    "specialOrderedSets",
)


def read_osil(path: str) -> Model:
    root = read_xml(path)
    if root.tag != "osil":
        raise root.error(f"expected <osil>, not <{shorten(root.tag)}>")
    data = _by_tag(root, ("instanceHeader", "instanceData")).get("instanceData")
    if data is None:
        raise root.error("<osil> has no <instanceData>")
    empty = Element("", {}, data.place)
    with data.blamed():
        return _Instance(defaultdict(lambda: empty, _by_tag(data, _SECTIONS))).model


def _by_tag(parent: Element, tags: tuple[str, ...]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for child in parent.only(tags):
        if found.setdefault(child.tag, child) is not child:
            raise child.error(f"<{child.tag}> is there twice")
    return found


def _repeated(section: Element, tag: str, count_name: str) -> list[Element]:
    items: list[Element] = []
    for element in section.only((tag,)):
        items += [element] * element.whole("mult", 1, MAX_ITEMS - len(items), 1)
    section.check_count(count_name, len(items))
    return items


def _vector(section: Element) -> list[float]:
    values: list[float] = []
    for element in section.only(("el",)):
        first, step = element.real(None), element.real("incr", 0.0)
        count = element.whole("mult", 1, MAX_ITEMS - len(values), 1)
        values += (first + k * step for k in range(count))
    return values


class _Instance:
    def __init__(self, sections: dict[str, Element]) -> None:
        self._collector = collector = self._variables(sections["variables"])
        self._terms: defaultdict[int, list[tuple[Rational, int]]] = defaultdict(list)
        objectives = _repeated(sections["objectives"], "obj", "numberOfObjectives")
        if len(objectives) > 1:
            raise objectives[1].error("several objectives are not supported")
        maximize = any(map(self._objective, objectives))
        constraints = _repeated(sections["constraints"], "con", "numberOfConstraints")
        self._rows = range(-len(objectives), len(constraints))
        self._linear(sections["linearConstraintCoefficients"])
        self._nonlinear(sections["quadraticCoefficients"], sections["nonlinearExpressions"])
        for row, element in enumerate(constraints):
            with element.blamed():
                constant = exact(element.real("constant", 0.0))
                body = collector.graph.linear(self._terms[row], constant)
                lo, hi = element.real("lb", -inf), element.real("ub", inf)
                collector.conditions.append(collector.between(lo, body, hi))
        for element in _repeated(sections["specialOrderedSets"], "sos", "numberOfSOS"):
            self._ordered_set(element)
        objective = collector.graph.linear(self._terms[_OBJECTIVE]) if objectives else None
        self.model = collector.model(objective, maximize)

    @staticmethod
    def _variables(section: Element) -> Collector:
        elements = _repeated(section, "var", "numberOfVariables")
        names = [
            element.attributes.get("name") or f"v{k}"
            if element.real("mult", 1) == 1
            else f"{element.attributes.get('name', 'v')}{k}"
            for k, element in enumerate(elements)
        ]
        collector = Collector(names)
        for k, element in enumerate(elements):
            with element.blamed():
                kind = element.attributes.get("type", "C")
                if kind not in ("C", "B", "I", "D", "J"):
                    raise element.error(f"a variable of the type {shorten(kind)} is not supported")
                lo, hi = element.real("lb", 0.0), element.real("ub", inf)
                lo, hi = (max(lo, 0), min(hi, 1)) if kind == "B" else (lo, hi)
                collector.declare(k, lo, hi, kind in "BIJ", or_zero=kind in "DJ")
                if element.attributes.get("init", "nan").lower() != "nan":
                    collector.start_at(k, element.real("init"))
        return collector

    def _variable(self, element: Element, name: str) -> int:
        return self._collector.nodes[element.whole(name, 0, len(self._collector.nodes))]

    def _terms_of(self, element: Element) -> list[tuple[Rational, int]]:
        return self._terms[element.whole("idx", self._rows.start, self._rows.stop)]

    def _objective(self, element: Element) -> bool:
        """Reads the objective's linear terms and constant, and tells whether it is maximized."""
        sense = element.attributes.get("maxOrMin", "min").lower()
        if sense not in ("min", "max") or element.real("weight", 1.0) != 1:
            raise element.error('an objective needs maxOrMin "min" or "max", and the weight 1')
        terms = self._terms[_OBJECTIVE]
        for entry in _repeated(element, "coef", "numberOfObjCoef"):
            terms.append((exact(entry.real(None)), self._variable(entry, "idx")))
        terms.append((ONE, self._collector.number(element.real("constant", 0.0))))
        return sense == "max"

    def _ordered_set(self, element: Element) -> None:
        collector, entries = self._collector, _repeated(element, "var", "numberOfVar")
        members = [entry.whole("idx", 0, len(collector.nodes)) for entry in entries]
        if len(set(members)) < len(members):
            raise element.error("a variable is in this set twice")
        width = element.whole("order" if "order" in element.attributes else "type", 1, 3)
        collector.conditions.append(special_ordered_set(collector, members, width))

    def _linear(self, section: Element) -> None:
        parts = _by_tag(section, ("start", "rowIdx", "colIdx", "value"))
        vectors = {tag: _vector(part) for tag, part in parts.items()}
        starts, values = vectors.get("start", []), vectors.get("value", [])
        section.check_count("numberOfValues", len(values))
        if not values:
            return
        by_row, nodes = "colIdx" in parts, self._collector.nodes
        indices = vectors.get("colIdx" if by_row else "rowIdx", [])
        outer, inner = (self._rows.stop, len(nodes))[:: 1 if by_row else -1]
        if (
            len(parts) != 3
            or len(starts) != outer + 1
            or (starts[0], starts[-1], len(indices)) != (0, len(values), len(values))
            or any(a > b or a % 1 for a, b in pairwise(starts))
            or any(not 0 <= index < inner or index % 1 for index in indices)
        ):
            raise section.error("the starts, indices and values do not fit the model or each other")
        for k, (first, last) in enumerate(pairwise(map(int, starts))):
            for index, value in zip(indices[first:last], values[first:last], strict=True):
                row, column = (k, int(index)) if by_row else (int(index), k)
                self._terms[row].append((exact(value), nodes[column]))

    def _nonlinear(self, quadratic: Element, general: Element) -> None:
        for term in _repeated(quadratic, "qTerm", "numberOfQuadraticTerms"):
            factors = self._variable(term, "idxOne"), self._variable(term, "idxTwo")
            product = self._collector.graph.multiply(*factors)
            self._terms_of(term).append((exact(term.real("coef", 1.0)), product))
        for term in _repeated(general, "nl", "numberOfNonlinearExpressions"):
            if len(term.children) != 1:
                raise term.error("<nl> must hold one expression")
            self._terms_of(term).append((ONE, read_expression(self._collector, term.children[0])))
