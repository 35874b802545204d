"""Each inference of `bilevel` alone, on followers that are built around a known optimal reply.

The follower's objective is a sum of terms that are zero at the planted pair, and are not negative
at any y that is feasible for the planted x.
"""

import random
from collections import Counter
from fractions import Fraction

import numpy as np

from intervalbb.model.model import Model
from intervalbb.model.options import Options
from intervalbb.search.limits import solving
from intervalbb.variants.bilevel.api import read_players
from intervalbb.variants.bilevel.cuts import Reply, cut_of
from intervalbb.variants.bilevel.optimality import kinks_and_held, with_optimality
from intervalbb.variants.bilevel.players import fixed
from intervalbb.variants.bilevel.proofs import Prover
from intervalbb.variants.bilevel.replies import Replies
from intervalbb.variants.minimum import solve_model

# Functions of d that are zero at zero, and nowhere negative.
SMOOTH = "D**2", "D**4", "D**2*(D - 1/2)**2", "1 - cos(3*D)", "exp(D) - 1 - D", "log(1 + D**2)"
KINKED = "abs(D) + D/2", "max(D, -2*D)", "-min(D, -D/3)", "sqrt(abs(D))", "sqrt(D**2) - D/3"
JUMPING = "4*ceil(D**2) + D", "4*sign(D**2) - D"
# Functions of d and e that are zero if both are.
SHAPES = "D*E", "D**2", "-D**2", "D**3", "sin(D + E)", "log(1 + D)", "abs(D)", "sqrt(1 + E) - 1"


def planted_problem(source):
    """Returns the arguments of `read_players`, and the planted values by name."""
    xs, ys = ["a", "b"][: source.randint(0, 2)], ["u", "v", "w"][: source.randint(1, 3)]
    integers = [name for name in xs + ys if source.random() < 0.12]
    point, bounds, terms, constraints = {}, {}, [], []
    for name in xs + ys:
        value = Fraction(source.randint(-4, 4), 1 if name in integers else source.choice([2, 10]))
        below, above = (source.choice([0, 1, 2, 2]) for _ in range(2))
        point[name], bounds[name] = value, (str(value - below), str(value + above))
        if name in ys and not (below and above):
            terms.append(f"{source.randint(0, 5) * (-1 if below else 1)}*({name} - ({value}))")
    offset = {name: f"({name} - ({value}))" for name, value in point.items()}

    def shape():
        d, e = (offset[source.choice(xs + ys)] for _ in range(2))
        return source.choice(SHAPES).replace("D", d).replace("E", e)

    valleys = source.choice([("0",), SMOOTH, SMOOTH + KINKED, SMOOTH[:2] + JUMPING])
    terms += [f"({source.choice(valleys).replace('D', offset[y])})" for y in ys]
    terms += [f"{offset[x]}*({shape()} + {source.choice(ys)})" for x in xs]
    for x in xs[: source.randint(0, 3) // 3]:  # defined on one side of the planted move
        terms.append(f"sqrt({offset[x]})*{source.choice(ys)}")
    is_linear = valleys == ("0",) or source.random() < 0.4
    for _ in range(source.randint(0, 3)):
        row = " + ".join(f"{source.randint(-3, 3)}/2*{each}" for each in offset.values())
        row += "" if is_linear else f" + {shape()}"
        kind = source.choice(["tight"] * 3 + ["equal"] * 2 + ["slack", "strict", "or", "cusp"])
        if kind in ("tight", "equal"):
            constraints.append(f"{row} {'<=' if kind == 'tight' else '=='} 0")
            terms.append(f"{source.randint(-9, 0 if kind == 'tight' else 9)}*({row})")
        elif kind == "cusp":  # no KKT multipliers exist
            d = offset[source.choice(ys)]
            constraints.append(f"{d}**3 <= 0")
            terms.append(f"-3*{d}")
        elif kind == "or":
            d = offset[source.choice(ys)]
            constraints.append(f"{d} >= 0 or {d} <= -1")
            terms.append(f"{d}*({d} + 1)")
        else:
            constraints.append(f"{row} {'<' if kind == 'strict' else '<='} 1/4")
    x_bounds, y_bounds = ({name: bounds[name] for name in names} for names in (xs, ys))
    return ("0", x_bounds, " + ".join(terms), y_bounds, [], constraints, integers), point


def is_excluded(players, model, values):
    """Whether it is proved that no multipliers or slacks make the model feasible at the pair."""
    place = {v.node: players.graph.number(values[v.name]) for v in players.variables}
    options = Options(feas_tol=0, node_limit=30, threads=1)
    return solve_model(fixed(model, place), options).status == "infeasible"


def random_reply(players, source, doubles):
    """A reply that may leave the bounds, the constraints or a function's domain."""
    graph, equalities = (
        players.graph,
        [r.node for r in players.follower.constraints if r.sense == "=="],
    )
    equalities = equalities[: source.choice([0, 1, 2, 2, 2])]
    slacks = [graph.variable(f"#wild{k}") for k in range(len(equalities))]
    nodes, is_close = {}, bool(slacks) and source.random() < 0.8
    for y, value in zip(players.ys, doubles[players.size :], strict=True):
        terms = [
            (Fraction(source.randint(-2, 2), 512 if is_close else 4), slack) for slack in slacks
        ]
        for x, centre in zip(() if is_close else players.xs, doubles, strict=False):
            shifted = graph.scale(1, x.node, Fraction(source.randint(-1, 2), 2) - Fraction(centre))
            terms.append((source.randint(-1, 1), graph.apply("sqrt", shifted)))
        terms = [] if y.is_integer else [term for term in terms if term[0]]
        step = Fraction(source.randint(-2, 2), 1 if y.is_integer else 32 if is_close else 2)
        nodes[y.node] = graph.linear(terms, Fraction(value) + step)
    return Reply(nodes, slacks, equalities)


def check_model(seed: int, counts: Counter) -> None:
    source, generator = random.Random(seed), np.random.default_rng(seed)
    arguments, planted = planted_problem(source)
    players = read_players(*arguments)
    graph, size, space = players.graph, players.size, players.joint_space
    doubles = np.array([float(value) for value in planted.values()])

    def elsewhere():
        point = np.round(generator.uniform(space.lo, space.hi) * 8) / 8
        point = np.where(space.system.is_integer, np.rint(point), point)
        return np.clip(point, space.inner_lo, space.inner_hi)

    with solving(Options()) as limits:
        relaxation, (kinks, held) = with_optimality(players), kinks_and_held(players)
        assert not is_excluded(players, relaxation, planted), arguments
        added = [variable.name for variable in relaxation.variables[len(planted) :]]
        counts["Fritz John" if "#weight" in added else "KKT" if added else "bounds alone"] += 1
        counts.update({"kinks": bool(kinks), "held variables": bool(held)})

        bare, prover = (
            Model(graph, players.variables, graph.number(0)),
            Prover(players, 1e-9, limits),
        )
        cuts = [cut_of(players, random_reply(players, source, doubles), elsewhere()[:size])]
        other = elsewhere()
        move = players.numbers(players.xs, other)
        if (found := prover.solve_follower(prover.follower_at(move), other[size:]).x) is not None:
            pair = np.append(other[:size], list(found.values()))
            beaten = players.follower_space.system.estimate(pair)[0][-1] + 10 ** source.uniform(
                -3, 1
            )
            cuts.append(Replies(players).cut(pair, beaten))
        for cut in filter(None, cuts):
            assert not is_excluded(players, cut.added_to(bare), planted), arguments
            counts["cuts with slacks" if cut.variables else "cuts"] += 1
            counts["cuts that bite"] += is_excluded(
                players, cut.added_to(bare), dict(zip(planted, elsewhere().tolist(), strict=True))
            )

        move = {x.node: graph.number(planted[x.name]) for x in players.xs}
        if boxes := prover.all_replies(move, 1e-9):
            y = doubles[size:]
            assert any(((lo <= y) & (y <= hi)).all() for lo, hi in boxes), arguments
            counts["enclosed replies"] += 1
        for y in (doubles[size:], elsewhere()[size:]):
            if (found := prover.with_exact_reply(move, y, np.inf)) is not None:
                # The least value is zero.
                values = players.enclose([players.follower_objective], *found.witness)
                assert values.lo[0] <= 0, arguments
                counts["exact replies"] += 1
