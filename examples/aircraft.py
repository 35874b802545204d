"""Aircraft on a circle fly toward its middle. Small changes must keep them 5 NM apart for good.

Distances are in nautical miles, and speeds in knots. Give a file name to get a picture.
"""

import sys
from itertools import combinations
from typing import NamedTuple

import numpy as np

import intervalbb as ibb

RADIUS, SEPARATION = 200, 5
SPEEDS, FACTORS, TURN = (486, 594), ("0.94", "1.03"), np.pi / 6


class Flight(NamedTuple):
    x: float
    y: float
    speed: float
    heading: float


def flights(count, seed=None):
    """Without a seed they all meet in the middle; with one, speeds and headings are random."""
    angles, random = 2 * np.pi * np.arange(count) / count, np.random.default_rng(seed or 0)
    speeds = np.full(count, 500.0) if seed is None else random.uniform(*SPEEDS, count)
    headings = angles + np.pi + (0 if seed is None else random.uniform(-TURN, TURN, count))
    columns = RADIUS * np.cos(angles), RADIUS * np.sin(angles), speeds, headings
    return [Flight(*row) for row in np.column_stack(columns).tolist()]


def separations(fleet, turns):
    """For each pair: they draw apart, or else their closest approach is far enough."""

    def velocity(k, part):
        turn = f" + turn{k}" if turns else ""
        return f"{fleet[k].speed / 500}*q{k}*{part}({fleet[k].heading}{turn})"

    for i, j in combinations(range(len(fleet)), 2):
        x, y = fleet[i].x - fleet[j].x, fleet[i].y - fleet[j].y
        u, v = (f"({velocity(i, part)} - {velocity(j, part)})" for part in ("cos", "sin"))
        missing = f"({x}*{v} - {y}*{u})**2 >= {SEPARATION}**2*({u}**2 + {v}**2)"
        yield f"{x}*{u} + {y}*{v} >= 0 or {missing}"


def by_heading_and_speed(fleet, least_change=True):
    bounds = {f"q{k}": FACTORS for k in range(len(fleet))}
    bounds |= {f"turn{k}": ("-pi/6", "pi/6") for k in range(len(fleet))}
    change = " + ".join(f"(q{k} - 1)**2 + turn{k}**2" for k in range(len(fleet)))
    return ibb.Problem(change if least_change else None, bounds, list(separations(fleet, True)))


def by_speed_alone(fleet):
    """Maximizes the number of pairs that stay apart."""
    rules = list(separations(fleet, turns=False))
    marks = [f"apart{k}" for k in range(len(rules))]
    bounds = {f"q{k}": FACTORS for k in range(len(fleet))} | dict.fromkeys(marks, (0, 1))
    constraints = [f"{mark} <= 0 or {rule}" for mark, rule in zip(marks, rules, strict=True)]
    return ibb.Problem(" + ".join(marks), bounds, constraints, maximize=True, integers=marks)


def draw(fleet, plan, path):
    from matplotlib import pyplot

    axes = pyplot.subplots(layout="constrained")[1]
    for k, (x, y, _, heading) in enumerate(fleet):
        for turn, style in ((0, ":"), (plan[f"turn{k}"], "-")):
            end = 2 * RADIUS * np.exp(1j * (heading + turn))
            axes.plot([x, x + end.real], [y, y + end.imag], style, color=f"C{k}", linewidth=1)
        axes.plot(x, y, "o", color=f"C{k}")
    axes.set(aspect="equal", title="planned (dotted) and conflict-free tracks", xlabel="NM")
    pyplot.savefig(path)


if __name__ == "__main__":
    fleet = flights(4)
    result = ibb.solve(by_heading_and_speed(fleet), abs_tol=1e-5, time_limit=20)
    print(result)
    print(ibb.solve(by_speed_alone(flights(5)), time_limit=20))
    if len(sys.argv) > 1:
        draw(fleet, result.x, sys.argv[1])
