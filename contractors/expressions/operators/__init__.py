"""The operator table."""

from functools import cache

from contractors.expressions.operators.algebraic import ALGEBRAIC
from contractors.expressions.operators.bessel import besseli_operator, besselj_operator
from contractors.expressions.operators.cardinal import CARDINAL
from contractors.expressions.operators.exponential import EXPONENTIAL
from contractors.expressions.operators.for_arrays import FOR_ARRAYS
from contractors.expressions.operators.gamma import GAMMA, polygamma_operator
from contractors.expressions.operators.inverses import INVERSES
from contractors.expressions.operators.piecewise import PIECEWISE
from contractors.expressions.operators.powers import POWERS
from contractors.expressions.operators.record import Operator
from contractors.expressions.operators.statistical import STATISTICAL
from contractors.expressions.operators.trigonometric import TRIGONOMETRIC

FAMILIES = {
    "polygamma": cache(polygamma_operator),
    "besselj": cache(besselj_operator),
    "besseli": cache(besseli_operator),
}


class _Table(dict[str, Operator]):
    """`table[name]` also finds a member of a family, such as `besselj_3`.

    A family has no last member, since a derivative needs the next order. So the members are
    not among the keys: `in` and `get` do not see them.
    """

    def __missing__(self, name: str) -> Operator:
        family, _, order = name.rpartition("_")
        if family not in FAMILIES or not order.isdecimal():
            raise KeyError(name)
        return FAMILIES[family](int(order))


_ELEMENTARY = *ALGEBRAIC, *POWERS, *EXPONENTIAL, *TRIGONOMETRIC, *CARDINAL, *PIECEWISE
OPERATORS = _Table(
    (operator.name, operator) for operator in (*_ELEMENTARY, *GAMMA, *INVERSES, *STATISTICAL)
)
# These are not nodes of a graph.
ARRAY_OPERATORS = {operator.name: operator for operator in FOR_ARRAYS}
