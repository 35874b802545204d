"""Chooses the leaves' tilts, by a step of sequential quadratic programming. Nothing is trusted.

Each cell keeps a point, which these steps move toward a minimizer in the cell. The tilts are the
multipliers that keep the leaves' copies of the hub together.
"""

from math import inf

from contractors.arithmetic.compiler import inlined, kernel
from contractors.arithmetic.rows import HI, LO, Floats, Indices
from contractors.star.convexifying import set_limits, set_program
from contractors.star.forms import SLACK_END, TINY, Enclosures, Forms, set_forms
from contractors.star.interior import CAP, LIMIT, Programs, force_of, solve
from contractors.star.planes import Guess
from contractors.star.sums import Groups
from contractors.star.tiles import CONSTANT, ERROR, FLOOR, SLOPES, Layout, hub_error
from contractors.structure.families import Terms

_ROW_CAP, _BOUND_CAP, _ACCURACY = 3.0, 1e6, 0.01
_UNKNOWN_CAP = -1.0  # until the size of the cell's whole cost is known


@inlined
def _distance(layout: Layout, tile: Floats, point: Floats, first: int, last: int) -> float:
    """From the tile, in its own widths, along some sides."""
    distance = 0.0
    for j in range(first, last):
        lo, hi = tile[layout.lo + j], tile[layout.hi + j]
        distance = max(distance, max(lo - point[j], point[j] - hi) / (hi - lo + TINY))
    return distance


@kernel
def choose_starts(
    layout: Layout, tiles: Floats, starts: Indices, scores: Floats, points: Floats, homes: Indices
) -> None:
    """Moves each group's point to the best tile at its hub, unless its own may be as good."""
    sides = points.shape[1]
    for group in range(len(points)):
        point, best, own, nearest = points[group], inf, inf, inf
        for k in range(starts[group], starts[group + 1]):
            tile = tiles[k]
            distance = max(_distance(layout, tile, point, 0, layout.hub), 0.1)
            if scores[k] == inf or distance > nearest:
                continue
            value = tile[CONSTANT]
            for j in range(layout.hub):
                value += tile[SLOPES + j] * point[j]
            value = max(value, tile[FLOOR])
            if distance < nearest:
                best, own, nearest = inf, inf, distance
            if _distance(layout, tile, point, layout.hub, sides) <= 0.25:
                own = min(own, value)
            value += tile[ERROR] + hub_error(layout, tile)
            if not value >= best:
                best, homes[group] = value, k
        home = tiles[homes[group]]
        for j in range(layout.hub, sides if own > best else 0):
            point[j] = 0.5 * (home[layout.lo + j] + home[layout.hi + j])


@inlined
def _sharpen(forms: Forms, limits: Floats) -> None:
    """Puts each constraint where its tangent is, instead of wherever it may be."""
    for i in range(1, len(limits)):
        middle, norm = -0.5 * (forms.ends[i, LO] + forms.ends[i, HI]), forms.norms[i]
        if abs(middle) < inf:
            forms.slabs[i, SLACK_END] = forms.slabs[i, HI] = end = min(max(middle, -norm), norm)
            forms.slabs[i, LO] = end if limits[i, LO] > -inf else -norm


@kernel
def model_leaves(
    which: Indices,
    groups: Groups,
    terms: Terms,
    found: Enclosures,
    size: int,
    forms: Forms,
    guess: Guess,
    qp: Programs,
    reaches: Floats,
    norms: Floats,
) -> None:
    """Sets the blocks of the groups `which`. `norms` gets each one's size, and its rows'."""
    hub, limits = groups.tilts.shape[1], terms.limits
    for lane in range(len(which)):
        group = which[lane]
        qp.sizes[group, 0], qp.sizes[group, 1] = size, len(limits) - 1
        set_forms(forms, terms, found, lane, size, reaches[group])
        _sharpen(forms, limits)
        for i in range(len(limits)):
            guess.weights[i], norms[group, i] = groups.weights[group, i], forms.norms[i]
        groups.values[group] = forms.ends[0, HI]
        for i in range(1, len(limits)):
            broken = max(forms.ends[i, LO] - limits[i, HI], limits[i, LO] - forms.ends[i, HI], 0.0)
            groups.values[group] += 2.0 * abs(guess.weights[i]) * broken
        for j in range(size):
            norms[group, 0] += abs(forms.matrix[0, j, j])
        tilt = groups.tilts[group]
        scale = set_program(qp, group, forms, limits, guess, tilt, 0.0) + 1e-30
        set_limits(qp, group, forms, limits, guess.weights, scale)
        for i in range(1, len(limits)):
            for end in range(LO if limits[i, LO] > -inf else HI, HI + 1):
                if qp.limits[group, size + i - 1, end, CAP]:
                    qp.limits[group, size + i - 1, end, CAP] = _UNKNOWN_CAP
        for j in range(size):
            reach, lo, hi = forms.reach[j], -1.0, 1.0
            if reach > 0.0:
                lo = (found.lo[j, lane] - forms.centre[j]) / reach
                hi = (found.hi[j, lane] - forms.centre[j]) / reach
            reaches[group, j] = reach
            qp.limits[group, j, LO, LIMIT], qp.limits[group, j, HI, LIMIT] = lo, hi
            qp.limits[group, j, LO, CAP] = qp.limits[group, j, HI, CAP] = _UNKNOWN_CAP
            if j < hub:  # the shift turns a concave cost into its chord across the cell
                qp.linear[group, j] += tilt[j] * reach - 0.5 * guess.shifts[j] * (lo + hi)


@inlined
def _read_block(
    qp: Programs, group: int, groups: Groups, reaches: Floats, norms: Floats, cap: float
) -> None:
    size, count = qp.sizes[group, 0], qp.sizes[group, 1]
    for i in range(count):
        norm = norms[group, i + 1] + TINY
        force = groups.weights[group, i + 1] * norm + force_of(qp, group, size + i)
        groups.weights[group, i + 1] = min(max(force, -cap), cap) / norm
    for j in range(groups.tilts.shape[1]):
        slope = qp.linear[group, j] + force_of(qp, group, j)
        for k in range(size):
            slope += qp.matrix[group, j, k] * qp.point[group, k]
        for i in range(count):
            slope += force_of(qp, group, size + i) * qp.normals[group, i, j]
        groups.tilts[group, j] = slope / reaches[group, j] if reaches[group, j] else 0.0
    for j in range(size):
        groups.points[group, j] += reaches[group, j] * qp.point[group, j]


@kernel
def solve_cells(qp: Programs, groups: Groups, leaves: int, reaches: Floats, norms: Floats) -> int:
    """Sets the tilts and the weights, and moves the points. Returns the blocks' steps."""
    steps = 0
    for first in range(0, len(norms), leaves):
        need = groups.needs[first] * leaves
        total = need + 1e-30
        for group in range(first, first + leaves):
            total += norms[group, 0]
        if not total < 1e50:
            continue
        for group in range(first, first + leaves):
            size = qp.sizes[group, 0]
            for row in range(size + qp.sizes[group, 1]):
                cap = total * (_ROW_CAP if row >= size else _BOUND_CAP)
                for end in range(2):
                    if qp.limits[group, row, end, CAP] == _UNKNOWN_CAP:
                        qp.limits[group, row, end, CAP] = cap
        accuracy = min(max(_ACCURACY * need, 1e-11 * total), 1e-3 * total)
        steps += solve(qp, first, first + leaves, groups.tilts.shape[1], total / leaves, accuracy)
        for group in range(first, first + leaves):
            _read_block(qp, group, groups, reaches, norms, _ROW_CAP * total)
    return steps * leaves
