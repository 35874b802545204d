"""Brings nodes into a normal form. Equal forms mean equal values, at each point of the case.

Only nodes that are defined on the whole case may be converted. Laws that hold only for some signs,
as `log(a*b) = log(a) + log(b)` does, are used where `signs` shows those signs.
"""

from flint import fmpq

from .field import GENERATORS, RING, Atom, Field, Form, Polynomial, atoms_in
from .graph import Graph

# A set of signs is a sum of these.
NEGATIVE, NOTHING, POSITIVE, ANY = 1, 2, 4, 7

_HALF = fmpq(1, 2)
_MAX_MULTIPLE, _MAX_PARTS = 32, 12  # exp, sin and cos of such a ratio times u are written by u
_PRIMES = 2, 3, 5, 7, 11, 13
# The square of sin(pi * key).
_SINES = {fmpq(0): 0, fmpq(1, 6): fmpq(1, 4), fmpq(1, 4): _HALF, fmpq(1, 3): fmpq(3, 4), _HALF: 1}


class Normalizer(Field):
    def __init__(self, graph: Graph) -> None:
        super().__init__()
        self.graph, self.forms, self.pi = graph, dict[int, Form](), self.atom(Atom("pi"))

    def signs(self, form: Form) -> int:
        """The signs that it may have."""
        raise NotImplementedError

    def exceeds_one(self, form: Form) -> bool:
        """A hint for choosing between two forms. Either answer is sound."""
        raise NotImplementedError

    def _weak_sign(self, form: Form) -> int:
        """1 if it is never negative, -1 if it is never positive, and otherwise 0."""
        signs = self.signs(form)
        return 1 if not signs & NEGATIVE else -1 if not signs & POSITIVE else 0

    def of(self, root: int) -> Form:
        for index in self.graph.under([root], self.forms, in_branches=False):
            if index not in self.forms:
                self.forms[index] = self._converted(index)
        return self.forms[root]

    def _converted(self, index: int) -> Form:
        op, args, weights, number, *_ = self.graph.nodes[index]
        if op == "select":  # a branch is defined only if it is the one that is taken
            signs = self.signs(self.forms[args[0]])
            if signs == POSITIVE or not signs & POSITIVE:
                return self.of(args[2 if signs == POSITIVE else 1])
        if op in ("variable", "between", "select"):
            return self.atom(Atom(op, node=index))
        forms = [self.forms[arg] for arg in args]
        if op == "sum":
            return sum((f * w for w, f in zip(weights, forms, strict=True)), self.form(number))
        found = self.power(forms[0], number) if op == "power" else self.call(op, *forms)
        return self.atom(Atom(op, node=index)) if found is None else found

    def call(self, op: str, *args: Form) -> Form | None:
        """None for an operator that has no laws here."""
        if op == "pi":
            return self.pi
        if op in ("multiply", "divide"):
            return args[0] * args[1] if op == "multiply" else args[0] / args[1]
        if op in ("min", "max"):
            distance = self.abs(args[0] - args[1])
            return (args[0] + args[1] + (distance if op == "max" else -distance)) * _HALF
        u = args[0]
        if op == "pow":
            if (exponent := args[1].rational) is not None:
                return self.power(u, exponent)
            if self.signs(u) == POSITIVE:
                return self.exp(args[1] * self.log(u))
            return None if u else u  # it is defined, so the exponent of zero is positive
        if op in ("sin", "cos", "tan"):
            cos, sin = self.turn(u)
            return sin if op == "sin" else cos if op == "cos" else sin / cos
        if op in ("sinh", "cosh", "tanh"):
            odd, even = (self.exp(u) + self.exp(-u) * sign for sign in (-1, 1))
            return odd / even if op == "tanh" else (odd if op == "sinh" else even) * _HALF
        if op in ("asinh", "acosh"):
            return self.log(u + self.power(u * u + (1 if op == "asinh" else -1), _HALF))
        if op == "atanh":
            return self.log((1 + u) / (1 - u)) * _HALF
        if op in ("asin", "acos"):
            return self.asin(u) if op == "asin" else self.pi * _HALF - self.asin(u)
        if op == "xlogx":
            return u * self.log(u)
        if op == "sign" and (signs := self.signs(u)) in (NEGATIVE, NOTHING, POSITIVE):
            return self.form((signs == POSITIVE) - (signs == NEGATIVE))
        if op in ("floor", "ceil") and u.rational is not None:
            return self.form(getattr(u.rational, op)())
        if op == "erf":
            return self._odd(op, u)
        return getattr(self, op)(u) if op in ("exp", "log", "atan", "abs") else None

    def _odd(self, op: str, u: Form) -> Form:
        sign = 1 if u.top.leading_coefficient() > 0 else -1
        return self.atom(Atom(op, (u * sign,))) * sign if u else u

    def abs(self, u: Form) -> Form:
        constant, signed, rest = self._signed_factors(u)
        found = self.form(abs(constant))
        for factor, count in signed:
            found *= factor**count
        for factor, count in rest:
            found *= self.atom(Atom("abs", (factor,)), (2, factor * factor)) ** count
        return found

    def _signed_factors(
        self, u: Form
    ) -> tuple[fmpq, list[tuple[Form, int]], list[tuple[Form, int]]]:
        """u as a constant, powers of polynomials that are not negative, and powers of others."""
        (constant, above), below = self.factors(u.top), self.factors(u.bottom)[1]
        signed, rest = [], []
        for polynomial, count in above + [(each, -count) for each, count in below]:
            if sign := self._weak_sign(factor := self.form(polynomial)):
                signed.append((factor * sign, count))
                constant *= sign ** (count % 2)
            else:
                rest.append((factor, count))
        return constant, signed, rest

    def power(self, u: Form, exponent: fmpq) -> Form:
        """Unless the exponent is whole, u is not negative."""
        top, degree = int(exponent.p), int(exponent.q)
        if degree == 1 or not u:
            return u**top
        constant, signed, rest = self._signed_factors(u)
        found, inside = self.form(1), self.form(1 if constant > 0 else -1)
        for factor, count in rest:
            # A whole power of |factor| comes out of the root, and what stays is a polynomial.
            whole = count // (step := degree * (1 + degree % 2)) * step
            found, inside = (
                found * self.abs(factor) ** (whole // degree),
                inside * factor ** (count - whole),
            )
        for factor, count in signed + [(self.form(p), n) for p, n in self._split(abs(constant))]:
            found *= factor ** (count // degree) * self._root(factor, degree, count % degree)
        if (inside.rational or 0) < 0:  # u is a negative number times factors that are not negative
            return self.form(0) ** top
        if rest and self.signs(found) != POSITIVE:  # where that is zero, the rest may be negative
            inside = self.abs(inside)
        return (found * self._root(inside, degree, 1)) ** top

    def _root(self, u: Form, degree: int, count: int) -> Form:
        """The `count`-th power of the root of a polynomial that is not negative."""
        ratio = fmpq(count, degree)
        if not count or u.rational == 1:
            return self.form(1)
        if (
            u.rational is not None
            and u.rational.q == 1
            and u.rational.p.root(degree) ** degree == u.rational
        ):
            return self.form(u.rational.p.root(degree)) ** count
        return self.atom(Atom("root", (u,), int(ratio.q)), (int(ratio.q), u)) ** int(ratio.p)

    def log(self, u: Form) -> Form:
        """u is positive, so none of its factors is zero."""
        constant, signed, rest = self._signed_factors(u)
        if not constant or (constant < 0 and not rest):
            return self.form(0) ** -1  # the case has no point
        found, inside = self.form(0), self.form(1 if constant > 0 else -1)
        for factor, count in rest:
            inside *= factor**count
        numbers = [(self.form(prime), count) for prime, count in self._split(abs(constant))]
        for factor, count in [*signed, *numbers, *[(inside, 1)] * (inside.rational != 1)]:
            atom = self.atom_of(factor)
            if atom and atom.op in ("exp", "root"):
                inner = atom.args[0] if atom.op == "exp" else self.log(atom.args[0]) / atom.degree
                found += inner * count
            else:
                found += self.atom(Atom("log", (factor,))) * count
        return found

    def atom_of(self, u: Form) -> Atom | None:
        """The atom that the form is, if it is just one."""
        number = next(iter(atoms_in(u.top)), 0)
        return self.atoms[number] if u.bottom.is_one() and u.top == GENERATORS[number] else None

    def _parts(self, u: Form) -> list[tuple[fmpq, Form]]:
        """u as a sum of rational multiples: of monomials, and of what a division leaves over.

        Over a monomial, each term is a part: `(1 + t)/t**2` gives `1/t**2` and `1/t`.
        """
        whole, rest = self.divided(u.top, u.bottom)
        found = [(c, self.form(monomial)) for c, monomial in _monomials(whole)]
        if len(u.bottom) == 1:
            found += [(c, Form(self, monomial, u.bottom)) for c, monomial in _monomials(rest)]
        elif not rest.is_zero():
            leading = rest.leading_coefficient()
            found.append((leading, Form(self, rest / leading, u.bottom)))
        return found

    def exp(self, u: Form) -> Form:
        found = self.form(1)
        for ratio, unit in self._parts(u):
            atom = self.atom_of(unit)
            if not _is_simple(ratio):
                found *= self.atom(Atom("exp", (unit * abs(ratio),))) ** (1 if ratio > 0 else -1)
            elif atom and atom.op == "log":
                found *= self.power(atom.args[0], ratio)
            else:
                found *= self.power(self.atom(Atom("exp", (unit,))), ratio)
        return found

    def turn(self, u: Form) -> tuple[Form, Form]:
        """The cosine and the sine, by the addition theorem."""
        cos, sin = self.form(1), self.form(0)
        for ratio, unit in self._parts(u):
            count = abs(int(ratio.p)) if _is_simple(ratio) else 1
            if not unit - self.pi and (12 * ratio).q == 1 and ratio.q != 12:
                c, s, count = self._sine(ratio + _HALF), self._sine(ratio), 1
            else:
                angle = (unit * (abs(ratio) / count),)
                c = self.atom(Atom("cos", angle))
                s = self.atom(Atom("sin", angle), (2, 1 - c * c)) * (1 if ratio > 0 else -1)
            for _ in range(count):
                cos, sin = cos * c - sin * s, sin * c + cos * s
        return cos, sin

    def _sine(self, half_turns: fmpq) -> Form:
        angle = half_turns - (whole := half_turns.floor())
        size = self.power(self.form(_SINES[min(angle, 1 - angle)]), _HALF)
        return -size if whole % 2 else size

    def _special_angle(self, sine_squared: Form, u: Form) -> Form | None:
        """The angle from -pi/2 to pi/2 with this squared sine, and with the sign of u."""
        angles = [angle for angle, square in _SINES.items() if not sine_squared - square]
        return self.pi * angles[0] * sign if angles and (sign := self._weak_sign(u)) else None

    def atan(self, u: Form) -> Form:
        if (angle := self._special_angle(u * u / (1 + u * u), u)) is not None:
            return angle
        if (signs := self.signs(u)) in (NEGATIVE, POSITIVE) and self.exceeds_one(u):
            return self.pi * (_HALF if signs == POSITIVE else -_HALF) - self._odd("atan", 1 / u)
        return self._odd("atan", u)

    def asin(self, u: Form) -> Form:
        """By the tangent of half the angle, which is smooth in `sqrt(1 - u**2)` up to the ends."""
        if (angle := self._special_angle(u * u, u)) is not None:
            return angle
        return self._odd("atan", u / (1 + self.power(1 - u * u, _HALF))) * 2

    def _split(self, number: fmpq) -> list[tuple[int, int]]:
        """A positive number as powers of whole numbers, with the small primes apart."""
        self.spend(number.height_bits() ** 2 // 10_000)
        found = []
        for whole, sign in ((int(number.p), 1), (int(number.q), -1)):
            for prime in _PRIMES:
                count = 0
                while whole % prime == 0 < whole:
                    whole, count = whole // prime, count + 1
                found += [(prime, sign * count)] * (count > 0)
            found += [(whole, sign)] * (whole > 1)
        return found


def _monomials(polynomial: Polynomial) -> list[tuple[fmpq, Polynomial]]:
    return [(c, RING.term(exp_vec=powers)) for powers, c in polynomial.terms()]


def _is_simple(ratio: fmpq) -> bool:
    return bool(abs(ratio.p) <= _MAX_MULTIPLE and ratio.q <= _MAX_PARTS)
