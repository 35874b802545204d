"""Chooses a message's slopes. Any slopes are valid, so nothing here can make a bound false.

The sender knows a few affine functions, each on its own box. The best single function under them
all is the tangent to their convex envelope, at the centre of their hull.
"""

from math import inf

from contractors.arithmetic.compiler import inlined
from contractors.arithmetic.rows import Floats, Indices
from contractors.structure.messages import CONSTANT, HIGHS, LARGEST_SLOPE, LOWS, SLOPES

END = -1  # of a linked list
_PASSES = 3  # over the variables


@inlined
def _start(
    facets: Floats, links: Indices, facet: int, hull: Floats, centre: Floats, slopes: Floats
) -> None:
    """Takes the slopes of the lowest facet among those that are nearest to the centre."""
    nearest, lowest, best = inf, inf, facet
    while facet != END:
        distance, value = 0.0, facets[facet, CONSTANT, 0]
        for k in range(len(slopes)):
            point = min(max(centre[k], facets[facet, LOWS, k]), facets[facet, HIGHS, k])
            distance += abs(point - centre[k]) / (hull[HIGHS, k] - hull[LOWS, k] + 1e-300)
            value += facets[facet, SLOPES, k] * point
        if distance < nearest or (distance == nearest and value < lowest):
            nearest, lowest, best = distance, value, facet
        facet = links[facet]
    for k in range(len(slopes)):
        slopes[k] = facets[best, SLOPES, k]


@inlined
def _balance(
    facets: Floats, links: Indices, facet: int, centre: Floats, slopes: Floats, side: int
) -> tuple[float, float]:
    """The height that these slopes reach at the centre, and a change for the slope of one side.

    With that change, the function touches the lowest corner on either side of the centre.
    """
    left = right = inf
    left_end = right_end = offset = 0.0
    for k in range(len(slopes)):
        offset += slopes[k] * centre[k]
    while facet != END:
        value = facets[facet, CONSTANT, 0]
        for k in range(len(slopes)):
            rest = facets[facet, SLOPES, k] - slopes[k]
            if k != side:
                value += min(rest * facets[facet, LOWS, k], rest * facets[facet, HIGHS, k])
        for part in (LOWS, HIGHS):
            end = facets[facet, part, side]
            height = value + (facets[facet, SLOPES, side] - slopes[side]) * end
            if end <= centre[side] and height < left:
                left, left_end = height, end
            elif end > centre[side] and height < right:
                right, right_end = height, end
        facet = links[facet]
    change = (right - left) / (right_end - left_end)
    return min(left, right) + offset, change if abs(change) < inf else 0.0


@inlined
def fit_slopes(facets: Floats, links: Indices, first: int, message: Floats, work: Floats) -> None:
    """Sets the slopes of a message whose box is the hull of the facets in a linked list."""
    trial, centre = work[0], work[1]
    for k in range(len(centre)):
        centre[k] = 0.5 * (message[LOWS, k] + message[HIGHS, k])
    _start(facets, links, first, message, centre, trial)
    size, highest, unchanged = len(trial), -inf, 0
    for step in range(1 if links[first] == END else _PASSES * size + 1):
        height, change = _balance(facets, links, first, centre, trial, step % size)
        if height > highest or not step:
            highest = height
            for k in range(size):
                message[SLOPES, k] = trial[k] if abs(trial[k]) < LARGEST_SLOPE else 0.0
        trial[step % size] += change
        unchanged = unchanged + 1 if abs(change) <= 1e-9 * abs(trial[step % size]) else 0
        if unchanged == size:
            break
