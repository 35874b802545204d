"""Bounds a batch of tiles: a plane under the leaf's cost, and what that leaves of each side."""

from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inlined, inner, kernel
from contractors.arithmetic.rows import HI, LO, Flags, Floats, Indices
from contractors.arithmetic.scalar import add_down, add_up, div_up, product_down, sub_down, sub_up
from contractors.star.convexifying import set_limits, set_program
from contractors.star.forms import SLACK_END, TINY, Enclosures, Forms, set_forms
from contractors.star.interior import Programs, force_of, solve
from contractors.star.planes import Guess, plane_under
from contractors.star.sums import Groups
from contractors.star.tiles import CONSTANT, ERROR, FLOOR, GROUP, IS_FRESH, SIDE, SLOPES, Layout
from contractors.structure.families import Terms

_SLOPES, _ERRORS = 0, 1
_ROW_CAP = 1e4  # on a multiplier, relative to the size of the cost
_ACCURACY = 0.05  # of a program, relative to the error that matters
_SETTLED = 0.3  # weights are final if their last change costs at most this share of the error


class Scratch(NamedTuple):
    forms: Forms
    guess: Guess
    program: Programs
    earlier_weights: Floats
    trial: Floats  # [2, side]: a plane's slopes, and each side's error
    best: Floats

    @classmethod
    def of_size(cls, size: int, functions: int) -> "Scratch":
        forms, guess = Forms.of_size(size, functions), Guess.of_size(size, functions)
        program = Programs.of_size(1, size, functions - 1)
        return cls(forms, guess, program, np.zeros(functions), *np.zeros((2, 2, size)))


@inlined
def _least_on(layout: Layout, tile: Floats, slopes: Floats, tilt: Floats, size: int) -> float:
    """A lower bound on `slopes @ x - tilt @ hub`, on the tile."""
    least = 0.0
    for j in range(size):
        own = tilt[j] if j < layout.hub else 0.0
        a, b = sub_down(slopes[j], own), sub_up(slopes[j], own)
        least = add_down(least, product_down(a, b, tile[layout.lo + j], tile[layout.hi + j]))
    return least


@inner
def _shrink(
    layout: Layout, tile: Floats, slopes: Floats, tilt: Floats, room: float, is_integer: Flags
) -> None:
    """A plane rises from its least corner along each side, and may rise by at most `room`."""
    for j in range(len(is_integer)):
        own = tilt[j] if j < layout.hub else 0.0
        rise, fall = sub_down(slopes[j], own), sub_down(own, slopes[j])
        lo, hi = tile[layout.lo + j], tile[layout.hi + j]
        if rise > 0.0:
            hi = min(hi, add_up(lo, div_up(room, rise)))
        elif fall > 0.0:
            lo = max(lo, sub_down(hi, div_up(room, fall)))
        tile[layout.lo + j] = ceil(lo) if is_integer[j] else lo
        tile[layout.hi + j] = floor(hi) if is_integer[j] else hi


@inner
def _complete_guess(scratch: Scratch, limits: Floats, size: int) -> None:
    """Corrects the weights by the program's multipliers, and touches at its minimizer."""
    guess, qp = scratch.guess, scratch.program
    for i in range(1, len(limits)):
        scratch.earlier_weights[i] = weight = guess.weights[i]
        weight += force_of(qp, 0, size + i - 1) / (scratch.forms.norms[i] + TINY)
        guess.weights[i] = max(weight, 0.0) if limits[i, LO] == -inf else weight
    for column in range(size):
        guess.touch[column] = 0.0
        for j in range(column, size):
            guess.touch[column] += guess.factor[j, column] * qp.point[0, j]


@inlined
def _bend(forms: Forms, i: int, j: int, size: int) -> float:
    """One side's share of how far a function strays from its tangent."""
    bend = 0.5 * forms.spread[i, j]
    for k in range(size):
        bend += 0.25 * abs(forms.matrix[i, j, k])
    return float(bend)


@inner
def _estimate_errors(scratch: Scratch, limits: Floats, is_integer: Flags, scale: float) -> float:
    """Sets what each side's width costs the plane. Returns what better weights might gain."""
    forms, guess, point = scratch.forms, scratch.guess, scratch.program.point[0]
    size, errors, unsettled, wasted, lacks = len(is_integer), scratch.trial[_ERRORS], 0.0, 0.0, TINY
    for j in range(size):
        inside = max(1.0 - point[j] * point[j], 0.0)
        errors[j] = 0.5 * (guess.shifts[j] - guess.free_shifts[j]) * inside
        wasted, lacks = wasted + 0.5 * guess.free_shifts[j] * inside, lacks + guess.lacks[j]
        errors[j] += scale * min(10.0 * inside, 1.0) if is_integer[j] and forms.reach[j] else 0.0
    for i in range(len(limits)):
        value, doubt = 0.0, forms.ends[i, HI] - forms.ends[i, LO]
        for j in range(size):
            value, doubt = value + forms.linear[i, j] * point[j], doubt + _bend(forms, i, j, size)
        lo, hi, doubt = forms.slabs[i, LO], forms.slabs[i, HI], min(doubt, 1e50)
        wasted += guess.penalties[i] * max((value - lo) * (hi - value), 0.0)
        change = abs(guess.weights[i] - scratch.earlier_weights[i]) if i else 0.0
        # A constraint that may be broken at the minimizer hides an error, even without a weight.
        may_break = i > 0 and (limits[i, LO] > -inf or value > forms.slabs[i, SLACK_END])
        hidden = scale * doubt / (doubt + forms.norms[i] + TINY) ** 2 if may_break else 0.0
        for j in range(size):
            bend, spread = _bend(forms, i, j, size), forms.spread[i, j] * max(point[j] ** 2, 0.25)
            errors[j] += abs(guess.weights[i]) * (forms.errors[i, j] + 0.5 * spread) + change * bend
            errors[j] += hidden * (forms.errors[i, j] + bend)
            unsettled += change * bend
    for j in range(size):
        errors[j] += wasted * guess.lacks[j] / lacks
    return unsettled + wasted


@inner
def _store(layout: Layout, tile: Floats, slopes: Floats, constant: float, size: int) -> None:
    """Takes the least of the plane over the leaf's own sides, which leaves a plane in the hub."""
    for j in range(layout.hub, size):
        lo, hi = tile[layout.lo + j], tile[layout.hi + j]
        constant = add_down(constant, product_down(slopes[j], slopes[j], lo, hi))
    tile[CONSTANT] = constant
    for j in range(layout.hub):
        tile[SLOPES + j] = slopes[j]


@inner
def _advise(layout: Layout, tile: Floats, errors: Floats, units: Floats, size: int) -> None:
    tile[ERROR], tile[SIDE], tile[IS_FRESH], largest = 0.0, -1.0, 1.0, 0.0
    for j in range(size):
        lo, hi = tile[layout.lo + j], tile[layout.hi + j]
        error = errors[j] if errors[j] < 1e50 else 1e50
        if j < layout.hub:
            tile[layout.hub_errors + j] = error
        elif hi - lo > 1e-14 * (abs(lo) + abs(hi)) + 1e-50:
            tile[ERROR] += error
            if error + TINY * (hi - lo) / units[j] > largest:
                tile[SIDE], largest = j, error + TINY * (hi - lo) / units[j]


@inlined
def _looseness(forms: Forms, guess: Guess, size: int, count: int) -> float:
    """About what the forms lose, however exactly their program is solved."""
    total = 0.0
    for i in range(count):
        for j in range(size):
            total += abs(guess.weights[i]) * (forms.errors[i, j] + 0.5 * forms.spread[i, j])
    return total


@inlined
def _best_plane(
    layout: Layout,
    tile: Floats,
    groups: Groups,
    limits: Floats,
    is_integer: Flags,
    scratch: Scratch,
) -> tuple[float, float, int]:
    """Sets `scratch.best`. Returns its tilted bound and its constant, and the programs' steps."""
    forms, guess, qp, trial = scratch.forms, scratch.guess, scratch.program, scratch.trial
    group, size = int(tile[GROUP]), len(is_integer)
    tilt, need = groups.tilts[group], groups.needs[group]
    least, constant, first_scale, steps = -inf, -inf, 0.0, 0
    for attempt in range(2):
        scale = set_program(qp, 0, forms, limits, guess, tilt, 1.0) + need + 1e-30
        if not scale < 1e50:
            break
        first_scale = first_scale if attempt else scale
        set_limits(qp, 0, forms, limits, guess.weights, _ROW_CAP * scale)
        accuracy = _ACCURACY * max(need, _looseness(forms, guess, size, len(limits)))
        accuracy = min(max(accuracy, 1e-11 * scale), 1e-2 * scale)
        steps += solve(qp, 0, 1, 0, scale, accuracy)
        _complete_guess(scratch, limits, size)
        own = plane_under(forms, limits, guess, size, trial[_SLOPES])
        value = add_down(own, _least_on(layout, tile, trial[_SLOPES], tilt, size))
        unsettled, error = _estimate_errors(scratch, limits, is_integer, first_scale), 0.0
        is_better = own > -inf and value > least
        for j in range(size):
            error += trial[_ERRORS, j]
            for part in range(2 if is_better or not attempt else 0):
                scratch.best[part, j] = trial[part, j]
        if is_better:
            least, constant = value, own
        if least > groups.caps[group] or not unsettled > _SETTLED * max(error, need):
            break
    return least, constant, steps


@kernel
def bound_tiles(
    layout: Layout,
    tiles: Floats,
    which: Indices,
    groups: Groups,
    terms: Terms,
    found: Enclosures,
    is_integer: Flags,
    units: Floats,
    scratch: Scratch,
) -> int:
    """`found` is on the tiles `which`. `units` is indexed by leaf. Returns the programs' steps."""
    forms, limits, best, size, steps = scratch.forms, terms.limits, scratch.best, len(is_integer), 0
    scratch.program.sizes[0, 0], scratch.program.sizes[0, 1] = size, len(limits) - 1
    for lane in range(len(which)):
        tile = tiles[which[lane]]
        group = int(tile[GROUP])
        cap, own_units = groups.caps[group], units[group % len(units)]
        set_forms(forms, terms, found, lane, size, own_units)
        for i in range(1, len(limits)):
            is_bounded = forms.ends[i, HI] - forms.ends[i, LO] < inf
            scratch.guess.weights[i] = groups.weights[group, i] if is_bounded else 0.0
            if forms.slabs[i, LO] > forms.slabs[i, HI]:
                tile[FLOOR] = inf
        if tile[FLOOR] == inf:
            continue
        for j in range(size):  # in case no plane is found
            best[_ERRORS, j] = 1e50 * forms.reach[j] / own_units[j]
        least, constant, taken = _best_plane(layout, tile, groups, limits, is_integer, scratch)
        steps += taken
        if least > cap:
            tile[FLOOR] = inf
        elif least > -inf:
            if sub_up(cap, least) < inf:
                _shrink(
                    layout, tile, best[_SLOPES], groups.tilts[group], sub_up(cap, least), is_integer
                )
            _store(layout, tile, best[_SLOPES], constant, size)
        _advise(layout, tile, best[_ERRORS], own_units, size)
    return steps
