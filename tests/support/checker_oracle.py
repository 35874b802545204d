"""The values of a certificate's nodes at one point. It shares no code with the checker.

A value is a `Fraction` if it is exact, and else has 200 digits. Where those cannot decide a sign,
the value is UNSURE, and the fuzzer draws no conclusion from it.
"""

import operator
from fractions import Fraction
from math import ceil, floor, isqrt, prod

import mpmath
from special_oracle import function_of

mp = mpmath.mp.clone()
mp.dps = 200

UNDEFINED, UNSURE = "undefined", "unsure"
# The sign of an inexact value below TINY is not trusted, and a value above HUGE is not used. So no
# operator magnifies an error by more than HUGE, and a few in a row leave it under ERROR.
TINY, HUGE, ERROR = mp.mpf("1e-30"), mp.mpf("1e30"), mp.mpf("1e-60")
_MAX_BITS = 3000


class _Unsure(Exception):
    pass


def is_number(value):
    return not isinstance(value, str)


def real(value):
    return mp.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else value


def exact(value):
    """The fraction that a finite value is."""
    if isinstance(value, Fraction):
        return value
    return int(mp.sign(value)) * int(value.man) * Fraction(2) ** int(value.exp)


def _alike(*values):
    return values if all(isinstance(v, Fraction) for v in values) else tuple(map(real, values))


def _sign(value, edge=0):
    """Of `value - edge`."""
    gap = value - edge
    if not isinstance(gap, Fraction) and abs(gap) < TINY:
        raise _Unsure
    return int(gap > 0) - int(gap < 0)


def _whole(rounded, x):
    if isinstance(x, Fraction):
        return Fraction(rounded(x))
    _sign(x, mp.nint(x))
    return Fraction(rounded(exact(x)))


def _power(x, exponent):
    if exponent.denominator == 1:
        return x ** int(exponent) if exponent > 0 or _sign(x) else UNDEFINED
    if isinstance(x, Fraction) and x > 0 and exponent.denominator == 2:
        root = Fraction(isqrt(x.numerator), isqrt(x.denominator))
        if root * root == x:
            return root**exponent.numerator
    return _pow(x, exponent)


def _pow(x, y):
    if _sign(x) > 0:
        return real(x) ** real(y)
    return Fraction(0) if _sign(x) == 0 and _sign(y) > 0 else UNDEFINED


def _atan2(y, x):
    if _sign(y):
        return mp.atan2(real(y), real(x))
    return {1: Fraction(0), 0: UNDEFINED, -1: +mp.pi}[_sign(x)]


def _is_off_poles(x):
    return _sign(x) > 0 or _sign(x, round(x) if isinstance(x, Fraction) else mp.nint(x))


def _is_past_branch_point(x):
    return _sign(real(x), -1 / mp.e) > 0


_DOMAINS = {
    **dict.fromkeys(("gamma", "lgamma", "digamma", "polygamma_1", "polygamma_2"), _is_off_poles),
    "loggamma": lambda x: _sign(x) > 0,
    "erfinv": lambda x: _sign(abs(x), 1) < 0,
    "lambertw": _is_past_branch_point,
    "lambertw_lower": lambda x: _is_past_branch_point(x) and _sign(x) < 0,
    "log": lambda x: _sign(x) > 0,
    "xlogx": lambda x: _sign(x) > 0,
    "tan": lambda x: _sign(mp.cos(real(x))),
    "asin": lambda x: _sign(abs(x), 1) <= 0,
    "acos": lambda x: _sign(abs(x), 1) <= 0,
    "acosh": lambda x: _sign(x, 1) >= 0,
    "atanh": lambda x: _sign(abs(x), 1) < 0,
}
_OPERATORS = {
    "multiply": lambda x, y: operator.mul(*_alike(x, y)),
    "divide": lambda x, y: operator.truediv(*_alike(x, y)) if _sign(y) else UNDEFINED,
    "min": lambda x, y: min(_alike(x, y)),
    "max": lambda x, y: max(_alike(x, y)),
    "pow": _pow,
    "atan2": _atan2,
    "abs": abs,
    "sign": lambda x: Fraction(_sign(x)),
    "floor": lambda x: _whole(floor, x),
    "ceil": lambda x: _whole(ceil, x),
    "pi": lambda: +mp.pi,
}


def _elementary(op, x):
    if op in _DOMAINS and not _DOMAINS[op](x):
        return UNDEFINED
    found = real(x) * mp.log(real(x)) if op == "xlogx" else function_of(mp, op)(real(x))
    # Such as exp(0) and log(1), which put later nodes exactly on the edges of their domains.
    is_exact = isinstance(x, Fraction) and x in (0, 1) and found in (0, 1)
    return exact(found) if is_exact else found


def arguments(line):
    """The nodes that a node is made from. A line is what follows the node's number."""
    op, *rest = line
    if op == "sum":
        return [node for _, node in rest[1:]]
    return [] if op == "variable" else rest[:1] if op == "power" else rest


class Oracle:
    """`point` has the variables' values, and may override other nodes.

    `shares` says of each `between` node how far along from its first end it lies.
    """

    def __init__(self, lines, point, shares):
        self.lines, self.point, self.shares, self._values = lines, point, shares, {}

    def at(self, point):
        return type(self)(self.lines, point, self.shares)

    def __getitem__(self, node):
        if node not in self._values:
            try:
                found = self._compute(node)
            except _Unsure:
                found = UNSURE
            if isinstance(found, Fraction) and found.denominator.bit_length() > _MAX_BITS:
                found = real(found)
            self._values[node] = UNSURE if is_number(found) and abs(real(found)) > HUGE else found
        return self._values[node]

    def _compute(self, node):
        op, *rest = line = self.lines[node]
        if op == "variable" or node in self.point:
            return self.point[node]
        if op == "select":
            test = self[rest[0]]
            return self[rest[1] if _sign(test) <= 0 else rest[2]] if is_number(test) else test
        args = [self[arg] for arg in arguments(line)]
        if missing := {arg for arg in args if not is_number(arg)}:
            return UNDEFINED if UNDEFINED in missing else UNSURE
        if op == "sum":
            return _sum(Fraction(rest[0]), [Fraction(weight) for weight, _ in rest[1:]], args)
        if op == "between":
            return _sum(Fraction(0), [1 - self.shares[node], self.shares[node]], args)
        if op == "power":
            return _power(args[0], Fraction(rest[1]))
        return _OPERATORS[op](*args) if op in _OPERATORS else _elementary(op, *args)

    def holds(self, condition):
        """True, False, or None if the digits cannot tell."""
        kind, *parts = condition
        if kind in ("and", "or"):
            answers, decisive = {self.holds(part) for part in parts}, kind == "or"
            return decisive if decisive in answers else None if None in answers else not decisive
        value = self[parts[0]]
        if not is_number(value):
            return False if value == UNDEFINED else None
        if not isinstance(value, Fraction) and abs(value) < ERROR:
            return None
        return bool({"<=": value <= 0, "<": value < 0, "==": value == 0}[kind])


def _sum(number, weights, args):
    terms = (prod(_alike(weight, arg)) for weight, arg in zip(weights, args, strict=True) if weight)
    return sum(_alike(number, *terms))
