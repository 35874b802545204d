"""The operator table."""

from contractors.expressions.operators.algebraic import ALGEBRAIC
from contractors.expressions.operators.cardinal import CARDINAL
from contractors.expressions.operators.exponential import EXPONENTIAL
from contractors.expressions.operators.piecewise import PIECEWISE
from contractors.expressions.operators.powers import POWERS
from contractors.expressions.operators.trigonometric import TRIGONOMETRIC

OPERATORS = {
    operator.name: operator
    for operator in (*ALGEBRAIC, *POWERS, *EXPONENTIAL, *TRIGONOMETRIC, *CARDINAL, *PIECEWISE)
}
