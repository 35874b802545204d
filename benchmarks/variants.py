"""Min-max problems, a long chain, and the rules for simplices beside the search on boxes."""

from itertools import combinations
from statistics import geometric_mean

import numpy as np
from common import mean_time

import intervalbb as ibb


def robust(size: int) -> ibb.Result:
    names = [f"x{k}" for k in range(size)]
    cost = " + ".join(f"({x} - 2)**6 + 0.2*log(1 + {x}**2)" for x in names)
    return ibb.robust_minimize(
        cost, dict.fromkeys(names, (-10, 10)), dict.fromkeys(names, ("-0.1", "0.1"))
    )


def coupled() -> ibb.Result:
    payoff = "(a - s*b)**2 + sin(3*c*t + a)*cos(d + s) + (b*d - t)**2/2 + c**2/4 + s*t*d"
    return ibb.minimax(
        payoff, dict.fromkeys("abcd", (-2, 2)), dict.fromkeys("st", (-1, 1)), threads=1
    )


def molecule() -> ibb.Result:
    terms = (
        f"1 + cos(3*x{k}) + {(-1) ** k}/sqrt(10.60099896 - 4.141720682*cos(x{k}))"
        for k in range(1, 201)
    )
    return ibb.minimize(" + ".join(terms), {f"x{k}": (0, 5) for k in range(1, 201)}, threads=1)


def mixtures() -> list[tuple[str, str, list[str], list[str]]]:
    """Concave costs, quadratics, blends with a quadratic requirement, and waves; 4 to 6 parts."""
    found = []
    for seed in range(9):
        random, names = np.random.default_rng(seed), [f"x{k}" for k in range(4 + seed % 3)]
        linear = " + ".join(f"{random.uniform(0, 1):.2f}*{x}" for x in names)
        pairs = list(combinations(names, 2))
        quadratic = " + ".join(f"{random.uniform(-4, 2):.2f}*{x}*{y}" for x, y in pairs)
        waves = " + ".join(
            f"sin({random.uniform(3, 9):.2f}*({x} - {y}*{x} + 2*{y}))" for x, y in pairs
        )
        distances = (
            " + ".join(f"{random.uniform(-1, 1):.2f}*{x}" for x in names) for _ in range(12)
        )
        concave = " + ".join(f"sqrt(1 + ({distance})**2*9)" for distance in distances)
        found += [
            ("concave", f"{linear} - ({concave})", names, []),
            ("quadratic", f"{linear} + {quadratic}", names, []),
            ("blend", linear, names, [f"{quadratic} <= -0.5"]),
            ("waves", waves, names, []),
        ]
    return found


for name, run in (
    ("robust 2", lambda: robust(2)),
    ("robust 10", lambda: robust(10)),
    ("4 by 2", coupled),
    ("molecule", molecule),
):
    run()
    result = run()
    print(f"{name:10} {result.status} [{result.lower}, {result.upper}] {result.seconds:.2f} s")

by_rule: dict[str, list[ibb.Result]] = {}
for rule in ("1", "alpha", "C", "W", "W2", "M", "2USC", "3USC", "boxes"):
    by_kind: dict[str, list[ibb.Result]] = {}
    for kind, goal, names, constraints in mixtures():
        if rule == "boxes":
            whole = [*constraints, " + ".join(names) + " == 1"]
            result = ibb.minimize(
                goal, dict.fromkeys(names, (0, 1)), whole, threads=1, time_limit=1
            )
        else:
            result = ibb.minimize_on_simplex(
                goal, names, constraints, rule=rule, threads=1, time_limit=1
            )
        by_kind.setdefault(kind, []).append(result)
        by_rule.setdefault(rule, []).append(result)
    cells = (
        f"{kind} {sum(r.status != 'limit' for r in rs)} solved, "
        f"{mean_time(r.seconds for r in rs):.3f} s"
        for kind, rs in by_kind.items()
    )
    print(f"{rule:6}", " | ".join(cells))

bisections = zip(*list(by_rule.values())[:6], strict=True)
is_common = [all(r.status != "limit" for r in results) for results in bisections]
print(f"Geometric mean of nodes on the {sum(is_common)} problems that every bisection solved:")
for rule, results in by_rule.items():
    nodes = (r.nodes for r, counts in zip(results, is_common, strict=True) if counts)
    print(f"{rule:6} {geometric_mean(nodes):.1f}")
