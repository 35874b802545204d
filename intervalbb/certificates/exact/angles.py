"""Prepares a relation in sines and cosines for the methods that work on polynomials."""

from collections.abc import Callable
from math import lcm

from flint import fmpq

from intervalbb.certificates.exact.bench import Bench, Failed, Sign, atoms_under, variables_of
from intervalbb.checker.facts import Facts
from intervalbb.checker.field import GENERATORS, atoms_in


def is_periodic(facts: Facts, goals: list[Sign]) -> bool:
    """Whether the variables occur only within sines and cosines, and one has no end."""
    atoms = {k: variables_of(facts, GENERATORS[k]) for p, _ in goals for k in atoms_in(p)}
    ends = (end for each in atoms.values() for v in each for end in facts.case.ranges[v])
    is_circular = all(facts.atoms[k].op in ("sin", "cos") for k in atoms if atoms[k])
    return is_circular and not all(end.is_finite() for end in ends)


def scale_angles(bench: Bench, facts: Facts, goals: list[Sign], again: Callable[[], None]) -> None:
    """Makes a variable's angles whole multiples of it, since only those are related by forms."""
    atoms = [facts.atoms[number] for number in atoms_under(facts, (p for p, _ in goals))]
    angles = [atom.args[0] for atom in atoms if atom.op in ("sin", "cos")]
    for variable in sorted(set(bench.case.variables) - bench.case.integers):
        own = [u for u in angles if u.top.term_content() == facts.of(variable).top]
        ratios = ((u / facts.of(variable)).rational for u in own)
        if len(parts := {int(q.q) for q in ratios if q is not None and q.p == 1}) > 1:
            old, new = (bench.sum(0, [(fmpq(lcm(*parts)) ** k, variable)]) for k in (1, -1))
            bench.take("substitute", variable, old, new, 1)
            return again()
    raise Failed
