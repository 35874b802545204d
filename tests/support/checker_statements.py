"""Random statements for the checker, built around a known point."""

from fractions import Fraction

from checker_oracle import Oracle, arguments, exact, is_number

from intervalbb.checker.proof import Proof

SMOOTH = ("exp", "sin", "cos", "atan", "sinh", "cosh", "tanh", "asinh", "erf")
PARTIAL = ("log", "log", "xlogx", "tan", "asin", "acos", "acosh", "atanh")
ROUGH = ("abs", "sign", "floor", "ceil")
SPECIAL = ("gamma", "loggamma", "lgamma", "digamma", "polygamma_1", "polygamma_2", "erfinv")
SPECIAL += (
    "lambertw",
    "lambertw_lower",
    "log_ndtr",
    "besselj_0",
    "besselj_3",
    "besseli_0",
    "besseli_1",
)
BINARY = ("multiply", "multiply", "multiply", "divide", "divide", "pow", "atan2", "min", "max")
EXPONENTS = tuple(
    map(Fraction, ("2", "2", "3", "4", "-1", "-2", "-3", "1/2", "1/2", "1/3", "3/2", "-1/2", "17"))
)
# How far the point is inside a bound or a relation. The checker rounds at about 1e-19, so one
# rounding in the wrong direction loses a point that is within the first two.
_MARGINS = (0, 0, 1e-25, 1e-17, 1e-6, 0.1, 1, 10)
_REACHES = (0, 1e-25, 1e-6, 0.01, 0.1, 0.3, 0.3, 1, 1, 3, 30, None)


class RandomStatement:
    """Each line goes to the checker and to the oracle.

    Each bound and condition holds at the point, but for a share `miss_rate` that may just miss it.
    A share `roomy_rate` leaves the point ample room.
    """

    oracle_type = Oracle

    def __init__(self, random, miss_rate=0.0, roomy_rate=0.0):
        self.random, self._miss_rate, self._roomy_rate = random, miss_rate, roomy_rate
        self.proof, self.steps = Proof(), []
        self.lines, self.constants, self.integers, self.requirements = [], [], set(), []
        self.oracle = self.oracle_type(self.lines, {}, {})
        self.variables = [self.node("variable", f"x{k}") for k in range(random.randint(1, 3))]
        for variable in self.variables:
            self.oracle.point[variable] = value = self.fraction()
            if (value.denominator == 1 or self._misses()) and random.random() < 0.4:
                self.integers.add(variable)
        for _ in range(random.randint(4, 14)):
            self.grow()
        self.bounds = {v: (self._bound(v, -1), self._bound(v, 1)) for v in self.variables}
        for variable, ends in self.bounds.items():
            self.take("bounds", variable, *ends, "integer" if variable in self.integers else "real")
        for _ in range(random.choice((0, 1, 1, 2, 3))):
            self.require(self._condition(depth=2))

    def take(self, *step):
        self.proof.step(*step)
        self.steps.append(list(step))

    def require(self, condition):
        self.take("require", condition)
        self.requirements.append(condition)

    def node(self, *line):
        index = len(self.lines)
        self.take("node", index, *line)
        self.lines.append(line)
        if line[0] == "between":
            self.oracle.shares[index] = Fraction(self.random.choice((0, 1, self.random.random())))
        if line[0] != "variable" and all(arg in self.constants for arg in arguments(line)):
            self.constants.append(index)
        return index

    def sum(self, number, *terms):
        return self.node("sum", str(number), *([str(weight), node] for weight, node in terms))

    def power(self, base, exponent):
        if exponent in (0, 1):  # which the format does not allow
            return self.sum(1 - exponent, (exponent, base))
        return self.node("power", base, str(exponent))

    def fraction(self):
        """Often a number at which some operator has an edge, a kink or a pole."""
        random = self.random
        small = random.randint(-3, 3), Fraction(random.randint(-30, 30), 10), random.gauss(0, 2)
        return Fraction(random.choice((0, 1, -1, *small, *small, random.random())))

    def pick(self, pool=None):
        """Late nodes are favoured, so that expressions grow deep, and any node may be shared."""
        pool = pool or range(len(self.lines))
        return self.random.choice(self.random.choice((pool, pool[-3:])))

    def defined(self, pool=None):
        """A node that surely has a value at the point."""
        pool = range(len(self.lines)) if pool is None else pool
        return self.pick([k for k in pool if is_number(self.oracle[k])] or self.variables)

    def grow(self, pool=None):
        """A new node of any kind, whether or not it is defined anywhere."""
        random, pick = self.random, lambda: self.pick(pool)
        weights = {"number": 3, "sum": 4, "unary": 6, "power": 3, "binary": 6, "select": 2}
        weights |= {"between": 2 * bool(self.constants), "pi": 0.3, "special": 0.6}
        match random.choices(list(weights), list(weights.values()))[0]:
            case "number":
                return self.sum(self.fraction())
            case "sum":
                terms = [(self.fraction(), pick()) for _ in range(random.randint(1, 3))]
                return self.sum(self.fraction(), *terms)
            case "unary":
                return self.node(random.choice(SMOOTH + PARTIAL + ROUGH), pick())
            case "special":
                return self.node(random.choice(SPECIAL), pick())
            case "power":
                return self.power(pick(), random.choice(EXPONENTS))
            case "binary":
                return self.node(random.choice(BINARY), pick(), pick())
            case "select":
                return self.node("select", pick(), pick(), pick())
            case "between":
                ends = [self.pick(self.constants), self.sum(self.fraction())]
                return self.node("between", *random.sample(ends, 2))
        return self.node("pi")

    def _misses(self):
        return self.random.random() < self._miss_rate

    def _margin(self, choices):
        return 1 if self.random.random() < self._roomy_rate else self.random.choice(choices)

    def level(self, node, side, margin=None):
        """A fraction just above (side 1) or below (-1) the node's value at the point."""
        value = self.oracle[node]
        margin = Fraction(self._margin(_MARGINS) if margin is None else margin)
        if not isinstance(value, Fraction):
            value = Fraction(round(exact(value) * 10**40), 10**40)
            margin += Fraction(1, 10**27)
        return value + (-side if self._misses() else side) * margin

    def _bound(self, variable, side):
        """A number, or some constant that is shifted to lie as near the point."""
        if (reach := self._margin(_REACHES)) is None:
            return None
        end, constant = self.level(variable, side, reach), self.defined(self.constants)
        if constant not in self.constants or self.random.random() < 0.8:
            return self.sum(end)
        return self.sum(end - self.level(constant, -side, 0), (1, constant))

    def _condition(self, depth):
        random = self.random
        if depth and random.random() < 0.3:
            parts = [self._condition(depth - 1)]
            if random.random() < 0.25:
                return ["and", *parts, self._condition(depth - 1)]
            parts += [[random.choice(("<=", "<", "==")), self.pick()] for _ in range(2)]
            return ["or", *random.sample(parts, 3)]
        side = random.choice((1, -1))
        node = self.defined([self.grow(self.variables)] if random.random() < 0.4 else None)
        if isinstance(self.oracle[node], Fraction) and random.random() < 0.2:
            return ["==", self.sum(-self.oracle[node], (1, node))]
        excess = self.sum(-side * self.level(node, side), (side, node))
        may_be_strict = self.oracle.holds(["<", excess]) or self._misses()
        return ["<" if may_be_strict and random.random() < 0.3 else "<=", excess]

    def near_identity(self, pool=None):
        """Two sides of a law of algebra. Many hold only for some signs, and some never do."""
        random, node, power, add = self.random, self.node, self.power, self.sum
        a, b, c = (self.pick(pool) for _ in range(3))
        p, q, half = random.choice(EXPONENTS), random.choice(EXPONENTS), Fraction(1, 2)
        op, extreme = random.choice(BINARY), random.choice(("min", "max"))

        def times(x, y):
            return node("multiply", x, y)

        def log(x):
            return node("log", x)

        laws = [
            lambda: (times(a, add(0, (p, b), (q, c))), add(0, (p, times(a, b)), (q, times(c, a)))),
            lambda: (power(add(1, (1, a)), 2), add(1, (2, a), (1, times(a, a)))),
            lambda: (node("divide", times(a, b), b), a),
            lambda: (power(power(a, p), q), power(a, p * q)),
            lambda: (times(power(a, p), power(a, q)), power(a, p + q)),
            lambda: (power(times(a, b), p), times(power(a, p), power(b, p))),
            lambda: (log(node(op, a, b)), add(0, (1, log(a)), (random.choice((1, -1)), log(b)))),
            lambda: (node("exp", add(0, (q, log(power(a, p))))), power(a, p * q)),
            lambda: (node("exp", add(0, (1, log(a)), (p, log(b)))), times(a, power(b, p))),
            lambda: (node("xlogx", a), times(a, log(a))),
            lambda: (
                node(extreme, a, b),
                add(0, (half, a), (half, b), (half, node("abs", add(0, (1, a), (-1, b))))),
            ),
            lambda: (node(op, a, b), node(op, b, a)),
        ]
        if random.random() < 0.2:  # a copy, which is another constant if it is a `between` node
            by_operator = {self.lines[k][0]: k for k in pool or range(len(self.lines))}
            original = random.choice(list(by_operator.values()))
            return original, a if original in self.variables else node(*self.lines[original])
        return random.choice(laws)()

    def below(self, root, leaf=None):
        """The nodes that `root` is made from, and itself. The search does not enter `leaf`."""
        found, pending = set(), [root]
        while pending:
            if (node := pending.pop()) not in found and node != leaf:
                found.add(node)
                pending += arguments(self.lines[node])
        return sorted(found)
