"""`prove`, which decides a claim."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED
from contractors.clusters import group_boxes, hulls
from contractors.errors import InputError
from contractors.expressions.conditions import TRUE, Condition, normalize
from contractors.expressions.names import describe
from contractors.expressions.reader import Reader, reading
from contractors.expressions.show import show
from intervalbb.model.functions import FunctionReader, check_no_args
from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.model.problem import Problem, listed
from intervalbb.model.result import Box, Proof, Result, named_box
from intervalbb.model.scipy_forms import is_python_form, named_bounds
from intervalbb.model.space import Candidate, SearchSpace
from intervalbb.presolve.ranges import Ranges
from intervalbb.presolve.reduction import Reduction
from intervalbb.search.limits import Limits, solving
from intervalbb.solving.certifying import certifier
from intervalbb.solving.diagnosis import where_stuck
from intervalbb.solving.entry import entry_point
from intervalbb.strategy import claims as tuning
from intervalbb.variants.claims.certificate import certificate_of
from intervalbb.variants.claims.search import Deciding
from intervalbb.variants.claims.statement import Question, gaps_in, question_of


@entry_point()
def prove(
    inequality: Any,
    bounds: Any,
    constraints: Any = (),
    *,
    integers: Any = (),
    args: Any = (),
    integrality: Any = None,
    defined: bool = False,
    **options: Any,
) -> Proof:
    """Decides whether a claim holds at every feasible point at which it is defined.

    The claim is a relation, or any logic on relations. With `defined`, it must also have a value at
    every feasible point. It takes the limits, `threads`, `seed`, `x0` and `certificate` of `solve`.
    """
    if not isinstance(defined, bool | np.bool_):
        raise InputError(f"defined must be True or False, not {describe(defined)}")
    is_positional, constraints = not isinstance(bounds, Mapping), listed(constraints)
    bounds = named_bounds(bounds, [inequality, *constraints])
    problem = Problem(None, bounds, constraints, integers=integers, integrality=integrality)
    problem._is_positional, given = is_positional, problem._model
    claim = _read_claim(given, inequality, bounds, args)
    settings = Options.for_variant(problem._options(options), "prove", allowed=("certificate",))
    with solving(settings) as limits:
        run = Deciding(question_of(given, claim), settings, limits)
        write = certifier(run.given, settings)
        proof = _verdict(run, result := run.run())
        if proof:
            reasons = run.exact.proof.reasons if run.exact.proof else []
            proof = _with_scope(replace(proof, reasons=reasons), run, given, claim, defined)
        if result.upper < run.question.level and result.x is not None:
            proof = replace(
                proof, certificate=write(-inf, result.upper, np.array(list(result.x.values())))
            )
        elif proof and settings.certificate is not None:
            proof = replace(proof, certificate=certificate_of(run, settings))
    return problem._presented(replace(proof, nodes=limits.nodes, seconds=limits.seconds))


def _read_claim(model: Model, source: Any, bounds: Any, args: Any) -> Condition:
    graph = model.graph
    with reading("the inequality"):
        if is_python_form(source):
            return normalize(graph, FunctionReader(graph, model.variables).condition(source, args))
        check_no_args(args)
        return Reader(graph, bounds).condition(source)


def _verdict(run: Deciding, result: Result) -> Proof:
    if result.upper < run.question.level and result.x is not None:
        return Proof(
            "refuted", result.x, result.witness, [], "it fails at a feasible point", 0, 0, None
        )
    if result.lower >= run.question.level:
        return Proof("proved", None, None, [], "it holds at every feasible point", 0, 0, None)
    place = where_stuck(run.job.parts, only_singular=True)
    reason = f"it is open {place}" if place else "the sides come too close to tell apart"
    rest = _restored(run.reduction, run.job.parts[0].open_boxes(), run.names)
    return Proof("unknown", None, None, rest, run.limits.reached() or reason, 0, 0, None)


def _with_scope(
    proof: Proof, run: Deciding, given: Model, claim: Condition, defined: bool
) -> Proof:
    """Looks at where the claim has no value, and at whether it speaks of any point at all."""
    given = replace(given, objective=given.graph.number(0))

    def search_in(model: Model, is_thorough: bool) -> Proof:
        """It is "proved" if the model has no point."""
        nodes = run.options.node_limit if is_thorough else tuning.GLANCE_NODES
        options = replace(run.options, node_limit=nodes, x0=None, callback=None, progress=False)
        inner = Deciding(Question(model, inf), options, Limits(options, run.limits), is_thorough)
        return _verdict(inner, inner.run())

    may_be_empty = not given.is_plain or given.constraints or given.region().is_empty
    if may_be_empty and not run.job.best() and search_in(given, False):
        return replace(proof, message=f"{proof.message}, but no point is feasible")
    gaps = gaps_in(given.graph, claim)
    grades = Ranges(replace(given, sets=())).where_feasible([node for node, _ in gaps]).grade
    doubtful = [gap for gap, grade in zip(gaps, grades, strict=True) if grade < DEFINED]
    for count, (node, gap) in enumerate(doubtful):
        text = show(given.graph, node, 60)
        if not defined and (count or len(given.graph.reachable([node])) > tuning.GLANCED_SIZE):
            return replace(
                proof, message=f"{proof.message}; any at which {text} has no value are left out"
            )
        if found := search_in(given.constrained([gap]), defined):
            continue
        is_certain = found.status == "refuted" and gap.parts[-1] != TRUE
        if not defined:
            which = "those" if is_certain else "any"
            return replace(
                proof, message=f"{proof.message}; {which} at which {text} has no value are left out"
            )
        if is_certain:
            return replace(found, message=f"{text} has no value at a feasible point")
        region = given.region()
        rest = found.remaining or [named_box(run.names, region.lo, region.hi)]
        message = (
            f"it holds where it is defined, but {text} is not shown to have a value everywhere"
        )
        return replace(proof, status="unknown", message=message, remaining=rest, reasons=[])
    return replace(proof, message=f"{proof.message}, and is defined there") if defined else proof


def _restored(reduction: Reduction, boxes: Boxes, names: list[str]) -> list[Box]:
    """A few merged boxes, in the user's variables, that hold the given ones."""
    lo, hi = boxes.lo[:-1], boxes.hi[:-1]
    original, found = SearchSpace(reduction.original), []
    # Where presolve kept one period of a variable, the claim is as open in all the others.
    is_cut = [v.node in reduction.periods for v in reduction.model.variables]
    lo[is_cut], hi[is_cut] = -inf, inf
    for box in zip(*(end.T for end in hulls(lo, hi, group_boxes(lo, hi))), strict=True):
        ends = reduction.restore(Candidate(np.clip(0.0, *box), 0.0, box)).witness or box
        lo, hi = np.maximum(ends[0], original.lo), np.minimum(ends[1], original.hi)
        found += [named_box(names, lo, hi)] if (lo <= hi).all() else []
    return found
