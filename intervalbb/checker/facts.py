"""What is known of signs in a case. Unlike ranges, signs tell zero from what is just above it."""

from functools import cache, reduce

from flint import arb, fmpq

from .case import Case
from .field import GENERATORS, RING, Atom, Form, Polynomial, atoms_in, terms_of
from .functions import FUNCTIONS, raised
from .intervals import ENTIRE, NOUGHT, UNIT, ZERO, Empty, Interval, NoValue, add, inverse, meet
from .intervals import POSITIVE as HALF_LINE
from .intervals import magnitude, mul, point
from .normal import ANY, NEGATIVE, NOTHING, POSITIVE, Normalizer

ALLOWED = {"<": NEGATIVE, "<=": NEGATIVE | NOTHING, "==": NOTHING}
NONZERO, NOT_NEGATIVE = NEGATIVE | POSITIVE, NOTHING | POSITIVE
_VALUES = {NEGATIVE: -1, NOTHING: 0, POSITIVE: 1}


def signs_in(values: Interval) -> int:
    lo, hi = values
    return NEGATIVE * (lo < NOUGHT) | NOTHING * (lo <= NOUGHT <= hi) | POSITIVE * (hi > NOUGHT)


@cache
def times(first: int, second: int) -> int:
    """The signs of a product."""
    found = {
        a * b for i, a in _VALUES.items() for j, b in _VALUES.items() if i & first and j & second
    }
    return sum(bit for bit, sign in _VALUES.items() if sign in found)


def plus(first: int, second: int) -> int:
    """The signs of a sum."""
    strict = (first | second) & NONZERO
    return ANY if strict == NONZERO else strict | (first & second & NOTHING)


def _raised(signs: int, exponent: fmpq | int) -> int:
    """The signs of a power that is defined."""
    is_odd = fmpq(exponent).q == 1 and fmpq(exponent).p % 2
    found = signs if is_odd else (signs & NOTHING) | POSITIVE * bool(signs & NONZERO)
    return found & NONZERO if exponent < 0 else found


class Facts(Normalizer):
    """The signs that a case's relations and domains give. Raises `Empty` if they contradict."""

    def __init__(self, case: Case) -> None:
        super().__init__(case.graph)
        self.case, self.table = case, dict[str, tuple[Polynomial, int]]()  # of monic polynomials
        self._ranges: dict[int, Interval] = {}  # of atoms
        self._sums: dict[str, Interval] = {}  # the ranges of polynomials
        demands = [(node, ALLOWED[kind]) for kind, node in case.relations]
        for node in map(self.graph.nodes.__getitem__, case.order):
            if node.op in ("log", "xlogx"):
                demands.append((node.args[0], POSITIVE))
            if node.op == "divide" or (node.op == "power" and node.number < 0):
                demands.append((node.args[-1], NONZERO))
            if node.op == "pow" or (node.op == "power" and node.number.q != 1):
                demands.append((node.args[0], NOT_NEGATIVE))
        # Small ones come first, since their signs simplify the large ones.
        demands = list(dict.fromkeys(demands))
        demands.sort(key=lambda demand: self._size(demand[0]))
        for _ in range(3):
            known, self.forms = dict(self.table), {}
            for node, signs in demands:
                self._learn(self.of(node), signs & signs_in(case.ranges[node]))
            if known == self.table:
                break

    def _size(self, root: int) -> int:
        below = self.graph.under([root])
        self.spend(self.graph.size_of(below))
        return len(below)

    def _learn(self, form: Form, signs: int) -> None:
        if not signs & self.signs(form):
            raise Empty
        if not form:
            return
        below = self.factors(form.bottom)[1]
        for factor, _ in below + ([] if signs & NOTHING else self.factors(form.top)[1]):
            self._note(factor, NONZERO)
        certain, odd, even = self.sorted_factors(form)
        if not self._product_signs(even) & NOTHING:
            self._note(odd, times(signs, certain))
        elif odd.is_one() and not signs & certain:  # then only the square can make it hold
            self._note(even, NOTHING)

    def _note(self, polynomial: Polynomial, signs: int) -> None:
        if not (signs := signs & self._product_signs(polynomial)):
            raise Empty
        if signs != ANY and not polynomial.is_constant():
            self.table[str(polynomial)] = polynomial, signs

    def sorted_factors(self, form: Form) -> tuple[int, Polynomial, Polynomial]:
        """The form has the sign of `certain * odd * even**2`, where `certain` is a strict sign."""
        (constant, above), below = self.factors(form.top), self.factors(form.bottom)[1]
        certain, odd = POSITIVE if constant > 0 else NEGATIVE, RING.constant(1)
        even = odd
        for position, (factor, count) in enumerate(above + below):
            signs = _raised(self._own_signs(factor), count if position < len(above) else -count)
            if signs in (NEGATIVE, POSITIVE):
                certain = times(certain, signs)
            elif count % 2:
                odd = self.product(odd, factor)
            else:
                even = self.product(even, factor)
        return certain, odd, even

    def signs(self, form: Form) -> int:
        if (number := form.rational) is not None:
            return POSITIVE if number > 0 else NEGATIVE if number < 0 else NOTHING
        certain, odd, even = self.sorted_factors(form)
        found = times(self._product_signs(odd), _raised(self._product_signs(even), 2))
        return times(certain, found) & signs_in(self.range_of(form))

    def _product_signs(self, polynomial: Polynomial) -> int:
        """Of a monic polynomial, by its factors and as a whole."""
        if polynomial.is_one():
            return POSITIVE
        factors = self.factors(polynomial)[1]
        found = reduce(times, (_raised(self._own_signs(f), n) for f, n in factors), POSITIVE)
        return found & self.table.get(str(polynomial), (0, ANY))[1]

    def _own_signs(self, polynomial: Polynomial) -> int:
        """From the table, from the range, and term by term."""
        found = self.table.get(str(polynomial), (0, ANY))[1] & signs_in(self._range(polynomial))
        if found in _VALUES:
            return found
        atoms, total = {k: self._atom_signs(k) for k in atoms_in(polynomial)}, NOTHING
        for coefficient, powers in terms_of(polynomial):
            factors = (_raised(atoms[k], count) for k, count in powers.items())
            total = plus(total, reduce(times, factors, POSITIVE if coefficient > 0 else NEGATIVE))
        return found & total

    def _atom_signs(self, number: int) -> int:
        op, args, *_ = self.atoms[number]
        found = signs_in(self._atom_range(number))
        found &= self.table.get(str(GENERATORS[number]), (0, ANY))[1]
        if found in _VALUES or op not in ("exp", "root", "abs", "log", "atan", "erf"):
            return found
        inner = POSITIVE if op == "exp" else self.signs(args[0] - 1 if op == "log" else args[0])
        return found & (_raised(inner, 2) if op in ("root", "abs") else inner)

    def exceeds_one(self, form: Form) -> bool:
        return bool(magnitude(self.range_of(form))[0] >= UNIT)

    def range_of(self, form: Form) -> Interval:
        return mul(self._range(form.top), inverse(self._range(form.bottom)))

    def _range(self, polynomial: Polynomial) -> Interval:
        if (key := str(polynomial)) not in self._sums:
            self.spend(10 * len(polynomial))
            total = ZERO
            for coefficient, powers in terms_of(polynomial):
                factors = (raised(self._atom_range(k), fmpq(count)) for k, count in powers.items())
                total = add(total, reduce(mul, factors, point(coefficient)))
            self._sums[key] = total
        return self._sums[key]

    def _atom_range(self, number: int) -> Interval:
        if number not in self._ranges:
            try:
                self._ranges[number] = self._enclosure(self.atoms[number])
            except NoValue:  # an atom has a value at each point of the case
                raise Empty from None
        return self._ranges[number]

    def _enclosure(self, atom: Atom) -> Interval:
        if atom.node is not None:
            return self.case.ranges.get(atom.node, ENTIRE)
        if atom.op == "pi":
            return point(arb.pi())
        inner = self.range_of(atom.args[0])
        if atom.op == "root":
            return raised(meet(inner, HALF_LINE), fmpq(1, atom.degree))
        return FUNCTIONS[atom.op].apply(inner)[0]

    def node_signs(self, root: int, depth: int = 4) -> int:
        """Of a known node: by its range, its form, and its own sums and products."""
        op, args, weights, number, *_ = self.graph.nodes[root]
        self.spend(10)
        found = signs_in(self.case.ranges[root])
        if found not in _VALUES:
            found &= self.signs(self.of(root))
        if found in _VALUES or not depth or op not in ("sum", "multiply", "divide", "power"):
            return found
        inner = [self.node_signs(arg, depth - 1) for arg in args]
        if op == "sum":
            factors = (signs_in(point(weight)) for weight in weights)
            return found & reduce(plus, map(times, factors, inner), signs_in(point(number)))
        return found & (_raised(inner[0], number) if op == "power" else times(*inner))
