"""Messages: what one side of a separator tells the other about one cell.

A message is a box, an affine function and a floor. It states that each wanted point that the cell
owns lies in the box, and that there the sender's share of the objective is at least the function,
and at least the floor. The linear term makes the error shrink with the square of the cell's width,
and the floor is the tighter one on a wide cell. An infinite constant states that the cell owns no
wanted point.
"""

from math import inf

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Floats
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW

# A message is an array [part, variable]. The constant and the floor use only the first place.
CONSTANT, SLOPES, LOWS, HIGHS, FLOOR = range(5)
PARTS = 5
# Coordinates stay under this, so a product that underflows costs far less than UNDERFLOW.
LARGEST_COORDINATE = 1e15
LARGEST_SLOPE = 1e100
MOST_TERMS = 8  # of an affine function: a separator has at most six variables


@inlined
def below(value: float, size: float, operations: int) -> float:
    """A number under the exact result of a floating-point sum of products.

    `size` is the computed sum of the terms' magnitudes, and no term has passed through more than
    `operations` roundings. The error is then under `operations * ROUNDOFF * size`, to first order.
    Twice that, and more, covers the higher orders and the rounding of this formula.
    """
    safe = value - (2.0 * (operations + 2) * ROUNDOFF * size + UNDERFLOW)
    return safe if safe < inf else -inf  # an overflow gives infinity or NaN


@inlined
def is_empty(message: Floats) -> bool:
    return bool(message[CONSTANT, 0] == inf)


@inlined
def assign(message: Floats, source: Floats) -> None:
    for part in range(PARTS):
        for k in range(message.shape[1]):
            message[part, k] = source[part, k]


@inlined
def constant_under(message: Floats, slopes: Floats, scale: float) -> float:
    """A constant that puts `scale * slopes @ x` under the message on its box. `scale` is 0 or 1."""
    value = message[CONSTANT, 0]
    size = abs(value)
    for k in range(message.shape[1]):
        rest, lo, hi = message[SLOPES, k] - scale * slopes[k], message[LOWS, k], message[HIGHS, k]
        term = rest * (lo if rest > 0.0 else hi)
        value, size = value + term, size + abs(term)
    return below(value, size, message.shape[1] + 2)


@inlined
def least_value(message: Floats) -> float:
    if is_empty(message):
        return inf
    return float(max(message[FLOOR, 0], constant_under(message, message[SLOPES], 0.0)))


@inlined
def value_at_centre(message: Floats, box: Floats) -> float:
    """An estimate, at the centre of the box of another message."""
    value = message[CONSTANT, 0]
    for k in range(message.shape[1]):
        value += message[SLOPES, k] * 0.5 * (box[LOWS, k] + box[HIGHS, k])
    return float(value)


@inlined
def flatten_if_low(message: Floats) -> None:
    """Puts the floor in the place of a function that is mostly under it, and would spoil a sum."""
    if not is_empty(message) and value_at_centre(message, message) < message[FLOOR, 0]:
        message[CONSTANT, 0] = message[FLOOR, 0]
        for k in range(message.shape[1]):
            message[SLOPES, k] = 0.0


@inlined
def cover(message: Floats, first: Floats, second: Floats) -> None:
    """Completes a message with given slopes, to hold wherever one of two others does."""
    slopes = message[SLOPES]
    constant = min(constant_under(first, slopes, 1.0), constant_under(second, slopes, 1.0))
    message[CONSTANT, 0], message[FLOOR, 0] = constant, min(least_value(first), least_value(second))
    flatten_if_low(message)


@inlined
def add(total: Floats, other: Floats, sign: float) -> None:
    """Intersects the boxes, and adds `sign` times the other function, rounding down on the box.

    A function that is minus infinity is left out with its floor, and is for the caller to count.
    """
    is_void = is_empty(total) or is_empty(other)
    scale = sign if other[CONSTANT, 0] > -inf else 0.0
    value = total[CONSTANT, 0] + (sign * other[CONSTANT, 0] if scale else 0.0)
    floor = total[FLOOR, 0] + (sign * other[FLOOR, 0] if scale else 0.0)
    total[FLOOR, 0], size = below(floor, abs(floor), 1), abs(value)
    for k in range(total.shape[1]):
        total[LOWS, k] = lo = max(total[LOWS, k], other[LOWS, k])
        total[HIGHS, k] = hi = min(total[HIGHS, k], other[HIGHS, k])
        total[SLOPES, k] += scale * other[SLOPES, k]
        size += abs(total[SLOPES, k]) * max(abs(lo), abs(hi))
        is_void |= lo > hi
    total[CONSTANT, 0] = inf if is_void else below(value, size, 1)
