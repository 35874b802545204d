"""Contracts new tiles by propagation, and encloses each of their functions between two planes.

A function is a sum of terms, and each term `g` counts in the tightest of three ways. For a point
`c` of the tile and `d = x - c`:

- with its range;
- if it is Lipschitz on the tile, as `g(c) + gradient @ d`, with the gradient on the tile (the
  mean-value theorem);
- if it is smooth there, as `g(c) + gradient @ d + d @ hessian @ d / 2`, with the gradient at `c`
  and the Hessian on the tile (Taylor's theorem).

For any slopes `a`, that encloses the sum minus `a @ x`. With `|d[j]| = u[j] * reach[j]`, a product
`u[j] * u[k]` is at most the mean of the two squares. So the quadratic form lies between two sums
of the `u[j]**2`, each of which is in [0, 1].
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.compiler import inlined, kernel
from contractors.arithmetic.rows import DEFINED, HI, LIPSCHITZ, LO, SMOOTH, Floats, Indices
from contractors.arithmetic.scalar import add_down, add_up, mul_down, mul_up, sub_down, sub_up
from contractors.expressions.evaluation import Values, evaluate
from contractors.structure.families import Family, Terms
from contractors.structure.messages import LARGEST_SLOPE
from contractors.structure.tiles import HIGH, LOW, Tiles, narrow
from contractors.structure.tree import Tree


class _Sums(NamedTuple):
    """One function's derivatives on one tile, as they add up over its terms."""

    gradient: Floats  # [end, place]
    hessian: Floats  # [end, j, k]; only the entries with j <= k are stored
    reach: Floats  # from the centre, for each place


def enclose_tiles(
    tree: Tree, tiles: Tiles, which: Indices, family: Family, members: Indices
) -> float:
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
    on_box = evaluate(family.box_tape, boxes.lo, boxes.hi)
    at_centre = evaluate(family.point_tape, centres.lo, centres.hi)
    sums = _Sums(np.empty((2, size)), np.empty((2, size, size)), np.empty(size))
    found = boxes.lo, boxes.hi, centres.lo, on_box, at_centre
    _store(tree, tiles, which, family.terms, *found, sums)
    tapes = family.box_tape.size + family.point_tape.size
    return family.propagator.work - before + 100_000 + len(members) * (100 + 8 * tapes)


@inlined
def is_usable(values: Values, output: int, lane: int) -> bool:
    is_moderate = (
        -LARGEST_SLOPE < values.lo[output, lane] <= values.hi[output, lane] < LARGEST_SLOPE
    )
    return bool(is_moderate and values.grade[output, lane] >= DEFINED)


@inlined
def _taylor_error(
    terms: Terms, term: int, on_box: Values, at_centre: Values, lane: int, reach: Floats
) -> float:
    """Estimates the second-order form's error. It is infinite where that form does not hold."""
    offset, error = len(terms.has_hessian), 0.0
    is_valid = terms.has_hessian[term] and on_box.grade[term, lane] >= SMOOTH
    for entry in range(terms.first_entries[term], terms.first_entries[term + 1]):
        is_valid &= is_usable(at_centre, offset + entry, lane)
    offset += len(terms.places)
    for entry in range(terms.first_pairs[term], terms.first_pairs[term + 1]):
        is_valid &= is_usable(on_box, offset + entry, lane)
        least, most = on_box.lo[offset + entry, lane], on_box.hi[offset + entry, lane]
        j, k = terms.pairs[entry, 0], terms.pairs[entry, 1]
        size = 0.25 * (max(most, 0.0) - min(least, 0.0)) if j == k else max(-least, most)
        error += size * reach[j] * reach[k]
    return error if is_valid else inf


@inlined
def _add_derivatives(
    terms: Terms, term: int, slopes: Values, on_box: Values, lane: int, pairs: int, sums: _Sums
) -> None:
    """Adds the gradient in `slopes`, and the first `pairs` entries of the Hessian."""
    offset, gradient, hessian = len(terms.has_hessian), sums.gradient, sums.hessian
    for entry in range(terms.first_entries[term], terms.first_entries[term + 1]):
        j = terms.places[entry]
        gradient[LO, j] = add_down(gradient[LO, j], slopes.lo[offset + entry, lane])
        gradient[HI, j] = add_up(gradient[HI, j], slopes.hi[offset + entry, lane])
    offset += len(terms.places)
    for entry in range(terms.first_pairs[term], terms.first_pairs[term] + pairs):
        j, k = terms.pairs[entry, 0], terms.pairs[entry, 1]
        hessian[LO, j, k] = add_down(hessian[LO, j, k], on_box.lo[offset + entry, lane])
        hessian[HI, j, k] = add_up(hessian[HI, j, k], on_box.hi[offset + entry, lane])


@inlined
def _add_term(
    terms: Terms,
    term: int,
    units: Floats,
    on_box: Values,
    at_centre: Values,
    lane: int,
    sums: _Sums,
    errors: Floats,
) -> tuple[float, float]:
    """Returns the term's range, or adds its derivatives and returns its value at the centre."""
    first, last = terms.first_entries[term], terms.first_entries[term + 1]
    offset, play = len(terms.has_hessian), 0.5 * (on_box.hi[term, lane] - on_box.lo[term, lane])
    has_centre = at_centre.grade[term, lane] >= DEFINED
    is_lipschitz = has_centre and on_box.grade[term, lane] >= LIPSCHITZ
    error = smear = widths = 0.0
    for entry in range(first, last):
        least, most = on_box.lo[offset + entry, lane], on_box.hi[offset + entry, lane]
        is_lipschitz &= is_usable(on_box, offset + entry, lane)
        reach = sums.reach[terms.places[entry]]
        error, smear = error + 0.5 * (most - least) * reach, smear + max(-least, most) * reach
        widths += reach / units[terms.places[entry]]
    error = error if is_lipschitz else inf
    taylor = _taylor_error(terms, term, on_box, at_centre, lane, sums.reach) if has_centre else inf
    if taylor < error and taylor <= play:
        pairs = terms.first_pairs[term + 1] - terms.first_pairs[term]
        _add_derivatives(terms, term, at_centre, on_box, lane, pairs, sums)
    elif is_lipschitz and error <= play:
        _add_derivatives(terms, term, on_box, on_box, lane, 0, sums)
    else:
        for entry in range(first, last):
            least, most = on_box.lo[offset + entry, lane], on_box.hi[offset + entry, lane]
            j = terms.places[entry]
            if sums.reach[j] > 0.0:
                share = max(-least, most) / smear if is_lipschitz else 1.0 / (units[j] * widths)
                errors[j] += min(play, LARGEST_SLOPE) * share * sums.reach[j]
        return on_box.lo[term, lane], on_box.hi[term, lane]
    return at_centre.lo[term, lane], at_centre.hi[term, lane]


@inlined
def _remainder(sums: _Sums, j: int) -> tuple[float, float]:
    """How far one side's share of the quadratic form can go under zero, and over it."""
    hessian, reach, crossed = sums.hessian, sums.reach, 0.0
    for k in range(len(reach)):
        size = max(-hessian[LO, min(j, k), max(j, k)], hessian[HI, min(j, k), max(j, k)])
        if k != j and size:
            crossed = add_up(crossed, mul_up(size, reach[k]))
    under = max(add_up(crossed, mul_up(-hessian[LO, j, j], reach[j])), 0.0)
    over = max(add_up(crossed, mul_up(hessian[HI, j, j], reach[j])), 0.0)
    half = mul_up(0.5, reach[j])
    return mul_up(under, half), mul_up(over, half)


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
    sums: _Sums,
) -> None:
    gradient, size = sums.gradient, len(sums.reach)
    for lane in range(len(which)):
        tile = which[lane]
        bag, tiles.floor[tile] = tiles.bag[tile], lo[-1, lane]
        for j in range(size):
            narrow(tiles, tile, j, lo[j, lane], hi[j, lane], False)
            centre = centres[j, lane]
            sums.reach[j] = max(sub_up(hi[j, lane], centre), sub_up(centre, lo[j, lane]))
        for i in range(tree.functions[bag]):
            plane, errors, units = tiles.planes[tile, i], tiles.errors[tile, i], tree.units[bag]
            for j in range(size):
                gradient[LO, j] = gradient[HI, j] = errors[j] = 0.0
                for k in range(size):
                    sums.hessian[LO, j, k] = sums.hessian[HI, j, k] = 0.0
            least = most = 0.0  # of the function minus `slopes @ x`
            for term in range(terms.first_terms[i], terms.first_terms[i + 1]):
                a, b = _add_term(terms, term, units, on_box, at_centre, lane, sums, errors)
                least, most = add_down(least, a), add_up(most, b)
            for j in range(size):
                centre, (under, over) = centres[j, lane], _remainder(sums, j)
                plane[j] = slope = 0.5 * gradient[LO, j] + 0.5 * gradient[HI, j]
                play = max(sub_up(gradient[HI, j], slope), sub_up(slope, gradient[LO, j]))
                error = mul_up(play, sums.reach[j])
                least = sub_down(least, add_up(mul_up(slope, centre), add_up(error, under)))
                most = sub_up(most, sub_down(mul_down(slope, centre), add_up(error, over)))
                errors[j] += error + 0.5 * (under + over)
            # An empty or overflowed sum states nothing.
            plane[LOW] = sub_down(terms.limits[i, LO], most) if most > -inf else -inf
            plane[HIGH] = sub_up(terms.limits[i, HI], least) if least < inf else inf
