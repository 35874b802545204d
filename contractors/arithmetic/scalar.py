"""Directed rounding on single doubles, for kernels that work on one box at a time."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from contractors.arithmetic import rounding
from contractors.arithmetic.lanes import Lanes, broadcast, emitting
from contractors.arithmetic.span import Span

# The unit roundoff, and a bound for all that underflow can lose in one kernel's sums.
ROUNDOFF, UNDERFLOW = 2.0**-53, 2.0**-1000


def _on_doubles(function: Callable[..., Lanes]) -> Callable[..., float]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        with emitting(builder, count=1):
            doubles = [
                context.cast(builder, builder.extract_value(args[0], k), kind, types.float64)
                for k, kind in enumerate(signature.args[0])
            ]
            result = function(*map(broadcast, doubles))
        return builder.extract_element(result.value, ir.IntType(32)(0))

    def typer(_: Any, *args: Any) -> Any:
        return types.float64(types.StarArgTuple.from_types(args)), generate

    return cast(Callable[..., float], intrinsic(typer))


add_up, add_down = _on_doubles(rounding.add_up), _on_doubles(rounding.add_down)
sub_up, sub_down = _on_doubles(rounding.sub_up), _on_doubles(rounding.sub_down)
mul_up, mul_down = _on_doubles(rounding.mul_up), _on_doubles(rounding.mul_down)
div_up, div_down = _on_doubles(rounding.div_up), _on_doubles(rounding.div_down)

# The ends of [a, b] * [c, d].
product_down = _on_doubles(lambda a, b, c, d: (Span(a, b) * Span(c, d)).lo)
product_up = _on_doubles(lambda a, b, c, d: (Span(a, b) * Span(c, d)).hi)
