"""Functions of one or two variables, with names imported from NumPy."""

from numpy import abs, arange, arctan2, array, cos, exp, hypot, log, pi, prod, sin, sqrt, sum, tan

from classic_functions.cases import add, case, cube


def plane(name, bounds, minimum, formula):
    add(name, bounds, minimum, lambda point: formula(*point))


def sinc_wave(t):
    return sin(t) / t


plane("adjiman", [(-1, 2), (-1, 1)], -2.02181, lambda a, b: cos(a) * sin(b) - a / (b**2 + 1))
plane(
    "bartels_conn", cube(500), 1, lambda a, b: abs(a**2 + b**2 + a * b) + abs(sin(a)) + abs(cos(b))
)
plane("booth", cube(10), 0, lambda a, b: (a + 2 * b - 7) ** 2 + (2 * a + b - 5) ** 2)
plane(
    "bukin6",
    [(-15, -5), (-3, 3)],
    0,
    lambda a, b: 100 * sqrt(abs(b - 0.01 * a**2)) + 0.01 * abs(a + 10),
)
plane("cube", cube(10), 0, lambda a, b: 100.0 * (b - a**3.0) ** 2.0 + (1.0 - a) ** 2.0)
plane("easom", cube(100), -1, lambda a, b: -cos(a) * cos(b) * exp(-((a - pi) ** 2) - (b - pi) ** 2))
plane("himmelblau", cube(5), 0, lambda a, b: (a * a + b - 11) ** 2 + (a + b * b - 7) ** 2)
plane(
    "holder_table",
    cube(10),
    -19.2085,
    lambda a, b: -abs(sin(a) * cos(b) * exp(abs(1 - hypot(a, b) / pi))),
)
plane("keane", [(0, 10)] * 2, 0, lambda a, b: (sin(a - b) * sin(a + b)) ** 2 / sqrt(a**2 + b**2))
plane("matyas", cube(10), 0, lambda a, b: 0.26 * (a**2 + b**2) - 0.48 * a * b)
plane(
    "mccormick",
    [(-1.5, 4), (-3, 3)],
    -1.91322,
    lambda a, b: sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1,
)
plane("parsopoulos", cube(5), 0, lambda a, b: cos(a) ** 2.0 + sin(b) ** 2.0)
plane("price1", cube(500), 0, lambda a, b: (abs(a) - 5) ** 2 + (abs(b) - 5) ** 2)
plane("price4", cube(50), 0, lambda a, b: (2 * a**3 * b - b**3) ** 2 + (6 * a - b**2 + b) ** 2)
plane("rotated_ellipse", cube(500), 0, lambda a, b: 7 * a**2 - 6 * sqrt(3) * a * b + 13 * b**2)
plane(
    "stretched_sine",
    cube(100),
    0,
    lambda a, b: (a * a + b * b) ** 0.25 * (1 + sin(50 * (a * a + b * b) ** 0.1) ** 2),
)
plane(
    "six_hump_camel",
    cube(5),
    -1.031628,
    lambda a, b: (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2,
)
plane(
    "three_hump_camel",
    cube(5),
    0,
    lambda a, b: 2 * a**2 - 1.05 * a**4.0 + a**6 / 6.0 + a * b + b**2,
)
plane("treccani", cube(5), 0, lambda a, b: a**4.0 + 4.0 * a**3.0 + 4.0 * a**2.0 + b**2.0)
plane(
    "ursem1",
    [(-2.5, 3), (-2, 2)],
    -4.81681,
    lambda a, b: -sin(2 * a - 0.5 * pi) - 3 * cos(b) - 0.5 * a,
)
plane("wayburn_seader", cube(5), 0, lambda a, b: (a**6 + b**4 - 17) ** 2 + (2 * a + b - 4) ** 2)
plane("zettl", [(-5, 10)] * 2, -0.003791, lambda a, b: (a**2 + b**2 - 2 * a) ** 2 + a / 4)
plane("zirilli", cube(10), -0.35238, lambda a, b: a**4 / 4 - a**2 / 2 + a / 10 + b**2 / 2)
plane("two_sines", [(2.7, 7.5)], -1.899599, lambda t: sin(t) + sin(10 * t / 3))
plane("damped_sine", [(0, 4)], -0.788685, lambda t: -exp(-t) * sin(2 * pi * t))
plane("cube_roots", [(0.001, 0.99)], -1.5874, lambda t: -(t ** (2 / 3)) - (1 - t**2) ** (1 / 3))
plane("gramacy_lee", [(0.5, 2.5)], -0.869011, lambda t: sin(10 * pi * t) / (2 * t) + (t - 1) ** 4)
plane("sinc_product", cube(10), -0.217234, lambda a, b: sinc_wave(a) * sinc_wave(b))
plane("own_power", [(0, 2), (0, 2)], None, lambda a, b: a**a + (b + 1) ** (a - b))


@case(cube(4.5), 0)
def beale(x):
    return sum((array([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** arange(1, 4))) ** 2)


@case(cube(2 * pi), -106.764537)
def bird(x):
    a, b = x
    return sin(a) * exp((1 - cos(b)) ** 2) + cos(b) * exp((1 - sin(a)) ** 2) + (a - b) ** 2


@case([(-5, 10), (0, 15)], 0.397887)
def branin(x, slope=5 / pi, bend=5.1 / (4 * pi**2)):
    return (x[1] - bend * x[0] ** 2 + slope * x[0] - 6) ** 2 + (10 - 1.25 / pi) * cos(x[0]) + 10


@case([(-5, 15)] * 2, 5.558914)
def branin_with_logarithm(x):
    a, b = x
    valley = (b - 1.275 / pi**2 * a**2 + 5 * a / pi - 6) ** 2
    return valley + (10 - 1.25 / pi) * cos(a) * cos(b) + log(a**2 + b**2 + 1) + 10


def tray(x):
    return abs(prod(sin(x)) * exp(abs(100 - sqrt(x @ x) / pi))) + 1


add("cross_in_tray", cube(10), -2.062612, lambda x: -1e-4 * tray(x) ** 0.1)
add("cross_leg_table", cube(10), -1, lambda x: -(tray(x) ** -0.1))
add("crowned_cross", cube(10), 1e-4, lambda x: 1e-4 * tray(x) ** 0.1)


@case([(0, 14)] * 2, None)
def damavandi(x):
    peak = prod(sin(pi * (x - 2.0))) / (pi**2 * prod(x - 2.0))
    return (1 - abs(peak) ** 5) * (2 + (x[0] - 7) ** 2 + 2 * (x[1] - 7) ** 2)


@case(cube(20), -24776.518)
def dekkers_aarts(x):
    square = x[0] ** 2 + x[1] ** 2
    return 1e5 * x[0] ** 2 + x[1] ** 2 - square**2 + 1e-5 * square**4


@case(cube(5.12), -1)
def drop_wave(x):
    return -(1 + cos(12 * sqrt(sum(x**2)))) / (0.5 * sum(x**2) + 2)


@case(cube(512), -959.6407)
def egg_holder(x):
    a, b = x[0], x[1] + 47
    return -b * sin(sqrt(abs(b + a / 2))) - a * sin(sqrt(abs(a - b)))


@case(cube(2), 3)
def goldstein_price(x):
    a, b = x
    first = 19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2
    second = 18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2
    return (1 + (a + b + 1) ** 2 * first) * (30 + (2 * a - 3 * b) ** 2 * second)


@case(cube(10, 3), 0)
def helical_valley(x):
    turn = arctan2(x[1], x[0]) / (2 * pi)
    return 100 * ((x[2] - 10 * turn) ** 2 + (hypot(x[0], x[1]) - 1) ** 2) + x[2] ** 2


@case([(0, 10)] * 2, -5.162126)
def langermann(x):
    distances = (x[0] - [3, 5, 2, 1, 7]) ** 2 + (x[1] - [5, 2, 1, 4, 9]) ** 2
    return -sum([1, 2, 5, 2, 3] * exp(-distances / pi) * cos(pi * distances))


@case(cube(1, 4), 0)
def miele_cantrell(x):
    a, b, c, d = x
    return (exp(-a) - b) ** 4 + 100 * (b - c) ** 6 + tan(c - d) ** 4 + a**8


@case(cube(10), -0.199970)
def mishra3(x):
    return sqrt(abs(cos(sqrt(abs(x[0] ** 2 + x[1] ** 2))))) + 0.01 * sum(x)


@case(cube(11), -0.963535)
def pen_holder(x):
    return -exp(-(abs(prod(cos(x)) * exp(abs(1 - sqrt(sum(x**2)) / pi))) ** -1))


@case(cube(500), -500.80216)
def rana(x):
    plus, minus = sqrt(abs(x[1] + x[0] + 1)), sqrt(abs(x[1] - x[0] + 1))
    return (x[1] + 1) * cos(minus) * sin(plus) + x[0] * cos(plus) * sin(minus)


def schaffer(wave):
    return lambda x: 0.5 + (wave(*x) ** 2 - 0.5) / (1 + 0.001 * sum(x**2)) ** 2


add("schaffer1", cube(100), 0, schaffer(lambda a, b: sin(a**2 + b**2)))
add("schaffer2", cube(100), 0, schaffer(lambda a, b: sin(a**2 - b**2)))
add("schaffer3", cube(100), 0.001567, schaffer(lambda a, b: sin(cos(abs(a**2 - b**2)))))
add("schaffer4", cube(100), 0.292579, schaffer(lambda a, b: cos(sin(abs(a**2 - b**2)))))
add("sine_envelope", cube(100), 0, schaffer(lambda a, b: sin(sqrt(a**2 + b**2))))


@case(cube(10), -3.306869)
def trefethen(x):
    a, b = x
    waves = exp(sin(50 * a)) + sin(60 * exp(b)) + sin(70 * sin(a)) + sin(sin(80 * b))
    return waves - sin(10 * (a + b)) + (a**2 + b**2) / 4
