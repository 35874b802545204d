"""Whole solves of models with a planted point, in every variant, and with the heuristics off."""

import warnings
from contextlib import ExitStack
from fractions import Fraction
from math import isfinite
from random import Random
from unittest import mock

from hard_models import SETTINGS, at_most
from random_models import text_of, value_of
from written_models import ONE, TWO, WrittenModel

import intervalbb as ibb
from intervalbb.cli import main

NODES = 60
REVERSED = ("pi", "3.14159265358979323846")


def steps_alone():
    """No point is ever found, and every step runs on every box."""
    patches = ExitStack()
    for name in ("finder.Finder.search", "finder.Finder.begin", "portfolio.Portfolio.search"):
        patches.enter_context(mock.patch(f"intervalbb.heuristics.{name}"))
    patches.enter_context(
        mock.patch("intervalbb.strategy.schedule.Schedule.admit", lambda _, now, count: count)
    )
    return patches


def holds_planted(written, boxes):
    point = dict(zip(written.planted, written.coordinates(), strict=True))
    return any(
        all(at_most(box[n].lo, x) and at_most(x, box[n].hi) for n, x in point.items())
        for box in boxes
    )


def check_point(written, x, witness, upper=None):
    """The point is one of the user's model, as far as the oracle can tell."""
    assert all(map(isfinite, x.values())), "the point is not finite"
    point = {name: Fraction(value) for name, value in x.items()}
    for name, (lo, hi) in written.bounds.items():
        side = witness[name] if witness else ibb.Interval(x[name]) + ibb.Interval(-1e-9, 1e-9)
        is_tiny = x[name] in side and side.width <= 1e-4 * (1 + abs(x[name]))
        assert is_tiny or not witness, "the witness is wide"
        assert lo is None or at_most(value_of(lo, {}), side.hi)
        assert hi is None or at_most(side.lo, value_of(hi, {}))
        assert name not in written.integers or point[name].denominator == 1
    if witness is None:
        assert (excess := written.excess(point)) is None or excess <= 1.1e-8
    elif all(side.lo == side.hi for side in witness.values()):
        assert (excess := written.excess(point)) is None or at_most(excess, 0)
        value = value_of(written.objective, point)
        assert value is None or upper is None or at_most(value, upper)


def check_result(written, result):
    assert result.lower <= result.upper and at_most(result.lower, written.planted_value())
    assert not written.is_least or result.upper >= 0
    if result.x is not None:
        check_point(written, result.x, result.witness, result.upper)
    return result


def minimum(seed, folder):
    written = WrittenModel.from_seed(seed)
    problem = ibb.Problem(*written.arguments(), integers=written.integers)
    options = {"node_limit": NODES, "threads": 1}
    results = [ibb.solve(problem, **options, **Random(seed).choice(({}, {}, *SETTINGS)))]
    with steps_alone():
        results.append(ibb.solve(problem, **options))
    assert max(check_result(written, r).lower for r in results) <= results[0].upper
    return results[0].status


def certified(seed, folder):
    """The solver and the checker against each other."""
    written, path = WrittenModel.from_seed(seed), folder / "hunt.cert"
    problem = ibb.Problem(*written.arguments(), integers=written.integers)
    options = {"node_limit": NODES, "threads": 1, "abs_tol": 1e-3, "rel_tol": 1e-3}
    if check_result(written, ibb.solve(problem, **options)).status != "optimal":
        return "not optimal"
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = ibb.solve(problem, **options, certificate=path, time_limit=5)
    if result.certificate is None:
        # The checker may be right to refuse, so look hard for a point under the bound.
        assert result.lower <= ibb.find_feasible(problem, node_limit=100, threads=1).upper
        assert result.lower <= ibb.solve(problem, node_limit=5000, threads=1, abs_tol=0).upper
        return f"unwritten: {caught[-1].message}"
    with mock.patch("builtins.print"):
        assert main(["check", str(path)]) == 0
    return "verified"


def minimizers(seed, folder):
    written = WrittenModel.from_seed(seed, is_least=True)
    result = ibb.minimize(
        *written.arguments(),
        integers=written.integers,
        all_minimizers=True,
        node_limit=4 * NODES,
        threads=1,
    )
    assert holds_planted(written, check_result(written, result).minimizers)
    return result.status


def real(fraction):
    return value_of("x", {"x": fraction})


def digits(seed):
    """The planted point is a global minimizer, with the value zero."""
    written = WrittenModel.from_seed(seed, is_least=True)
    options = {"digits": 25, "node_limit": 20 * NODES, "threads": 1}
    result = ibb.minimize(*written.arguments(), integers=written.integers, **options)
    if check_result(written, result).precise is None:
        return "no digits"
    assert result.precise[0] <= 0 <= result.precise[1]
    if result.precise_minimizers is None:
        return "the value"
    point = dict(zip(written.planted, written.coordinates(), strict=True))
    assert any(
        all(at_most(real(box[n][0]), x) and at_most(x, real(box[n][1])) for n, x in point.items())
        for box in result.precise_minimizers
    )
    return "the value and the minimizers"


def claims(seed, folder):
    """One claim fails at the planted point. With a planted minimum, another holds everywhere."""
    written = WrittenModel.from_seed(seed)
    objective, bounds, constraints = written.arguments()
    options = {"integers": written.integers, "node_limit": NODES, "threads": 1}
    level = text_of(written.at_planted(written.objective))
    with steps_alone() if seed % 2 else ExitStack():
        proof = ibb.prove(f"{objective} > {level}", bounds, constraints, **options)
    assert proof.status != "proved" and (proof.status == "refuted" or proof.remaining)
    if proof.status == "refuted":
        check_point(written, proof.counterexample, proof.witness)
    elif written.is_only_least:
        assert holds_planted(written, proof.remaining)
    if written.is_least:
        assert ibb.prove(f"{objective} >= 0", bounds, constraints, **options).status != "refuted"
    return proof.status


def solutions(seed, folder):
    written = WrittenModel.from_seed(seed, "xyz", is_plain=True)
    written.constraints += [[(written.defined_tree(2), "==", 0)] for _ in written.bounds]
    _, bounds, constraints = written.arguments()
    found = ibb.roots(constraints, bounds, node_limit=4 * NODES, threads=1)
    assert holds_planted(written, [*found.unique, *found.undecided])
    return "complete" if found.complete else "limit"


def game(seed, folder):
    """`cost * (1 + t**2) - regret * exp(s)` is at most the first part, which is 0 at best."""
    ours = WrittenModel.from_seed(seed, "xy", is_plain=True, is_total=True, is_least=True)
    theirs = WrittenModel.from_seed(seed + 1, "uv", is_plain=True, is_total=True, is_least=True)
    growth = ("+", ONE, ("**", ("sin", theirs.defined_tree(1)), TWO))
    weight = ("exp", ("sin", ours.defined_tree(1)))
    scale = Fraction(10) ** Random(seed).choice((0, 0, 8, 17))
    payoff = ("-", ("*", ours.objective, growth), ("*", scale, ("*", theirs.objective, weight)))
    (_, x_bounds, on_x), (_, y_bounds, on_y) = ours.arguments(), theirs.arguments()
    try:
        with (
            mock.patch("intervalbb.variants.minimax.exchange._INNER_NODES", NODES),
            mock.patch("intervalbb.variants.minimax.search._FEASIBILITY_NODES", NODES),
        ):
            result = ibb.minimax(
                text_of(payoff), x_bounds, y_bounds, on_x, on_y, node_limit=12, threads=1
            )
    except ibb.InputError as error:
        # A constant constraint, such as a planted one may be, belongs to neither player.
        assert "no point was proved" in str(error)
        return "no sample"
    assert result.lower <= 0 <= result.upper
    return result.status


def simplices(seed, folder):
    written = WrittenModel.from_seed(seed, "xyz", is_plain=True)
    with steps_alone() if seed % 2 else ExitStack():
        result = ibb.minimize_on_simplex(*written.arguments(), node_limit=NODES, threads=1)
    return check_result(written, result).status


def quantified(seed, folder):
    """The least of a planted minimum is 0, so `x` is -1 at best under either quantifier."""
    written = WrittenModel.from_seed(seed, "uv", is_plain=True, is_total=True, is_least=True)
    written.constraints.clear()
    written.plant_minimum(Random(seed))
    cost, bounds, _ = written.arguments()
    factor = 10 ** Random(seed).choice((0, 17))
    region = (
        ibb.for_all(bounds, f"x + 1 >= -{factor}*({cost})")
        if seed % 2
        else ibb.exists(bounds, f"x + 1 >= {factor}*({cost})")
    )
    result = ibb.minimize("x", {"x": (-2, 2)}, region, node_limit=10, threads=1)
    assert result.lower <= -1 <= result.upper
    return result.status


def without_points(seed, folder):
    """One variable's range is empty, by rounding or for want of a whole number."""
    written, random = WrittenModel.from_seed(seed), Random(seed)
    objective, bounds, constraints = written.arguments()
    name, integers = random.choice(list(bounds)), written.integers
    bounds[name] = random.choice((REVERSED, (0.2, 0.8), ("sqrt(4 + 1e-40)", "2.9")))
    integers = integers + [name] * (bounds[name] != REVERSED)
    solve = ibb.solve if seed % 2 else ibb.find_feasible
    result = solve(ibb.Problem(objective, bounds, constraints, integers=integers), node_limit=NODES)
    assert result.status == "infeasible" and result.x is None
    return result.status


def eased(seed, folder):
    """Widening keeps the planted point, also where the constraints miss it by a little."""
    written = WrittenModel.from_seed(seed, is_least=False)
    objective, bounds, _ = written.arguments()
    constraints = [
        " or ".join(f"{written.text_of_relation(*relation)} - 1e-7" for relation in alternatives)
        for alternatives in written.constraints
    ]
    options = {"integers": written.integers, "node_limit": NODES, "threads": 1}
    result = ibb.minimize(objective, bounds, constraints, widen=2e-7, **options)
    assert at_most(result.lower, written.planted_value())
    return result.status


def first_points(seed, folder):
    written = WrittenModel.from_seed(seed)
    problem = ibb.Problem(*written.arguments(), integers=written.integers)
    return check_result(written, ibb.find_feasible(problem, node_limit=3, threads=1)).status


KINDS = (
    *(minimum,) * 9,
    *(certified, minimizers, claims) * 2,
    *(solutions, game, simplices, quantified, without_points, eased, first_points),
    simplices,
)


def check_solve(seed, folder):
    """The seed picks the kind of problem. Returns its name and how it ended."""
    kind = KINDS[seed % len(KINDS)]
    return kind.__name__, str(kind(seed, folder))
