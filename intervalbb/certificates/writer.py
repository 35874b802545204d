"""Writes the certificate of a result. The file appears only once the whole proof has held."""

import gzip
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.printing import format_up
from contractors.arithmetic.rows import Floats
from contractors.errors import InputError
from intervalbb.certificates.ledger import Ledger
from intervalbb.certificates.lowering import for_checker
from intervalbb.certificates.points import reduced_points, witness_hints
from intervalbb.certificates.tree import Tree, Unproved
from intervalbb.checker.intervals import Rejected
from intervalbb.checker.proof import fixed_precision
from intervalbb.model.files import replacing, require_writable
from intervalbb.model.model import Model
from intervalbb.model.space import Candidate
from intervalbb.presolve.reduction import Reduction
from intervalbb.search.limits import Limits


class Claim(NamedTuple):
    """Of the model as a minimization. `point` is near one whose value is at most `upper`."""

    lower: float
    upper: float
    point: Floats | None
    is_strict: bool = False


def require_certifiable(model: Model, path: str) -> None:
    if model.sets:
        raise InputError("a certificate cannot cover sets, such as for_all, exists and at_least")
    require_writable(path, "the certificate")


def write_certificate(
    given: Model,
    claim: Claim,
    path: str,
    limits: Limits,
    is_overtaken: Callable[[], bool] = lambda: False,
) -> None:
    """Raises `Unproved` if the limits end the pass, or the checker's rules do not suffice.

    `is_overtaken` is asked before each case, and ends the pass if a proof was found in another way.
    """
    given = for_checker(given)
    if any(given.graph[index].op == "one_sided" for index in given.graph.reachable(given.roots())):
        raise Unproved("the checker cannot state the derivative of abs, min or max")
    model = replace(given, symmetric=()).as_minimization()
    given = replace(given, graph=model.graph)
    with fixed_precision(), certificate_file(path) as text:
        found = _checked_point(given, model, claim) if isfinite(claim.upper) else None
        if found is None and claim.lower == -inf:
            raise Unproved("no bound is proved, and no point")
        ledger = begun(given, claim, found and found[1].value, text.write)
        if found and not _take_witness(ledger, *found):
            raise Unproved("the checker's rules do not confirm the point")
        try:
            if claim.lower > -inf:
                tree = Tree(ledger, model, claim.lower, claim.point)
                tree.grow(lambda: "it is overtaken" if is_overtaken() else limits.reached())
            ledger.take("end")
        except Rejected as error:
            raise Unproved(f"the checker refuses a step: {error}") from None


@contextmanager
def certificate_file(path: str) -> Iterator[io.TextIOWrapper]:
    with replacing(path, "the certificate") as file:
        packed = gzip.GzipFile("", "wb", 6, file, mtime=0) if path.lower().endswith(".gz") else file
        with io.TextIOWrapper(packed, "ascii", newline="\n") as text:
            yield text


def begun(
    given: Model,
    claim: Claim,
    reached: float | None,
    write: Callable[[str], object],
    version: int = 1,
) -> Ledger:
    """The statement. The witness's own value may be a rounding error worse than the solver's."""
    ledger, sign = Ledger(given.graph, write, version), -1 if given.maximize else 1
    ledger.state(given)
    objective = ledger.id_of(given.graph.number(0) if given.objective is None else given.objective)
    bound = {inf: "infeasible", -inf: None}.get(
        claim.lower, isfinite(claim.lower) and str(sign * Fraction(claim.lower))
    )
    value = None if reached is None else str(sign * Fraction(format_up(max(claim.upper, reached))))
    ledger.take(
        "claim",
        "maximize" if given.maximize else "minimize",
        objective,
        bound,
        claim.is_strict,
        value,
    )
    return ledger


def _checked_point(given: Model, model: Model, claim: Claim) -> tuple[Reduction, Candidate] | None:
    """Tries points out on a ledger that is not kept."""
    assert claim.point is not None
    for reduction, found in reduced_points(model, claim.point):
        for slack in (0.0, 1e-12 * abs(found.value) + 1e-300) if np.isfinite(found.value) else ():
            found = found._replace(value=found.value + slack)
            trial = begun(given, claim._replace(lower=-inf), found.value, lambda _: None)
            if _take_witness(trial, reduction, found):
                return reduction, found
    return None


def _take_witness(ledger: Ledger, reduction: Reduction, found: Candidate) -> bool:
    for hints in witness_hints(ledger, reduction, found):
        with suppress(Rejected):
            ledger.take("witness", *hints)
            return True
    return False
