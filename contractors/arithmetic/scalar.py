"""Directed rounding on single doubles, for kernels that work on one box at a time."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir

from contractors.arithmetic import rounding
from contractors.arithmetic.lanes import Lanes, broadcast, emitting
from contractors.arithmetic.span import Span
from contractors.machine.kernels import Intrinsic

# The unit roundoff, and a bound for all that underflow can lose in one kernel's sums.
ROUNDOFF, UNDERFLOW = 2.0**-53, 2.0**-1000


def _on_doubles(function: Callable[..., Lanes]) -> Callable[..., float]:
    def define(types: Any, *kinds: Any) -> Any:
        def write(context: Any, builder: Any, *values: Any) -> Any:
            pairs = zip(values, kinds, strict=True)
            doubles = [context.cast(builder, value, kind, types.float64) for value, kind in pairs]
            with emitting(builder, count=1):
                result = function(*map(broadcast, doubles))
            return builder.extract_element(result.value, ir.IntType(32)(0))

        return types.float64, write

    return cast(Callable[..., float], Intrinsic(define))


add_up, add_down = _on_doubles(rounding.add_up), _on_doubles(rounding.add_down)
sub_up, sub_down = _on_doubles(rounding.sub_up), _on_doubles(rounding.sub_down)
mul_up, mul_down = _on_doubles(rounding.mul_up), _on_doubles(rounding.mul_down)
div_up, div_down = _on_doubles(rounding.div_up), _on_doubles(rounding.div_down)

# The ends of [a, b] * [c, d].
product_down = _on_doubles(lambda a, b, c, d: (Span(a, b) * Span(c, d)).lo)
product_up = _on_doubles(lambda a, b, c, d: (Span(a, b) * Span(c, d)).hi)
