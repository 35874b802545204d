"""Quotients of polynomials in atoms, which stand for the values at one point of a case.

Every denominator is a product of values that are not zero at that point, or a factor of one.
"""

from math import comb, prod
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpz

from .intervals import Empty, require

Polynomial = Any  # one of flint's, with rational coefficients

_MAX_ATOMS, _MAX_PAIRS, _MAX_DEGREE, _MAX_WORK = 24, 400_000, 400, 20_000_000
_MAX_BITS, _MAX_DENSE, _MAX_FACTORED_DEGREE = 100_000, 1_000_000, 64
RING = fmpq_mpoly_ctx.get(("a", _MAX_ATOMS), "lex")
# Later atoms rank higher, so that an atom's power leads the relation that defines it.
GENERATORS = RING.gens()[::-1]


class Form:
    """`top / bottom`, in lowest terms unless they are huge. `bottom` is monic."""

    def __init__(self, field: "Field", top: Polynomial, bottom: Polynomial) -> None:
        top, bottom = field.reduced(top), field.reduced(bottom)
        if bottom.is_zero():  # a value that cannot be zero is zero, so there is no point
            raise Empty
        if not bottom.is_one():
            is_small = max(_dense_size(top), _dense_size(bottom)) <= _MAX_DENSE
            common = top.gcd(bottom if is_small else bottom.term_content())
            common *= (bottom / common).leading_coefficient()
            top, bottom = top / common, bottom / common
        self.field, self.top, self.bottom = field, top, bottom

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __str__(self) -> str:
        return f"{self.top} / {self.bottom}"

    @property
    def rational(self) -> fmpq | None:
        is_number = self.top.is_constant() and self.bottom.is_one()
        return (self.top.leading_coefficient() if self else fmpq(0)) if is_number else None

    def __add__(self, other: Any) -> "Form":
        other, times = self.field.form(other), self.field.product
        if self.bottom == other.bottom:
            self.field.spend(len(top := self.top + other.top))
            require(_bits(top) < _MAX_BITS, "too long")
            return Form(self.field, top, self.bottom)
        top = times(self.top, other.bottom) + times(other.top, self.bottom)
        return Form(self.field, top, times(self.bottom, other.bottom))

    def __mul__(self, other: Any) -> "Form":
        other, times = self.field.form(other), self.field.product
        return Form(self.field, times(self.top, other.top), times(self.bottom, other.bottom))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Form":
        return self * -1

    def __sub__(self, other: Any) -> "Form":
        return self + other * -1

    def __rsub__(self, other: Any) -> "Form":
        return -self + other

    def __truediv__(self, other: Any) -> "Form":
        """The caller has to know that the divisor is not zero."""
        return self * self.field.form(other) ** -1

    def __rtruediv__(self, other: Any) -> "Form":
        return self**-1 * other

    def __pow__(self, exponent: int) -> "Form":
        require(abs(exponent) <= _MAX_DEGREE, "an exponent is too large")
        base = self if exponent >= 0 else Form(self.field, self.bottom, self.top)
        result = self.field.form(1)
        for digit in bin(abs(exponent))[2:]:
            result = result * result * base if digit == "1" else result * result
        return result


class Atom(NamedTuple):
    """`op` applied to `args`. A root has a `degree`. What is not looked into has its `node`."""

    op: str
    args: tuple[Form, ...] = ()
    degree: int = 0
    node: int | None = None


def atoms_in(polynomial: Polynomial) -> dict[int, int]:
    """The degree of each atom that occurs."""
    return {k: int(degree) for k, degree in enumerate(polynomial.degrees()[::-1]) if degree > 0}


def terms_of(polynomial: Polynomial) -> list[tuple[fmpq, dict[int, int]]]:
    """Each term's coefficient, and the powers of its atoms."""
    pairs = ((c, enumerate(powers[::-1])) for powers, c in polynomial.terms())
    return [(c, {k: int(n) for k, n in powers if n}) for c, powers in pairs]


def _bits(polynomial: Polynomial) -> int:
    """Of the longest number, with the coefficients over one denominator as flint stores them."""
    if len(polynomial) < 2:
        return int(polynomial.leading_coefficient().height_bits())
    above, below = fmpq_mat([polynomial.coeffs()]).numer_denom()
    return int(max(map(fmpz.bit_length, [*above.entries(), below])))


def _dense_size(polynomial: Polynomial) -> int:
    """About how many times more terms a divisor may have: `x**n - 1` has one with n of them."""
    if len(polynomial) < 2:
        return 1
    core = polynomial / polynomial.term_content()
    degrees = atoms_in(core).values()
    return min(prod(degrees), comb(int(core.total_degree()) + len(degrees), len(degrees)))


class Field:
    def __init__(self) -> None:
        self.atoms, self.work = list[Atom](), 0
        self._numbers: dict[object, int] = {}
        # Some atoms' definitions: a power of the atom, and a polynomial that it leads and is zero.
        self._zeros: list[tuple[Polynomial, Polynomial]] = []
        self._factors: dict[str, list[tuple[Polynomial, int]]] = {}

    def form(self, value: Any) -> Form:
        """Of a number or a polynomial."""
        one = RING.constant(1)
        return value if isinstance(value, Form) else Form(self, one * value, one)

    def atom(self, atom: Atom, power: tuple[int, Form] | None = None) -> Form:
        """With `power` as (n, u), the atom's n-th power is the polynomial u in earlier atoms."""
        key = atom.op, *map(str, atom.args), atom.degree, atom.node
        if key not in self._numbers:
            require(len(self.atoms) < _MAX_ATOMS, "too many different functions")
            self._numbers[key] = len(self.atoms)
            self.atoms.append(atom)
            if power:
                leading = GENERATORS[self._numbers[key]] ** power[0]
                self._zeros.append((leading, leading - power[1].top))
        return self.form(GENERATORS[self._numbers[key]])

    def spend(self, work: int) -> None:
        self.work += work
        require(self.work < _MAX_WORK, "too long")

    def product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        pairs, bits = len(left) * len(right), _bits(left) + _bits(right)
        self.spend(10 + pairs * (1 + bits // 200))
        is_short = pairs * (1 + bits // 2000) < _MAX_PAIRS and bits < _MAX_BITS
        require(is_short and left.total_degree() + right.total_degree() <= _MAX_DEGREE, "too long")
        return left * right

    def divided(self, rest: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
        """`divmod` by a monic divisor, in steps that count as work: the result may be huge."""
        whole, leading = RING.constant(0), RING.term(exp_vec=divisor.monomial(0))
        while not (part := rest // leading).is_zero():
            whole, rest = whole + part, rest - self.product(part, divisor)
            self.spend(len(whole) + len(rest))
        return whole, rest

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        for power, zero in () if polynomial.is_constant() else reversed(self._zeros):
            if not (polynomial // power).is_zero():
                polynomial = self.divided(polynomial, zero)[1]
        return polynomial

    def factors(self, polynomial: Polynomial) -> tuple[fmpq, list[tuple[Polynomial, int]]]:
        """A constant, and monic factors with their multiplicities. The product is checked."""
        constant = polynomial.leading_coefficient()
        if polynomial.is_constant():
            return constant, []
        self.spend(10 + len(key := str(polynomial)) // 20)
        if key not in self._factors:
            self.spend(100 * len(polynomial))
            found = [(f / f.leading_coefficient(), int(n)) for f, n in self._factored(polynomial)]
            whole = prod((factor**count for factor, count in found), start=RING.constant(constant))
            require(whole == polynomial, "a factorization is wrong")
            self._factors[key] = found
        return constant, self._factors[key]

    def _factored(self, polynomial: Polynomial) -> Any:
        """What might take flint minutes stays whole. No rule needs a factor to be irreducible."""
        core = polynomial / (monomial := polynomial.term_content())
        degree, is_mixed = int(core.total_degree()), len(atoms_in(core)) > 1
        is_high = degree * _bits(core) > _MAX_BITS or (is_mixed and degree > _MAX_FACTORED_DEGREE)
        if degree and (is_high or _dense_size(core) > _MAX_DENSE):
            return [*monomial.factor()[1], (core, 1)]
        self.spend(degree ** (3 if is_mixed else 2) + degree * _bits(core))
        return polynomial.factor()[1]
