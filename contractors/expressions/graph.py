"""The shared expression graph: every distinct subexpression is one numbered node.

Numbers are exact rationals. The builders simplify only where both the value and the domain
stay the same, so `x/x` and `0*log(x)` remain undefined where they were.
"""

from collections.abc import Container, Iterable, Mapping
from enum import Enum, auto
from heapq import heappop, heappush
from math import isinf
from typing import NamedTuple, TypeAlias

from gmpy2 import iroot, mpq

from contractors.arithmetic.exact import enclose_rational
from contractors.errors import InputError
from contractors.expressions.operators import OPERATORS
from contractors.interruption import spend

Rational: TypeAlias = mpq
ZERO, ONE, HALF = mpq(0), mpq(1), mpq(1, 2)

_PI_BELOW = mpq(314159265358979323846264338327950288419716939937510, 10**50)

MAX_EXPONENT = 2**31
# Up to this exponent, `(w*x)**n` becomes `w**n * x**n`.
MAX_FACTORED_EXPONENT = 8
# Longer sums stay nested, or a chain of additions would take quadratic time.
_MAX_INLINED_TERMS = 256
# Larger numbers stay unevaluated, or repeated squaring would fill the memory.
_MAX_FOLDED_BITS = 20_000
# Multiplying out `0.9*(a + 0.9*(b + ...))` copies every weight at every level, and each copy is
# longer. So a sum whose numbers take more bits than this is not multiplied out by a factor. The
# limit admits 256 weights that are each a product of two doubles.
_MAX_SCALED_BITS = 2**17
_BITS_PER_NUMBER = 256  # the memory that a rational takes besides its digits
# A sum with scaled sums nested this deep is probably part of a long chain. If it also takes more
# than _SEALED_BITS, it is "sealed": other sums treat it as a single term.
_SEALED_DEPTH, _SEALED_BITS = 2, 2**13


class Revision(Enum):
    """A rule under which the same input gives different nodes than in release 0.1.0.

    A checkpoint identifies its model by a hash of the nodes, so loading one must allow for these.
    """

    # These three change neither a value nor a domain.
    FOLDED_SELECT = auto()
    NESTED_SUM = auto()
    DEFINED_OPERATOR = auto()  # one node stands where the operator's `definition` stood
    # These two change a domain, so a saved bound or point may be that of another problem.
    C_DOMAIN = auto()
    ORDERED_LOGIC = auto()


class Node(NamedTuple):
    """`op` is "variable", "linear" or a key of OPERATORS.

    A linear node is `number + sum(weights[i] * args[i])`; with no args it is a plain number.
    For a power, `number` is the exponent.
    """

    op: str
    args: tuple[int, ...] = ()
    weights: tuple[Rational, ...] = ()
    number: Rational = ZERO
    name: str = ""


def _bits(number: Rational) -> int:
    return number.numerator.bit_length() + number.denominator.bit_length()


def is_long(number: Rational) -> bool:
    """Whether a rational has so many digits that it should not be multiplied any further."""
    return _bits(number) > _MAX_FOLDED_BITS // 2


def _size(node: Node) -> int:
    """The memory, in bits, that a linear node's weights and constant take."""
    return _bits(node.number) + sum(map(_bits, node.weights)) + _BITS_PER_NUMBER * len(node.args)


def _exact_root(number: Rational | None, degree: int) -> Rational | None:
    """The root of a number that is not negative, if it is rational."""
    if number is None or number < 0 or degree > _MAX_FOLDED_BITS:
        return None
    top, top_is_exact = iroot(number.numerator, degree)
    bottom, bottom_is_exact = iroot(number.denominator, degree)
    return mpq(top, bottom) if top_is_exact and bottom_is_exact else None


class Graph:
    """A growing list of nodes, in which arguments come before their users."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.is_constant: list[bool] = []
        self.is_total: list[bool] = []  # defined for all real values of the variables
        self.sealed: set[int] = set()  # the sums that are never multiplied out into another
        self.revisions: set[Revision] = set()  # the rules that were applied in this graph
        self._numbers: dict[Node, int] = {}
        # For each sum: the most weights other than 1 and -1 on any path down through nested sums.
        self._depths: dict[int, int] = {}

    def __getitem__(self, index: int) -> Node:
        return self.nodes[index]

    def copy(self) -> "Graph":
        twin = Graph()
        vars(twin).update({name: part.copy() for name, part in vars(self).items()})
        return twin

    def __deepcopy__(self, _: object) -> "Graph":
        return self.copy()

    def _intern(self, node: Node, total: bool = True) -> int:
        spend(1)
        index = self._numbers.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
            has_constant_args = all(map(self.is_constant.__getitem__, node.args))
            self.is_constant.append(node.op != "variable" and has_constant_args)
            self.is_total.append(total and all(map(self.is_total.__getitem__, node.args)))
            if node.weights:
                self._depths[index] = self._depth_of(node)
                if self._depths[index] >= _SEALED_DEPTH and _size(node) > _SEALED_BITS:
                    self.sealed.add(index)
        return index

    def _depth_of(self, node: Node) -> int:
        depths = self._depths
        if depths.keys().isdisjoint(node.args):
            return 0
        terms = zip(node.weights, node.args, strict=True)
        return max(depths[arg] + (abs(weight) != 1) for weight, arg in terms if arg in depths)

    def variable(self, name: str) -> int:
        return self._intern(Node("variable", name=name))

    def variable_apart(self, name: str, taken: Container[int]) -> int:
        """A variable for a method's own use. A model may have one of any name among `taken`."""
        while (node := self.variable(name)) in taken:
            name += "'"
        return node

    def number(self, value: Rational | int | float) -> int:
        """An exact finite number; a float means its binary value."""
        return self._intern(Node("linear", number=mpq(value)))

    def between(self, lower: int, upper: int, name: str) -> int:
        """An unknown constant between two constant nodes; `name` tells such constants apart."""
        return self._intern(Node("between", (lower, upper), name=name))

    def within(self, lo: float, hi: float, name: str) -> int:
        """A constant that is only known to lie between two doubles."""
        return self.number(lo) if lo == hi else self.between(self.number(lo), self.number(hi), name)

    def share(self) -> int:
        """A new unknown constant from 0 to 1."""
        return self.between(self.number(0), self.number(1), f"#share{len(self.nodes)}")

    def pi(self) -> int:
        return self.between(self.number(_PI_BELOW), self.number(_PI_BELOW + mpq(1, 10**50)), "pi")

    def undefined(self) -> int:
        """A node that has no value, as a Piecewise has none where no condition holds."""
        return self.power(self.number(0), -1)

    def value_of(self, index: int) -> Rational | None:
        """The node's value if it is a plain number."""
        node = self.nodes[index]
        return node.number if node.op == "linear" and not node.args else None

    def linear(
        self, terms: Iterable[tuple[Rational | int, int]], constant: Rational | int = ZERO
    ) -> int:
        """`constant + sum(weight * node)` over `(weight, node)` pairs. Use it for long sums."""
        weights: dict[int, Rational] = {}
        # A float among rationals would make the arithmetic round.
        constant = mpq(constant)
        for weight, index in terms:
            weight, node = mpq(weight), self.nodes[index]
            if node.op == "linear" and self._can_inline(weight, index):
                constant += weight * node.number
                # Weights that do not change are shared, since a copy would cost memory.
                scaled = node.weights if weight == 1 else [weight * w for w in node.weights]
                for inner, arg in zip(scaled, node.args, strict=True):
                    weights[arg] = weights[arg] + inner if arg in weights else inner
            else:
                weights[index] = weights.get(index, ZERO) + weight
        # A term of weight zero still restricts the domain.
        args = sorted(arg for arg, weight in weights.items() if weight or not self.is_total[arg])
        if len(args) == 1 and not constant and weights[args[0]] == 1:
            return args[0]
        kept = tuple(map(weights.__getitem__, args))
        return self._intern(Node("linear", tuple(args), kept, constant))

    def _can_inline(self, weight: Rational, index: int) -> bool:
        node = self.nodes[index]
        if len(node.args) > _MAX_INLINED_TERMS:
            return False
        sample = node.weights[0] if node.args else node.number
        if weight != 1 and _bits(weight * sample) > _MAX_FOLDED_BITS:
            return False
        grows = node.args and abs(weight) != 1
        if index in self.sealed or (grows and _size(node) > _MAX_SCALED_BITS):
            self.revisions.add(Revision.NESTED_SUM)
            return False
        return True

    def add(self, *terms: int) -> int:
        return self.linear((ONE, term) for term in terms)

    def subtract(self, left: int, right: int) -> int:
        return self.linear(((ONE, left), (-ONE, right)))

    def scale(self, weight: Rational | int, index: int, constant: Rational | int = ZERO) -> int:
        """`weight * node + constant`."""
        return self.linear(((weight, index),), constant)

    def split_factor(self, index: int) -> tuple[Rational, int]:
        """Returns `(weight, rest)` such that the node equals `weight * rest`."""
        node = self.nodes[index]
        if len(node.weights) == 1 and not node.number and node.weights[0]:
            weight = node.weights[0]
            if not is_long(weight):
                return weight, node.args[0]
        return ONE, index

    def split_power(self, index: int) -> tuple[int, Rational]:
        """Returns `(base, exponent)` such that the node equals `base ** exponent`."""
        node = self.nodes[index]
        if node.op in ("square", "sqrt", "integer_power", "real_power"):
            return node.args[0], node.number
        return index, ONE

    def multiply(self, left: int, right: int) -> int:
        for factor, other in ((left, right), (right, left)):
            value = self.value_of(factor)
            if value is not None:
                return self.scale(value, other)
        (left_weight, left), (right_weight, right) = map(self.split_factor, (left, right))
        (base, m), (other_base, n) = map(self.split_power, (left, right))
        if left == right:
            product = self.power(left, 2)
        elif base == other_base and m * n > 0 and m.denominator == n.denominator == 1:
            product = self.power(base, m + n)
        else:
            product = self._intern(Node("multiply", (min(left, right), max(left, right))))
        weight = left_weight * right_weight
        return product if weight == 1 else self.scale(weight, product)

    def divide(self, top: int, bottom: int) -> int:
        value = self.value_of(bottom)
        if value:
            return self.scale(1 / value, top)
        if self.value_of(top) is not None:
            return self.multiply(top, self.power(bottom, -1))
        (top_weight, top), (bottom_weight, bottom) = map(self.split_factor, (top, bottom))
        quotient = self._intern(Node("divide", (top, bottom)), total=False)
        return self.scale(top_weight / bottom_weight, quotient)

    def power(self, base: int, exponent: Rational | int) -> int:
        """A power with a rational exponent. Unless that is an integer, the base must be >= 0."""
        exponent = mpq(exponent)
        if exponent == 1:
            return base
        if exponent == 0:
            return self.scale(0, base, 1)
        if abs(exponent) > MAX_EXPONENT:
            raise InputError(f"an exponent is too large: the limit is {MAX_EXPONENT}")
        if exponent.denominator != 1:
            # Fold exact roots: otherwise x**sqrt(4) would be a real power, undefined for x < 0.
            root = _exact_root(self.value_of(base), exponent.denominator)
            if root is not None and abs(exponent.numerator) <= MAX_EXPONENT:
                return self.power(self.number(root), exponent.numerator)
            op = "sqrt" if exponent == HALF else "real_power"
            return self._intern(Node(op, (base,), number=exponent), total=False)
        value = self.value_of(base)
        weight, rest = self.split_factor(base) if value is None else (value, self.number(1))
        foldable = _bits(weight) * abs(exponent) <= _MAX_FOLDED_BITS and (weight or exponent > 0)
        if foldable and value is not None:
            return self.number(value ** int(exponent))
        if foldable and weight != 1 and abs(exponent) <= MAX_FACTORED_EXPONENT:
            return self.scale(weight ** int(exponent), self.power(rest, exponent))
        op = "square" if exponent == 2 else "integer_power"
        return self._intern(Node(op, (base,), number=exponent), total=exponent > 0)

    def apply(self, op: str, *args: int) -> int:
        """The operator named `op` in OPERATORS, applied to nodes."""
        if op == "multiply":
            return self.multiply(*args)
        if op == "divide":
            return self.divide(*args)
        if op in ("square", "sqrt"):
            return self.power(args[0], 2 if op == "square" else HALF)
        if op == "pow" and (exponent := self.value_of(args[1])) is not None:
            return self.power(args[0], exponent)
        operator = OPERATORS[op]
        values = [self.value_of(arg) for arg in args]
        if operator.exact and None not in values:
            value = operator.exact(*values)
            if value is not None:
                return self.number(value)
        if op == "select" and values[0] is not None:
            # The branch that is not taken does not restrict the domain, so it can be dropped.
            self.revisions.add(Revision.FOLDED_SELECT)
            return args[1] if values[0] <= 0 else args[2]
        if operator.definition:
            self.revisions.add(Revision.DEFINED_OPERATOR)
        return self._intern(Node(op, args), operator.is_total)

    def rebuild(self, node: Node, args: Iterable[int]) -> int:
        """Builds the operation of `node`, which may be from another graph, on new arguments."""
        if node.op == "linear":
            return self.linear(zip(node.weights, args, strict=True), node.number)
        if node.op in ("variable", "between"):
            return self._intern(node._replace(args=tuple(args)))
        if node.number:
            return self.power(next(iter(args)), node.number)
        if node.op == "pow":
            # Stay a `pow`: its domain excludes a negative base even if the exponent is now whole.
            return self._intern(Node("pow", tuple(args)), total=False)
        return self.apply(node.op, *args)

    def reachable(self, roots: Iterable[int], leaves: Iterable[int] = ()) -> list[int]:
        """The nodes under `roots`, arguments first, without `leaves` and what lies below them."""
        stops = leaves if isinstance(leaves, frozenset) else frozenset(leaves)
        found, nodes = set(roots) - stops, self.nodes
        pending = list(found)
        for index in pending:  # which grows
            for arg in nodes[index].args:
                if arg not in found and arg not in stops:
                    found.add(arg)
                    pending.append(arg)
        spend(1 + len(found) // 4)
        return sorted(found)

    def variables_in(self, roots: Iterable[int]) -> list[int]:
        return [index for index in self.reachable(roots) if self.nodes[index].op == "variable"]

    def substitute(self, roots: Iterable[int], replacements: Mapping[int, int]) -> list[int]:
        roots = list(roots)
        image = dict(replacements)
        for index in self.reachable(roots, replacements):
            node = self.nodes[index]
            if not image.keys().isdisjoint(node.args):
                image[index] = self.rebuild(node, [image.get(arg, arg) for arg in node.args])
        return [image.get(root, root) for root in roots]

    def terms_of(
        self, index: int, opens_sealed: bool = False
    ) -> tuple[dict[int, Rational], Rational]:
        """Flattens nested sums, and returns the weight of each term and the constant.

        Sealed sums below the node stay single terms. `opens_sealed` multiplies those out too,
        which can take memory quadratic in the number of terms.
        """
        weights, constant = {index: ONE}, ZERO
        # Visit sums from the highest index down, so each has its full weight when it is expanded.
        pending = [-index] if self.nodes[index].op == "linear" else []
        while pending:
            outer = -heappop(pending)
            node, scale = self.nodes[outer], weights.pop(outer)
            constant += scale * node.number
            for weight, arg in zip(node.weights, node.args, strict=True):
                is_new_sum = self.nodes[arg].op == "linear" and arg not in weights
                if is_new_sum and (opens_sealed or arg not in self.sealed):
                    heappush(pending, -arg)
                weights[arg] = weights.get(arg, ZERO) + scale * weight
        return weights, constant

    def enclosed_terms_of(self, index: int) -> tuple[dict[int, Rational], Rational]:
        """As `terms_of`, but also expands sealed sums, at a cost that is still linear.

        Each sealed sum's exact factor is replaced by an unknown constant between two doubles. A
        bound that holds for all values of these constants holds for the node.
        """
        weights, constant = self.terms_of(index)
        factors = {arg: (weights.pop(arg),) * 2 for arg in weights.keys() & self.sealed}
        pending = sorted(-arg for arg in factors)
        while pending:
            outer = -heappop(pending)
            least, most = factors.pop(outer)
            name = f"the factor of sum {outer} in sum {index}"
            lo, hi = enclose_rational(least)[0], enclose_rational(most)[1]
            if isinf(lo) or isinf(hi):  # the factor overflows, so this sum is not expanded
                factor = self.between(self.number(least), self.number(most), name)
                weights[self.multiply(factor, outer)] = ONE
                continue
            factor = self.between(self.number(lo), self.number(hi), name)
            inner, shift = self.terms_of(outer)
            if shift:
                weights[factor] = shift
            for term, weight in inner.items():
                if term not in self.sealed:
                    weights[self.multiply(factor, term)] = weight
                    continue
                if term not in factors:
                    heappush(pending, -term)
                least, most = factors.get(term, (ZERO, ZERO))
                shares = weight * mpq(lo), weight * mpq(hi)
                factors[term] = least + min(shares), most + max(shares)
        return weights, constant
