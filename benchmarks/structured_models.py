"""Chains, stars and coupled sums of any size, as arguments for `intervalbb.Problem`."""

from itertools import pairwise

import numpy as np

import intervalbb as ibb


def _chain(link: str, size: int, ends: tuple[float, float]) -> ibb.Problem:
    names = [f"x{k}" for k in range(size)]
    terms = (link.format(a=a, b=b) for a, b in pairwise(names))
    return ibb.Problem(" + ".join(terms), dict.fromkeys(names, ends))


def rana(size: int) -> ibb.Problem:
    s, d = "sqrt(abs({b} + {a} + 1))", "sqrt(abs({b} - {a} + 1))"
    link = f"{{a}}*cos({s})*sin({d}) + (1 + {{b}})*sin({s})*cos({d})"
    return _chain(link, size, (-512, 512))


def eggholder(size: int) -> ibb.Problem:
    link = "-({b} + 47)*sin(sqrt(abs({b} + 47 + {a}/2))) - {a}*sin(sqrt(abs({a} - {b} - 47)))"
    return _chain(link, size, (-512, 512))


def waves(size: int) -> ibb.Problem:
    """Each link has numbers of its own, and a constraint."""
    numbers, names = np.random.default_rng(1).uniform(-2, 2, (size, 3)).round(2), range(size)
    terms = [
        f"sin(3*x{k}*x{k + 1} + {a}) + 0.2*(x{k} - {b})**2 + cos(2*x{k + 1} + {c})"
        for k, (a, b, c) in enumerate(numbers[:-1])
    ]
    rules = [f"(x{k} - x{k + 1})**2 + 0.3*x{k} <= 2" for k in names[:-1]]
    return ibb.Problem(" + ".join(terms), {f"x{k}": (-2, 2) for k in names}, rules)


def band(size: int) -> ibb.Problem:
    """Each term has three neighbours."""
    shifts = np.random.default_rng(2).uniform(-2, 2, size).round(2)
    terms = [
        f"sin(x{k}*x{k + 1} - x{k + 2} + {shifts[k]}) + 0.3*cos(3*x{k + 1}) + 0.1*x{k}*x{k + 2}"
        for k in range(size - 2)
    ]
    return ibb.Problem(" + ".join(terms), {f"x{k}": (-2, 2) for k in range(size)})


def control(size: int) -> ibb.Problem:
    """A pendulum's angle, steered to a goal through several wells."""
    steps, bounds = range(size), {"x0": (0.5, 0.5)}
    bounds |= {f"x{k + 1}": (-5, 5) for k in steps} | {f"u{k}": (-1, 1) for k in steps}
    terms = [f"0.5*u{k}**2 + cos(3*x{k + 1} + {k % 5}) + 0.05*(x{k + 1} - 2)**2" for k in steps]
    rules = [f"x{k + 1} == x{k} + 0.4*u{k} - 0.2*sin(x{k})" for k in steps]
    return ibb.Problem(" + ".join(terms), bounds, rules)


def two_stage(size: int) -> ibb.Problem:
    """A reactor's volume and a heater's duty are built first. Each scenario then runs them.

    It chooses a flow and a temperature, and buys what it cannot make at a concave price.
    """
    random = np.random.default_rng(3)
    terms, rules = ["1.1*volume**0.7", "0.5*duty**0.8"], []
    bounds = {"volume": (0.5, 10), "duty": (0.5, 10)}
    for k in range(size):
        demand, rate, price = (round(random.uniform(*r), 3) for r in ((1, 3), (0.6, 1.4), (3, 5)))
        flow, heat, bought = f"flow{k}", f"heat{k}", f"bought{k}"
        bounds |= {flow: (0.2, 6), heat: (0, 2), bought: (0, 3)}
        made = f"{flow}*(1 - exp(-{rate}*volume*(0.3 + {heat})/{flow}))"
        rules += [f"{made} + {bought} >= {demand}", f"{flow}*{heat} <= duty"]
        cost = f"0.6*{flow} + 0.3*{flow}*{heat} + {price}*(0.1 + {bought})**0.8"
        terms.append(f"({cost})/{size}")
    return ibb.Problem(" + ".join(terms), bounds, rules)


def bumpy_star(size: int) -> ibb.Problem:
    """Each scenario has several local minima, at every value of the two shared variables."""
    numbers = np.random.default_rng(4).uniform(-1, 1, (size, 3)).round(3)
    terms = ["0.1*(p**2 + q**2)"] + [
        f"(sin(3*y{k} + p) + (y{k} - {a}*q - {b})**2/2 + 0.5*cos(2*q*y{k} + {c}))/{size}"
        for k, (a, b, c) in enumerate(numbers)
    ]
    bounds = {"p": (-3, 3), "q": (-3, 3)} | {f"y{k}": (-3, 3) for k in range(size)}
    return ibb.Problem(" + ".join(terms), bounds, [f"y{k}*p <= 1 + q**2" for k in range(size)])


def pooling(size: int) -> ibb.Problem:
    """A pool's blend and its capacity are fixed first. Each scenario has its own two markets."""
    random, terms, rules = np.random.default_rng(7), ["0.6*capacity**0.8"], []
    bounds = {"blend": (0, 1), "capacity": (0.1, 4)}
    for k in range(size):
        low, high, price = (round(random.uniform(*r), 2) for r in ((0.5, 2), (1, 3), (13, 16)))
        a, b, c, d = (f"{name}{k}" for name in "abcd")
        bounds |= dict.fromkeys((a, b, c, d), (0, 3))
        rules += [f"{a} + {b} <= capacity", f"{a} + {c} <= {low}", f"{b} + {d} <= {high}"]
        rules += [f"(2*blend - 1.5)*{a} - 0.5*{c} <= 0", f"(2*blend - 0.5)*{b} + 0.5*{d} <= 0"]
        cost = f"(16 - 10*blend)*({a} + {b}) + 10*({c} + {d})"
        terms.append(f"({cost} - 9*({a} + {c}) - {price}*({b} + {d}))/{size}")
    return ibb.Problem(" + ".join(terms), bounds, rules)


def pumps(size: int) -> ibb.Problem:
    """Each scenario switches on some pumps of the chosen design, and must meet its demand."""
    random, terms, rules = np.random.default_rng(8), ["2*rating**0.6", "0.3*head**1.5"], []
    bounds = {"rating": (0.5, 4), "head": (1, 6)}
    for k in range(size):
        demand, lift = round(random.uniform(1, 6), 2), round(random.uniform(1, 2), 2)
        count, speed, flow = f"count{k}", f"speed{k}", f"flow{k}"
        bounds |= {count: (1, 4), speed: (0.4, 1), flow: (0.1, 4)}
        rules += [f"{count}*{flow} == {demand}", f"head*{speed}**2 - ({flow}/rating)**2 == {lift}"]
        terms.append(f"{count}*(0.4 + 0.3*rating*head*{speed}**3)/{size}")
    counts = [f"count{k}" for k in range(size)]
    return ibb.Problem(" + ".join(terms), bounds, rules, integers=counts)


def shortfall(size: int) -> ibb.Problem:
    """Each scenario pays for what it misses, so its optimum lies on kinks."""
    numbers = np.random.default_rng(9).uniform((1, -1), (3, 1), (size, 2)).round(2)
    terms, bounds = ["0.5*p**0.7", "0.2*q**2"], {"p": (0.2, 4), "q": (-2, 2)}
    for k, (demand, goal) in enumerate(numbers):
        bounds |= {f"u{k}": (0, 2), f"v{k}": (-2, 2)}
        missed = f"3*max(0, {demand} - p*u{k}*(1 + 0.3*sin(3*v{k}))) + abs(v{k} - q*u{k} - {goal})"
        terms.append(f"({missed} + 0.4*u{k}**2)/{size}")
    return ibb.Problem(" + ".join(terms), bounds)


def decay_fit(size: int) -> ibb.Problem:
    """A damped wave with three parameters, fitted to data with errors in both coordinates."""
    random, times = np.random.default_rng(10), np.linspace(0, 4, size)
    data = np.array([times, 2 * np.exp(-0.4 * times) * np.cos(2.5 * times)])
    terms, bounds = [], {"height": (0.5, 4), "rate": (0, 2), "pitch": (0.5, 6)}
    for k, (time, value) in enumerate((data + random.normal(0, 0.05, data.shape)).round(3).T):
        bounds[f"t{k}"] = (time - 0.25, time + 0.25)
        terms += [f"(t{k} - {time})**2", f"(height*exp(-rate*t{k})*cos(pitch*t{k}) - {value})**2"]
    return ibb.Problem(" + ".join(terms), bounds)


def budget(size: int) -> ibb.Problem:
    """Generators with valve-point ripples meet one demand."""
    random, terms = np.random.default_rng(5), []
    for k in range(size):
        a, b, c, d = (round(random.uniform(*r), 3) for r in ((0.05, 0.2), (1, 2), (0.5, 1), (2, 4)))
        terms.append(f"{a}*x{k}**2 + {b}*x{k} + {c}*sin({d}*x{k})**2")
    names = [f"x{k}" for k in range(size)]
    demand = f"{' + '.join(names)} == {2.3 * size:.1f}"
    return ibb.Problem(" + ".join(terms), dict.fromkeys(names, (0, 5)), [demand])


def lots(size: int) -> ibb.Problem:
    """Lot sizing with set-up costs, whole batches and concave costs."""
    demands = np.random.default_rng(6).uniform(1, 6, size).round(1)
    bounds, terms, rules = {"s0": (0, 0)}, [], []
    for k, demand in enumerate(demands):
        bounds |= {f"n{k}": (0, 5), f"s{k + 1}": (0, 20)}
        terms.append(f"5*sqrt(n{k}) + 0.3*s{k + 1} + 0.02*s{k + 1}**2")
        rules.append(f"s{k + 1} == 0.9*s{k} + 3*n{k} - {demand}")
    return ibb.Problem(" + ".join(terms), bounds, rules, integers=[f"n{k}" for k in range(size)])


_CHAINS = rana, eggholder, waves, band, control, budget, lots
_STARS = two_stage, bumpy_star, pooling, pumps, shortfall, decay_fit
MODELS = {make.__name__: make for make in (*_CHAINS, *_STARS)}
