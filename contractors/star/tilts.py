"""Chooses the leaves' tilts, from one quadratic program for the whole cell. Nothing is trusted.

Each leaf is modelled on its best tile, and the model is taken to hold some way beyond that. The
tilts are the multipliers that keep the leaves' copies of the hub together.
"""

from math import inf

from contractors.arithmetic.compiler import inlined, kernel
from contractors.arithmetic.rows import HI, LO, Flags, Floats, Indices
from contractors.star.convexifying import set_limits, set_program
from contractors.star.forms import SLACK_END, TINY, Enclosures, Forms, set_forms
from contractors.star.interior import CAP, LIMIT, Programs, force_of, row_value, solve
from contractors.star.planes import Guess
from contractors.star.sums import Groups
from contractors.structure.families import Terms

CENTRE, REACH = 0, 1
_BEYOND = 8.0  # how far a model holds, in reaches of its tile
_ROW_CAP, _ACCURACY = 10.0, 0.01


@inlined
def _sharpen(forms: Forms, limits: Floats) -> None:
    """Puts each constraint where it most likely is, instead of wherever it may be."""
    for i in range(1, len(limits)):
        middle, far = -0.5 * (forms.ends[i, LO] + forms.ends[i, HI]), _BEYOND * forms.norms[i]
        if abs(middle) < inf and forms.ends[i, HI] - forms.ends[i, LO] < forms.norms[i]:
            middle = min(max(middle, -far), far)
            forms.slabs[i, SLACK_END] = forms.slabs[i, HI] = middle
            forms.slabs[i, LO] = middle if limits[i, LO] > -inf else min(middle, -forms.norms[i])


@kernel
def model_leaves(
    which: Indices,
    groups: Groups,
    terms: Terms,
    found: Enclosures,
    is_integer: Flags,
    bounds: Floats,
    units: Floats,
    forms: Forms,
    guess: Guess,
    qp: Programs,
    frames: Floats,
    norms: Floats,
) -> None:
    """Sets the blocks of the groups `which`. `bounds` and `units` are indexed by leaf.

    `frames` gets each block's centre and reach. `norms` gets its size, and those of its rows.
    """
    size, hub, limits = len(is_integer), groups.tilts.shape[1], terms.limits
    for lane in range(len(which)):
        group, leaf = which[lane], which[lane] % len(units)
        qp.sizes[group, 0], qp.sizes[group, 1] = size, len(limits) - 1
        set_forms(forms, terms, found, lane, size, units[leaf])
        _sharpen(forms, limits)
        for i in range(1, len(limits)):
            guess.weights[i], norms[group, i] = groups.weights[group, i], forms.norms[i]
        tilt = groups.tilts[group]
        norms[group, 0] = set_program(qp, group, forms, limits, guess, tilt, 0.0) + 1e-30
        set_limits(qp, group, forms, limits, guess.weights, norms[group, 0])
        for i in range(1, len(limits)):
            # The caps that are not known yet are marked by their sign.
            for end in range(LO if limits[i, LO] > -inf else HI, HI + 1):
                qp.limits[group, size + i - 1, end, CAP] *= -1.0
        for j in range(size):
            frames[group, CENTRE, j], frames[group, REACH, j] = forms.centre[j], forms.reach[j]
            for end in range(2):
                qp.limits[group, j, end, CAP] = -1.0
                if j >= hub and forms.reach[j]:
                    limit = (bounds[leaf, end, j] - forms.centre[j]) / forms.reach[j]
                    qp.limits[group, j, end, LIMIT] = min(max(limit, -_BEYOND), _BEYOND)
            qp.linear[group, j] += tilt[j] * forms.reach[j] if j < hub else 0.0


@inlined
def _read_block(qp: Programs, group: int, groups: Groups, frames: Floats, norms: Floats) -> None:
    size, count = qp.sizes[group, 0], qp.sizes[group, 1]
    for i in range(count):
        groups.weights[group, i + 1] += force_of(qp, group, size + i) / (norms[group, i + 1] + TINY)
    for j in range(groups.tilts.shape[1]):
        slope = qp.linear[group, j] + force_of(qp, group, j)
        for k in range(size):
            slope += qp.matrix[group, j, k] * qp.point[group, k]
        for i in range(count):
            slope += force_of(qp, group, size + i) * qp.normals[group, i, j]
        reach = frames[group, REACH, j]
        groups.tilts[group, j] = slope / reach if reach else 0.0
    for j in range(size):
        frames[group, CENTRE, j] += frames[group, REACH, j] * row_value(qp, group, j, qp.point)


@kernel
def solve_cells(qp: Programs, groups: Groups, leaves: int, frames: Floats, norms: Floats) -> int:
    """Sets the tilts and the weights, and moves each centre to the minimizer. Returns the steps."""
    steps = 0
    for first in range(0, len(norms), leaves):
        total, need = 0.0, groups.needs[first] * leaves
        for group in range(first, first + leaves):
            total += norms[group, 0]
        if not total < 1e50:
            continue
        for group in range(first, first + leaves):
            size = qp.sizes[group, 0]
            for row in range(size + qp.sizes[group, 1]):
                for end in range(2):
                    if qp.limits[group, row, end, CAP] < 0.0:
                        qp.limits[group, row, end, CAP] = total * (_ROW_CAP if row >= size else 1e6)
        accuracy = min(max(_ACCURACY * need, 1e-11 * total), 1e-3 * total)
        steps += solve(qp, first, first + leaves, groups.tilts.shape[1], total / leaves, accuracy)
        for group in range(first, first + leaves):
            _read_block(qp, group, groups, frames, norms)
    return steps * leaves
