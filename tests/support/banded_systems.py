"""Discretized boundary-value problems and other sparse systems, as equations and bounds."""

from random import Random


def _chain(n, equation, side, left="0", right="0"):
    """In `equation`, the unknowns a, b, x, y and z are neighbours, and x is its own."""
    names = [left] * 5 + [f"x{i}" for i in range(n)] + [right] * 2
    equations = []
    for i in range(n):
        near = dict(zip("abxyz", names[i + 3 : i + 8], strict=True))
        equations.append(equation.format(**near, h=f"(1/{n + 1})", t=f"({i + 1}/{n + 1})"))
    return equations, {f"x{i}": side for i in range(n)}


def boundary_value(n, side=(-100, 100)):
    """Problem 28 of Moré, Garbow and Hillstrom."""
    return _chain(n, "2*{x} - {b} - {y} + {h}^2*({x} + {t} + 1)^3/2", side)


def bratu(n, side=(-10, 20)):
    return _chain(n, "{b} - 2*{x} + {y} + {h}^2*exp({x})", side)


def bratu_numerov(n, side=(-10, 20)):
    return _chain(n, "({b} - 2*{x} + {y})/{h}^2 + (exp({b}) + 10*exp({x}) + exp({y}))/12", side)


def troesch(n, side=(-1, 2)):
    return _chain(n, "{b} - 2*{x} + {y} - {h}^2*10*sinh(10*{x})", side, right="1")


def pendulum(n, side=(-10, 10)):
    return _chain(n, "{b} - 2*{x} + {y} + {h}^2*50*sin({x})", side)


def allen_cahn(n, side=(-2, 2)):
    return _chain(n, "{b} - 2*{x} + {y} + {h}^2*100*({x} - {x}^3)", side)


def burgers(n, side=(-5, 5)):
    return _chain(n, "({b} - 2*{x} + {y})/10 - {h}*{x}*({y} - {b})/2", side, "1", "(-1/2)")


def conduction(n, side=(-3, 3)):
    """A heated rod whose conductivity grows with its temperature."""
    flux = "(1 + (({x} + {y})/2)^2)*({y} - {x}) - (1 + (({x} + {b})/2)^2)*({x} - {b})"
    return _chain(n, flux + " + 5*{h}^2", side)


def carrier(n, side=(-5, 5)):
    """Carrier's problem, with epsilon 0.1."""
    return _chain(n, "({b} - 2*{x} + {y})/40 + {h}^2*(8*{t}*(1 - {t})*{x} + {x}^2 - 1)", side)


def bratu_trapezoid(n, side=(-20, 20)):
    """As two equations of first order, by the trapezoid rule."""
    m, equations = n // 2, []
    u = ["0", *(f"u{i}" for i in range(1, m)), "0"]
    for i in range(m):
        equations.append(f"{u[i + 1]} - {u[i]} - (v{i} + v{i + 1})/{2 * m}")
        equations.append(f"v{i + 1} - v{i} + (exp({u[i]}) + exp({u[i + 1]}))/{2 * m}")
    return equations, dict.fromkeys([*u[1:-1], *(f"v{i}" for i in range(m + 1))], side)


def beam(n, side=(-10, 10)):
    return _chain(n, "{a} - 4*{b} + 6*{x} - 4*{y} + {z} + {h}^4*(100*sin({x}) - 300)", side)


def broyden_tridiagonal(n, side=(-100, 100)):
    return _chain(n, "(3 - 2*{x})*{x} - {b} - 2*{y} + 1", side)


def broyden_banded(n, side=(-100, 100)):
    def coupling(i):
        others = (j for j in range(max(0, i - 5), min(n, i + 2)) if j != i)
        return " + ".join(f"x{j}*(1 + x{j})" for j in others)

    equations = [f"x{i}*(2 + 5*x{i}^2) + 1 - ({coupling(i)})" for i in range(n)]
    return equations, {f"x{i}": side for i in range(n)}


def coupled(n, side=(-5, 10)):
    """Two fields of n/2 unknowns each."""
    m, equations = n // 2, []
    for own, other, source in (("u", "v", "exp({})"), ("v", "u", "2*{} + 1")):
        x = ["0", *(f"{own}{i}" for i in range(m)), "0"]
        for i in range(m):
            term = source.format(f"{other}{i}")
            equations.append(f"{x[i]} - 2*{x[i + 1]} + {x[i + 2]} + ({term})/{(m + 1) ** 2}")
    return equations, {f"{field}{i}": side for field in "uv" for i in range(m)}


def periodic(n, side=(-3, 3)):
    def equation(i):
        difference = f"x{(i - 1) % n} - 2*x{i} + x{(i + 1) % n}"
        return f"{difference} + (x{i} - x{i}^3 + cos(2*pi*{i}/{n}))/{n * n}"

    return [equation(i) for i in range(n)], {f"x{i}": side for i in range(n)}


def membrane(n, side=(-100, 100)):
    """The five-point Laplacian on a square grid of about n points."""
    m = round(n**0.5)
    names = {(i, j): f"x{i}_{j}" for i in range(m) for j in range(m)}

    def equation(i, j):
        near = (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)
        x, around = names[i, j], " + ".join(names.get(each, "0") for each in near)
        return f"4*{x} - ({around}) + ({x}^3 - 10)/{(m + 1) ** 2}"

    return [equation(*each) for each in names], dict.fromkeys(names.values(), side)


def shuffled(system, seed=0):
    equations, bounds, random = list(system[0]), list(system[1].items()), Random(seed)
    random.shuffle(equations)
    random.shuffle(bounds)
    return equations, dict(bounds)


FAMILIES = {
    family.__name__: family
    for family in (
        boundary_value,
        troesch,
        bratu,
        bratu_numerov,
        pendulum,
        allen_cahn,
        carrier,
        burgers,
        conduction,
        bratu_trapezoid,
        beam,
        coupled,
        periodic,
        membrane,
        broyden_tridiagonal,
        broyden_banded,
    )
}
