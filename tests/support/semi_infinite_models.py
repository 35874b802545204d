"""Semi-infinite problems and coupled games, written for the tests and the benchmark.

Those named after Watson follow that collection as remembered, so they may differ from it in detail.
An optimum is None where no value is known apart from the solver's.
"""

from math import e, pi, sqrt
from typing import NamedTuple

import intervalbb as ibb


class Program(NamedTuple):
    objective: str
    bounds: dict
    for_all: list  # pairs of parameters and a body
    optimum: float | None = None
    constraints: tuple = ()
    integers: tuple = ()

    def solve(self, **options):
        constraints = [*self.constraints, *(ibb.for_all(*each) for each in self.for_all)]
        return ibb.minimize(
            self.objective, self.bounds, constraints, integers=self.integers, **options
        )


class CoupledGame(NamedTuple):
    payoff: str
    x_bounds: dict
    y_bounds: dict
    y_constraints: list
    optimum: float | None = None
    x_constraints: tuple = ()
    integers: tuple = ()

    def solve(self, **options):
        constraints = self.x_constraints, self.y_constraints
        return ibb.minimax(*self[:3], *constraints, integers=self.integers, **options)


def xs(count, lo, hi):
    return {f"x{k}": (lo, hi) for k in range(1, count + 1)}


def total(term, count):
    return " + ".join(term.format(k=k, before=k - 1) for k in range(1, count + 1))


UNIT, BOTH = (0, 1), (-1, 1)
T, ST, RST = {"t": UNIT}, dict.fromkeys("st", UNIT), dict.fromkeys("rst", UNIT)
QUADRIC = "x1 + x2*s + x3*t + x4*s**2 + x5*s*t + x6*t**2"
IN_THREE = "x1 + x2*r + x3*s + x4*t + x5*r**2 + x6*r*s + x7*r*t + x8*s**2 + x9*s*t + x10*t**2"
MEAN_IN_THREE = "x1 + (x2 + x3 + x4)/2 + (x5 + x8 + x10)/3 + (x6 + x7 + x9)/4"
POWERS = total("x{k}*t**{before}", 8)

PROGRAMS = {
    "watson1": Program(
        "x1**2/3 + x1/2 + x2**2 - x2",
        xs(2, -10, 10),
        [({"t": (0, 2)}, "x1**2 + 2*x1*x2*t**2 - sin(t) <= 0")],
        -0.25,
    ),
    "watson4, 8 terms": Program(
        total("x{k}/{k}", 8), xs(8, -100, 100), [(T, f"tan(t) <= {POWERS}")]
    ),
    "watson6": Program(
        "(x1 - 2*x2 + 5*x2**2 - x2**3 - 13)**2 + (x1 - 14*x2 + x2**2 + x2**3 - 29)**2",
        xs(2, -10, 10),
        [(T, "x1**2 + 2*x2*t**2 + exp(x1 + x2) - exp(t) <= 0")],
    ),
    "watson8": Program(
        "x1 + x2/2 + x3/2 + x4/3 + x5/4 + x6/3",
        xs(6, -100, 100),
        [(ST, f"exp(s**2 + t**2) <= {QUADRIC}")],
    ),
    "watson9": Program(
        "-4*x1 - 2/3*(x4 + x6)",
        xs(6, -100, 100),
        [(dict.fromkeys("st", BOTH), f"{QUADRIC} <= 3 + (s**2 - t**2)**2")],
        -12,
    ),
    "watson10": Program(
        "2*x1 + 4*x2 + x3",
        xs(3, 0, 1),
        [
            (
                dict.fromkeys("st", (-1, 4)),
                "(1 - x1)*exp(-(1 + (t - 1)**2)/(s + 1.1))/(s + 1.1)"
                " + (1 - x2)*exp(-(8 + t**2)/(4*(s + 1.1)))/(s + 1.1)"
                " + (1 - x3)*exp(-(1 + (t + 1)**2)/(s + 1.1))/(s + 1.1) <= 0.4",
            )
        ],
    ),
    "watson14": Program(
        "1.21*exp(x1) + exp(x2)", xs(2, -10, 10), [(T, "t - exp(x1 + x2) <= 0")], 2.2
    ),
    "six parameters": Program(
        "x1*x2 + x2*x3 + x3*x4",
        xs(4, -2, 2),
        [
            (
                {f"t{k}": (0, 2) for k in range(1, 7)},
                f"2*({total('x{k}**2', 4)}) - 12 + sin(t1 - x1 - x4) + sin(t2 - x2 - x3)"
                " + sin(t3 - x1) + sin(2*t4 - x2) + sin(t5 - x3) + sin(2*t6 - x4) <= 0",
            )
        ],
    ),
    "trigonometric, 8 variables": Program(
        total("x{k}**2", 8),
        xs(8, -3, 3),
        [(ST, f"{total('x{k}*cos({k}*s + {before}*t)', 8)} + 4*x1 >= 1 + s*t")],
    ),
    "low-pass filter": Program(
        "x10",
        xs(10, -1, 1),
        [
            ({"w": (0, "0.4*pi")}, f"abs({total('x{k}*cos({before}*w)', 9)} - 1) <= x10"),
            ({"w": ("0.55*pi", "pi")}, f"abs({total('x{k}*cos({before}*w)', 9)}) <= x10"),
        ],
    ),
    "sum of exponentials": Program(
        "x5",
        {"x1": (0, 1), "x2": (0, 1), "x3": (0, 1), "x4": (1, 4), "x5": (0, 1)},
        [(T, "abs(1/(1 + 3*t) - x1*exp(-x3*t) - x2*exp(-2*x4*t)) <= x5")],
    ),
    "ten terms, three parameters": Program(
        MEAN_IN_THREE, xs(10, -100, 100), [(RST, f"exp(r**2 + s**2 + t**2) <= {IN_THREE}")]
    ),
    "projection, three parameters": Program(
        total("(x{k} - 1)**2", 10),
        xs(10, -5, 5),
        [(RST, f"{IN_THREE} <= 2 + sin(3*r + s)*cos(2*t)")],
    ),
    "ball of half-spaces": Program(
        "x1 + 2*x2 + 2*x3",
        xs(3, -2, 2),
        [({"s": (0, "pi"), "t": (0, "2*pi")}, "sin(s)*(x1*cos(t) + x2*sin(t)) + x3*cos(s) <= 1")],
        -3,
    ),
    "two-sided fit": Program(
        "x5",
        xs(5, -3, 3),
        [({"t": BOTH}, "-x5 <= t**4 - x1 - x2*t - x3*t**2 - x4*t**3 <= x5")],
        1 / 8,
    ),
    "rational fit": Program(
        "x4",
        xs(4, -2, 2) | {"x3": (-0.9, 0.9)},
        [({"t": BOTH}, "abs(exp(t) - (x1 + x2*t)/(1 + x3*t)) <= x4")],
    ),
    "moving peak": Program(
        "x3 + (x1 - 0.3)**2/10 + (x2 - 0.6)**2/10",
        xs(3, -1, 1),
        [(dict.fromkeys("st", BOTH), "-(x1 - s)**2 - (x2 - t)**2 <= x3")],
        0,
    ),
    "moving peak, 6 variables": Program(
        "x6 + " + total("(x{k} - 0.{k})**2", 5),
        xs(6, -1, 1),
        [(dict.fromkeys("st", (-3, 3)), "-(x1 + x2 - s)**2 - (x3*x4 + x5 - t)**2 <= x6")],
        0,
    ),
    "moving bump, 7 variables": Program(
        "x7 + " + total("(x{k} - 0.{k})**2", 6),
        xs(7, -1, 2),
        [
            (
                dict.fromkeys("rst", (-3, 3)),
                "exp(-(x1 - r)**2 - (x2 + x3 - s)**2)/(1 + (x4*x5 - t)**2) + r*x6/10 <= x7",
            )
        ],
    ),
    "distance to a curve": Program(
        "-x3 + x1**2/4 + x2**2/2",
        xs(3, -2, 2),
        [({"t": (-3, 3)}, "x3 <= sqrt(0.1 + (x1 - t)**2 + (x2 - sin(2*t))**2)")],
    ),
    "waves": Program(
        "x1**2 + x2**2 + x3**2",
        xs(3, -4, 2),
        [(T, "x1 + x2*sin(9*t + x3) + cos(5*x1*t) + 1 <= 0")],
    ),
    "narrow peak": Program("x1", xs(1, -5, 5), [(T, "t/10 + exp(-1e8*(t - 0.37)**2) <= x1")], None),
    "tight at one end": Program("-x1", xs(1, -1, 1), [(T, "t*(x1 - t) <= 0")], 0),
    "one feasible point": Program("x1 + x2", xs(2, -1, 1), [({"t": BOTH}, "x1*t + x2**2 <= 0")], 0),
    "a flat feasible set": Program(
        "(x1 - 1)**2 + (x2 - 2)**2", xs(2, -3, 3), [({"t": BOTH}, "(x1 - x2)*t <= 0")], 0.5
    ),
    "an identity": Program(
        "x1 + x2 + x3", xs(3, -5, 5), [(T, "x1 + x2*t + x3*t**2 == (1 + t)**2")], 4
    ),
    "edge of a root": Program(
        "x1", xs(1, 0, 9), [({"t": BOTH}, "x1 >= sqrt((1 - t**2)/0.3)")], sqrt(10 / 3)
    ),
    "edge at a decimal": Program(
        "x1",
        xs(1, 0, 9),
        [({"t": ("0.1", "pi")}, "x1 >= sqrt(t - 0.1) + sqrt(pi - t)")],
        sqrt(2 * (pi - 0.1)),
    ),
    "domain of x": Program("x1", xs(1, -9, 9), [(T, "log(x1 - t*(1 - t)) <= 5")], 0.25),
    "disc of parameters": Program(
        "x1",
        xs(1, -9, 9),
        [(dict.fromkeys("st", BOTH), "s**2 + t**2 > 1 or s + 2*t <= x1")],
        sqrt(5),
    ),
    "integers and an equality": Program(
        "x1 + x2 + x3",
        xs(3, -9, 9),
        [(T, "x1 + x2*t >= exp(t)"), ({"s": (0, 2)}, "x3 >= s*(2 - s)*x1")],
        None,
        ("x2*x3 == 2",),
        ("x1",),
    ),
    "all integers": Program(
        total("x{k}/{k}", 4),
        xs(4, -20, 20),
        [(T, f"5*exp(t) <= {total('x{k}*t**{before}', 4)}")],
        None,
        (),
        tuple(xs(4, 0, 0)),
    ),
    "a disjunction beside": Program(
        "x1 + x2", xs(2, -3, 3), [(T, "x1 + x2*t >= exp(t)")], e, ("x1 <= 1.5 or x2 <= -1",)
    ),
}

GAMES = {
    "on the constraint": CoupledGame(
        "(x - 1)**2 + y", {"x": (0, 2)}, {"y": (0, 3)}, ["y <= x"], 0.75
    ),
    "moving disc": CoupledGame(
        "s + t + a**2 + b**2",
        dict.fromkeys("ab", (-2, 2)),
        dict.fromkeys("st", (-4, 4)),
        ["(s - a)**2 + (t - b)**2 <= 1"],
        sqrt(2) - 0.5,
    ),
    "farthest point": CoupledGame(
        "(s - 1)**2 + 2*t**2 + a*b/4",
        dict.fromkeys("ab", (-2, 2)),
        dict.fromkeys("st", (-4, 4)),
        ["(s - a)**2 + (t - b)**2 <= 1"],
    ),
    "shrinks to a point": CoupledGame("x + y", {"x": BOTH}, {"y": BOTH}, ["y**2 <= x"], 0),
    "shrinks to a face": CoupledGame(
        "a + s + (b - t)**2", dict.fromkeys("ab", BOTH), ST, ["s <= a"], 0.25
    ),
    "an equality": CoupledGame(
        "(x - 1.5)**2 + 2*s + t", {"x": (-1, 3)}, ST, ["s + t == x"], 1.75 + 0.25
    ),
    "budget": CoupledGame(
        "(a - 1)**2 + (b - 1)**2 + (c - 1)**2 + log(1 + r) + log(1 + 2*s) + t/2",
        dict.fromkeys("abc", (0, 2)),
        dict.fromkeys("rst", (0, 3)),
        ["r + s + t <= a + b", "s <= c/2"],
    ),
    "waves": CoupledGame(
        "sin(3*y + a) + (a - b)**2 + b*y/2",
        dict.fromkeys("ab", (-2, 2)),
        {"y": (-3, 3)},
        ["y**2 + a*y <= 2 + b"],
    ),
    "whole replies": CoupledGame(
        "(x - 2.6)**2 + n/2", {"x": (0, 5)}, {"n": (0, 9)}, ["n <= x"], 0.86, (), ("n",)
    ),
    "whole replies in the plane": CoupledGame(
        "(a - 1.3)**2 + (b - 1.3)**2 + n",
        dict.fromkeys("ab", (0, 3)),
        {"n": (0, 9)},
        ["n <= a + b"],
        1.18,
        (),
        ("n",),
    ),
    "interdiction": CoupledGame(
        "4*r + 3*s + 5*t",
        dict.fromkeys("abc", UNIT),
        RST,
        ["r + a <= 1", "s + b <= 1", "t + c <= 1", "2*r + s + 3*t <= 4"],
        5,
        ("a + b + c <= 1",),
        tuple("abcrst"),
    ),
    "five by two": CoupledGame(
        total("(x{k} - 0.{k})**2", 5) + " + s + 2*t",
        xs(5, -1, 1),
        dict.fromkeys("st", (-5, 5)),
        ["s + t <= 1 + x1 + x2", "t - s <= 1 + x3 - x4 + x5"],
    ),
}
