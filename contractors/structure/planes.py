"""Contracts new tiles by propagation, and encloses each of their functions between two planes.

A function is a sum of terms. A term counts with its range if that is tighter, or if it is not
Lipschitz on the tile. For the sum `g` of the others, any slopes `a` and a point `c` of the tile,
the mean-value theorem puts `g(x) - a @ x` in `g(c) - a @ c + (gradient - a) @ (x - c)`.
"""

from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import inner, kernel
from contractors.arithmetic.rows import DEFINED, HI, LIPSCHITZ, LO, Floats, Indices
from contractors.arithmetic.scalar import add_down, add_up, mul_down, mul_up, sub_down, sub_up
from contractors.expressions.evaluation import Values, evaluate
from contractors.structure.families import Family, Terms
from contractors.structure.messages import LARGEST_SLOPE
from contractors.structure.tiles import HIGH, LOW, Tiles, narrow
from contractors.structure.tree import Tree


def enclose_tiles(tree: Tree, tiles: Tiles, which: Indices, family: Family, members: Indices) -> float:
    """`members` tells the place of each tile's bag in the family. Returns the work."""
    size, before = family.size, family.propagator.work
    ends = zip((tiles.lo, tiles.hi), family.parameters, (tiles.floor, tiles.ceiling), strict=True)
    lo, hi = (
        np.vstack((sides[which, :size].T, numbers[:, members], values[which]))
        for sides, numbers, values in ends
    )
    boxes = Boxes(np.ascontiguousarray(lo), np.ascontiguousarray(hi))
    family.propagator.contract(boxes)
    is_empty = boxes.is_empty()
    if is_empty.any():
        tiles.bound[which[is_empty]] = inf
        which, boxes = which[~is_empty], boxes.take(np.flatnonzero(~is_empty))
    centres = boxes.copy()
    centres.lo[:size] = centres.hi[:size] = boxes.centres()[:size]
    on_box = evaluate(family.slopes_tape, boxes.lo, boxes.hi)
    at_centre = evaluate(family.values_tape, centres.lo, centres.hi)
    scratch = np.empty((2, size))
    found = boxes.lo, boxes.hi, centres.lo, on_box, at_centre
    _store(tree, tiles, which, family.terms, *found, scratch)
    tapes = family.slopes_tape.size + family.values_tape.size
    return family.propagator.work - before + 100_000 + len(members) * (100 + 8 * tapes)


@inner
def _add_term(
    terms: Terms,
    term: int,
    lo: Floats,
    hi: Floats,
    units: Floats,
    on_box: Values,
    at_centre: Values,
    lane: int,
    gradient: Floats,
    errors: Floats,
) -> tuple[float, float]:
    """Returns the term's range, or else adds its gradient and returns its value at the centre."""
    first, last = terms.first_entries[term], terms.first_entries[term + 1]
    offset, spread = len(terms.first_entries) - 1, on_box.hi[term, lane] - on_box.lo[term, lane]
    is_lipschitz = on_box.grade[term, lane] >= LIPSCHITZ and at_centre.grade[term, lane] >= DEFINED
    error = smear = widths = 0.0
    for entry in range(first, last):
        least, most = on_box.lo[offset + entry, lane], on_box.hi[offset + entry, lane]
        is_lipschitz &= on_box.grade[offset + entry, lane] >= DEFINED
        is_lipschitz &= -LARGEST_SLOPE < least <= most < LARGEST_SLOPE
        width = hi[terms.places[entry]] - lo[terms.places[entry]]
        error, smear = error + 0.25 * (most - least) * width, smear + max(-least, most) * width
        widths += width / units[terms.places[entry]]
    uses_slopes = is_lipschitz and error <= 0.5 * spread
    for entry in range(first, last):
        least, most = on_box.lo[offset + entry, lane], on_box.hi[offset + entry, lane]
        j = terms.places[entry]
        if uses_slopes:
            gradient[LO, j] = add_down(gradient[LO, j], least)
            gradient[HI, j] = add_up(gradient[HI, j], most)
        elif hi[j] > lo[j]:
            share = max(-least, most) / smear if is_lipschitz else 1.0 / (units[j] * widths)
            errors[j] += min(0.5 * spread, LARGEST_SLOPE) * share * (hi[j] - lo[j])
    source = at_centre if uses_slopes else on_box
    return source.lo[term, lane], source.hi[term, lane]


@kernel
def _store(
    tree: Tree,
    tiles: Tiles,
    which: Indices,
    terms: Terms,
    lo: Floats,
    hi: Floats,
    centres: Floats,
    on_box: Values,
    at_centre: Values,
    gradient: Floats,
) -> None:
    for lane in range(len(which)):
        tile = which[lane]
        bag, tiles.floor[tile] = tiles.bag[tile], lo[-1, lane]
        for j in range(tree.sizes[bag]):
            narrow(tiles, tile, j, lo[j, lane], hi[j, lane], False)
        sides = tiles.lo[tile], tiles.hi[tile], tree.units[bag]
        for i in range(tree.functions[bag]):
            plane, errors = tiles.planes[tile, i], tiles.errors[tile, i]
            for j in range(tree.sizes[bag]):
                gradient[LO, j] = gradient[HI, j] = errors[j] = 0.0
            least = most = 0.0  # of the function minus `slopes @ x`
            for term in range(terms.first_terms[i], terms.first_terms[i + 1]):
                a, b = _add_term(terms, term, *sides, on_box, at_centre, lane, gradient, errors)
                least, most = add_down(least, a), add_up(most, b)
            for j in range(tree.sizes[bag]):
                centre = centres[j, lane]
                plane[j] = slope = 0.5 * gradient[LO, j] + 0.5 * gradient[HI, j]
                play = max(sub_up(gradient[HI, j], slope), sub_up(slope, gradient[LO, j]))
                reach = max(sub_up(hi[j, lane], centre), sub_up(centre, lo[j, lane]))
                error = mul_up(play, reach)
                least = sub_down(least, add_up(mul_up(slope, centre), error))
                most = sub_up(most, sub_down(mul_down(slope, centre), error))
                errors[j] += error
            # An empty or overflowed sum states nothing.
            plane[LOW] = sub_down(terms.limits[i, LO], most) if most > -inf else -inf
            plane[HIGH] = sub_up(terms.limits[i, HI], least) if least < inf else inf
