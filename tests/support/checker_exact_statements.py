"""Random statements whose known point sits on zeros, kinks and special angles."""

from fractions import Fraction
from typing import Any

from checker_oracle import UNSURE, Oracle, arguments, exact, is_number, mp
from checker_statements import RandomStatement

HALF = Fraction(1, 2)
NOISE = mp.mpf("1e-150")  # what rounding leaves of an exact zero
_NEAR = mp.mpf("1e-20")
_NUMBERS = tuple(
    map(Fraction, ("0", "0", "0", "1", "1", "-1", "-1", "2", "-2", "1/2", "-1/2", "1/3", "3", "4"))
)
_EXPONENTS = tuple(map(Fraction, ("1/2", "1/2", "1/2", "1/3", "3/2", "2/3", "1/4", "-1/2")))
_EXPONENTS += tuple(map(Fraction, (2, 2, 3, 4, -1, -2)))
_UNARY = ("exp", "log", "log", "abs", "abs", "sin", "cos", "tan", "atan", "asin", "acos", "sign")
_UNARY += ("xlogx", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "floor", "ceil")
# (op, a, coefficients, order): op(a + u) less that polynomial in u has a zero of this order.
_TANGENTS = (
    *(
        (op, 0, (0, 1), 3)
        for op in ("sin", "tan", "atan", "asin", "sinh", "tanh", "asinh", "atanh")
    ),
    ("cos", 0, (1, 0, -HALF), 4),
    ("cosh", 0, (1,), 2),
    ("exp", 0, (1, 1), 2),
    ("log", 1, (0, 1, -HALF), 3),
    ("xlogx", 1, (0, 1), 2),
    ("erf", 0, (), 1),
    ("acos", 1, (), 0),
    ("abs", 0, (), 0),
)


class SnappingOracle(Oracle):
    """Takes a value that is a simple fraction to 150 digits, as `sin(pi/6)` is, to be just that.

    Other values near such a fraction are UNSURE, so that no later node comes that near by chance.
    """

    def _compute(self, node: int) -> Any:
        found, op = super()._compute(node), self.lines[node][0]
        if not is_number(found):
            return found
        if isinstance(found, Fraction):
            return UNSURE if 0 < abs(found) < 1e-40 else found
        if not found:
            return Fraction(0)
        if not mp.mpf("1e-400") < abs(found) < 1e6:
            return UNSURE
        simple = exact(found).limit_denominator(1000)
        if (gap := abs(found - mp.mpf(simple.numerator) / simple.denominator)) > _NEAR:
            return found
        may_cancel = op in ("sum", "sin", "cos", "tan") or (simple and op not in ("erf", "tanh"))
        return simple if gap < NOISE and may_cancel else UNSURE


class ExactStatement(RandomStatement):
    oracle_type = SnappingOracle

    def fraction(self) -> Fraction:
        return self.random.choice(_NUMBERS)

    def _margin(self, choices: Any) -> Any:
        return self.random.choice((0, 0, 0, Fraction(1, 8), HALF, 1, 3, choices[-1]))

    def catch_up(self) -> None:
        """Tells the oracle of the nodes that a step has added."""
        for op, args, weights, number, *_ in self.proof.graph.nodes[len(self.lines) :]:
            if op == "sum":
                rest = [str(number), *([str(w), k] for w, k in zip(weights, args, strict=True))]
            else:
                rest = [*args, str(number)] if op == "power" else args
            self.lines.append((op, *rest))

    def minus(self, left: int, right: int) -> int:
        return self.sum(0, (1, left), (-1, right))

    def vanishing(self, node: int) -> int:
        """The node less its value at the point, if that is a fraction."""
        value, sign = self.oracle[node], self.random.choice((1, -1))
        return self.sum(-sign * value, (sign, node)) if isinstance(value, Fraction) else node

    def replaced(self, root: int, variable: int, other: int) -> int:
        """A copy of `root` with `other` for the variable."""
        image = {variable: other}
        for node in self.below(root):
            op, *rest = line = self.lines[node]
            if not image.keys().isdisjoint(arguments(line)):
                if op == "sum":
                    rest[1:] = [[weight, image.get(k, k)] for weight, k in rest[1:]]
                else:
                    rest = [image.get(k, k) for k in rest]
                image[node] = self.node(op, *rest)
        return image.get(root, root)

    def grow(self, pool: Any = None) -> int:
        random, node = self.random, self.node
        a, b = self.defined(pool), self.defined(pool)

        def monomial() -> int:
            factors = (self.vanishing(k) if random.random() < 0.4 else k for k in (a, b))
            powers = [self.power(k, random.choice((1, 1, 2, 3))) for k in factors]
            return self.sum(0, (self.fraction() or 1, node("multiply", *powers)))

        def angle() -> int:
            turns = Fraction(random.randint(-12, 12), random.choice((1, 2, 3, 4, 6, 12)))
            if random.random() < 0.3:
                return self.sum(0, (turns, node("multiply", a, node("pi"))))
            return self.sum(0, (turns, node("pi")), (self.fraction(), a))

        def over_monomial() -> int:
            top = self.sum(self.fraction(), (self.fraction(), a), (self.fraction(), b))
            return node("divide", top, self.power(a, random.choice((1, 2, 3))))

        makers = [
            lambda: node(random.choice(("exp", "exp", "sin", "cos")), over_monomial()),
            lambda: self.vanishing(a),
            lambda: self.sum(self.fraction(), (self.fraction(), a), (self.fraction(), b)),
            monomial,
            lambda: self.power(monomial(), random.choice(_EXPONENTS)),
            lambda: node(random.choice(("log", "abs", "sign", "atan")), monomial()),
            lambda: self.power(a, random.choice(_EXPONENTS)),
            lambda: node(random.choice(_UNARY), a),
            lambda: node(random.choice(_UNARY), self.sum(self.fraction(), (1, self.vanishing(a)))),
            lambda: node(random.choice(("sin", "cos", "tan")), angle()),
            lambda: node(random.choice(("divide", "divide", "pow", "min", "max")), a, b),
            lambda: node("select", self.vanishing(a), self.pick(pool), self.pick(pool)),
            lambda: RandomStatement.grow(self, pool),
        ]
        return random.choice(makers)()

    def of_factors(self) -> tuple[list[int], int]:
        """Linear factors, often zero at the point, and a root or the like of their product."""
        random, product = self.random, self.sum(abs(self.fraction()) or 12)
        starts = [
            self.vanishing(random.choice(self.variables)) for _ in range(random.randint(2, 3))
        ]
        factors = [self.sum(random.choice((0, 0, 1, -1, -2)), (1, start)) for start in starts]
        for factor in factors:
            count = random.choice((1, 1, 1, 2, 3, 4, 6, *[-1, -2] * (self.oracle[factor] != 0)))
            product = self.node("multiply", product, self.power(factor, count))
        is_negative = is_number(self.oracle[product]) and self.oracle[product] < 0
        product = self.sum(0, (-1 if is_negative else 1, product))
        if random.random() < 0.6:
            return factors, self.power(product, random.choice(_EXPONENTS[:8]))
        return factors, self.node(random.choice(("log", "abs", "sign", "atan")), product)

    def change_of_variable(self, x: int) -> tuple[int, int, int]:
        """`old`, `new` and a degree. Many are inverses only for some signs, or only nearly."""
        random, node, add, power = self.random, self.node, self.sum, self.power
        other, n = self.pick(self.variables + self.constants), random.choice((2, 2, 3, 4))
        shift, sign = self.fraction(), random.choice((1, -1))
        inverses = ("exp", "log"), ("sinh", "asinh"), ("tanh", "atanh"), ("sin", "asin")
        outer, inner = random.sample(random.choice(inverses), 2)
        nothing = self.minus(x, x)  # whose range is wide, so that the new box is too large
        makers = [
            lambda: (add(0, (1, x), (1, other)), self.minus(x, other), 1),
            lambda: (add(0, (1, x)), add(0, (1, x), (1, nothing)), 1),
            lambda: (
                add(shift, (sign, power(x, n))),
                power(add(-sign * shift, (sign, x)), Fraction(1, n)),
                1,
            ),
            lambda: (add(0, (sign, power(x, Fraction(1, n)))), power(x, n), random.choice((1, n))),
            lambda: (add(0, (sign, x)), node("abs", x), random.choice((1, 2))),
            lambda: (add(0, (-1, x)), x, n),
            lambda: (power(x, -1), power(x, -1), 1),
            lambda: (node("multiply", x, other), node("divide", x, other), 1),
            lambda: (node(outer, x), node(inner, x), 1),
            lambda: (other, add(0), n - 1),
            lambda: (add(self._rational(x)), add(0), random.choice((1, 2))),
        ]
        old, new, degree = random.choices(makers, [1, 3] + [1] * (len(makers) - 2))[0]()
        return add(Fraction(1, 10**25), (1, old)) if random.random() < 0.1 else old, new, degree

    def _rational(self, node: int) -> Fraction:
        value = self.oracle[node]
        return value if isinstance(value, Fraction) else self.fraction()

    def with_zero(self, x: int, centre: int, step: int) -> tuple[int, int]:
        """A node that vanishes where x is the centre, and an order that its zero has."""
        random = self.random
        if random.random() < 0.4:
            inner = self.grow([x, self.grow(self.variables)])
            return self.minus(inner, self.replaced(inner, x, centre)), 1
        op, start, coefficients, order = random.choice(_TANGENTS)
        u = self.node("multiply", step, self.pick([self.sum(HALF), *self.variables]))
        terms = [(-c, self.power(u, k)) for k, c in enumerate(coefficients)]
        return self.sum(0, (1, self.node(op, self.sum(start, (1, u)))), *terms), order
