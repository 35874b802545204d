"""Encloses each function of a leaf between two quadratics, on one box.

The box is scaled: `x = centre + reach * t`, with each `t[j]` in [-1, 1]. Each term of a function
counts by its range, its mean-value form or its second-order Taylor form, which hold as stated in
`contractors/structure/planes.py`. An interval coefficient counts by its middle. The radius of a
gradient's entry goes into `ends`. That of a Hessian's entry goes into `spread`, since
`|t[j] * t[k]| <= (t[j]**2 + t[k]**2) / 2`. So wherever function i is defined on the box, it lies in

    ends[i] + linear[i] @ t + t @ matrix[i] @ t / 2 + [-1, 1] * (spread[i] @ t**2) / 2.

The coefficients are rounded sums. As `|t[j]| <= 1`, an error in one of them moves the value by at
most its own size, so `ends` is widened by a bound on all these errors.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from contractors.arithmetic.compiler import inlined, inner
from contractors.arithmetic.rows import DEFINED, HI, LIPSCHITZ, LO, SMOOTH, Floats
from contractors.arithmetic.scalar import ROUNDOFF, add_down, add_up, sub_down, sub_up
from contractors.expressions.evaluation import Values
from contractors.structure.families import Terms
from contractors.structure.planes import is_usable

TINY = 1e-150  # more than underflow can lose, even if it is then multiplied by a reach
SLACK_END = 2
_LEAST_REACH = 1e-100
_RANGE_HANDICAP = 1.5  # a range has no slopes, and the floor knows it already


class Forms(NamedTuple):
    """Function 0 is the leaf's cost, and the others are its constraints."""

    centre: Floats
    reach: Floats
    ends: Floats
    linear: Floats
    matrix: Floats
    spread: Floats
    norms: Floats  # at least the sum of the magnitudes in `linear[i]`
    # A feasible point has `linear[i] @ t` between the first two. The third is advice: under it,
    # an inequality is slack.
    slabs: Floats
    errors: Floats  # advice: each side's share of the width of `ends[i]`

    @classmethod
    def of_size(cls, size: int, functions: int) -> "Forms":
        linear, spread, errors = np.zeros((3, functions, size))
        ends, matrix = np.zeros((functions, 2)), np.zeros((functions, size, size))
        norms, slabs = np.zeros(functions), np.zeros((functions, 3))
        centre, reach = np.zeros((2, size))
        return cls(centre, reach, ends, linear, matrix, spread, norms, slabs, errors)


class Enclosures(NamedTuple):
    """A family's tapes on a batch of boxes. The first three are indexed [side, box]."""

    lo: Floats
    hi: Floats
    centres: Floats
    on_box: Values
    at_centre: Values
    is_local: bool  # `on_box` is only taken at the centres, so the forms are models and no bounds


@inlined
def _errors_of(
    terms: Terms, term: int, found: Enclosures, lane: int, reach: Floats
) -> tuple[float, float]:
    """Estimates for the mean-value form and for Taylor's. Each is infinite unless it holds."""
    on_box, offset, first, second = found.on_box, len(terms.has_hessian), 0.0, 0.0
    has_centre = found.at_centre.grade[term, lane] >= DEFINED
    is_lipschitz = has_centre and on_box.grade[term, lane] >= LIPSCHITZ
    is_smooth = has_centre and terms.has_hessian[term] and on_box.grade[term, lane] >= SMOOTH
    for entry in range(terms.first_entries[term], terms.first_entries[term + 1]):
        is_lipschitz &= is_usable(on_box, offset + entry, lane)
        is_smooth &= is_usable(found.at_centre, offset + entry, lane)
        width = on_box.hi[offset + entry, lane] - on_box.lo[offset + entry, lane]
        first += 0.5 * width * reach[terms.places[entry]]
    offset += len(terms.places)
    for entry in range(terms.first_pairs[term], terms.first_pairs[term + 1]):
        is_smooth &= is_usable(on_box, offset + entry, lane)
        j, k = terms.pairs[entry, 0], terms.pairs[entry, 1]
        width = on_box.hi[offset + entry, lane] - on_box.lo[offset + entry, lane]
        second += (0.25 if j == k else 0.5) * width * reach[j] * reach[k]
    return first if is_lipschitz else inf, second if is_smooth else inf


@inlined
def _add_gradient(
    terms: Terms, term: int, slopes: Values, lane: int, forms: Forms, i: int
) -> tuple[float, float]:
    """Returns the sum of the scaled entries' radii, and that of their magnitudes."""
    offset, radius, magnitude = len(terms.has_hessian), 0.0, 0.0
    for entry in range(terms.first_entries[term], terms.first_entries[term + 1]):
        j = terms.places[entry]
        a = slopes.lo[offset + entry, lane] * forms.reach[j]
        b = slopes.hi[offset + entry, lane] * forms.reach[j]
        forms.linear[i, j] += 0.5 * (a + b)
        forms.errors[i, j] += 0.5 * (b - a)
        radius, magnitude = radius + 0.5 * (b - a), magnitude + abs(a) + abs(b)
    return radius, magnitude


@inlined
def _add_hessian(terms: Terms, term: int, on_box: Values, lane: int, forms: Forms, i: int) -> float:
    """Returns the sum of the scaled entries' magnitudes."""
    offset, magnitude = len(terms.has_hessian) + len(terms.places), 0.0
    for entry in range(terms.first_pairs[term], terms.first_pairs[term + 1]):
        j, k = terms.pairs[entry, 0], terms.pairs[entry, 1]
        area = forms.reach[j] * forms.reach[k]
        a, b = on_box.lo[offset + entry, lane] * area, on_box.hi[offset + entry, lane] * area
        forms.matrix[i, j, k] += 0.5 * (a + b)
        forms.spread[i, j] += 0.5 * (b - a)
        if j != k:
            forms.matrix[i, k, j] += 0.5 * (a + b)
            forms.spread[i, k] += 0.5 * (b - a)
        magnitude += abs(a) + abs(b)
    return magnitude


@inlined
def _share_range(
    terms: Terms, term: int, on_box: Values, lane: int, forms: Forms, i: int, units: Floats
) -> None:
    """Blames the sides for a term's range: by their slopes, or without those by their widths."""
    first, last = terms.first_entries[term], terms.first_entries[term + 1]
    offset, smear, widths = len(terms.has_hessian), TINY, TINY
    play = 0.5 * (on_box.hi[term, lane] - on_box.lo[term, lane])
    for entry in range(first, last):
        slope = max(-on_box.lo[offset + entry, lane], on_box.hi[offset + entry, lane])
        j = terms.places[entry]
        smear, widths = smear + slope * forms.reach[j], widths + forms.reach[j] / units[j]
    has_slopes = TINY < smear < inf and on_box.grade[term, lane] >= LIPSCHITZ
    for entry in range(first, last):
        slope = max(-on_box.lo[offset + entry, lane], on_box.hi[offset + entry, lane])
        j = terms.places[entry]
        share = slope / smear if has_slopes else 1.0 / (units[j] * widths)
        forms.errors[i, j] += (play if 0.0 <= play < 1e50 else 1e50) * (share * forms.reach[j])


@inlined
def _set_slab(forms: Forms, i: int, limits: Floats, size: int, epsilon: float) -> None:
    """Bounds the quadratic part by a sum of the `t[j]**2`, each of which is in [0, 1]."""
    under = over = norm = magnitude = 0.0
    for j in range(size):
        crossed, own = forms.spread[i, j], forms.matrix[i, j, j]
        for k in range(size):
            crossed += abs(forms.matrix[i, j, k]) if k != j else 0.0
        under, over = under + 0.5 * max(crossed - own, 0.0), over + 0.5 * max(crossed + own, 0.0)
        norm, magnitude = norm + abs(forms.linear[i, j]), magnitude + crossed + abs(own)
    forms.norms[i] = norm = norm * (1.0 + epsilon)
    under, over = under + epsilon * magnitude + TINY, over + epsilon * magnitude + TINY
    least = sub_down(sub_down(limits[i, LO], forms.ends[i, HI]), over)
    most = add_up(sub_up(limits[i, HI], forms.ends[i, LO]), under)
    forms.slabs[i, LO] = least if least > -norm else -norm
    forms.slabs[i, HI] = most if most < norm else norm
    forms.slabs[i, SLACK_END] = limits[i, HI] - forms.ends[i, HI] - over


@inner
def set_forms(
    forms: Forms, terms: Terms, found: Enclosures, lane: int, size: int, units: Floats
) -> None:
    """`units` are the widths that the sides had at first, and are positive."""
    on_box, at_centre = found.on_box, found.at_centre
    epsilon = 4 * (len(terms.places) + len(terms.pairs) + 2 * size + 16) * ROUNDOFF
    for j in range(size):
        forms.centre[j] = centre = found.centres[j, lane]
        reach = max(sub_up(found.hi[j, lane], centre), sub_up(centre, found.lo[j, lane]))
        forms.reach[j] = max(reach, _LEAST_REACH) if reach else 0.0
    for i in range(len(terms.limits)):
        for j in range(size):
            forms.linear[i, j] = forms.spread[i, j] = forms.errors[i, j] = 0.0
            for k in range(size):
                forms.matrix[i, j, k] = 0.0
        least = most = radius = magnitude = 0.0
        for term in range(terms.first_terms[i], terms.first_terms[i + 1]):
            a, b = on_box.lo[term, lane], on_box.hi[term, lane]
            first, second = _errors_of(terms, term, found, lane, forms.reach)
            if found.is_local and min(first, second) < inf:
                first, second = (inf, 0.0) if second < inf else (0.0, inf)
            if min(first, second) < inf and min(first, second) <= _RANGE_HANDICAP * 0.5 * (b - a):
                slopes = at_centre if second < first else on_box
                play, total = _add_gradient(terms, term, slopes, lane, forms, i)
                if second < first:
                    total += _add_hessian(terms, term, on_box, lane, forms, i)
                radius, magnitude = radius + play, magnitude + total
                a, b = at_centre.lo[term, lane], at_centre.hi[term, lane]
            else:
                _share_range(terms, term, on_box, lane, forms, i, units)
            least, most = add_down(least, a), add_up(most, b)
        radius += epsilon * magnitude + TINY
        # An empty or overflowed sum states nothing.
        forms.ends[i, LO] = sub_down(least, radius) if least < inf else -inf
        forms.ends[i, HI] = add_up(most, radius) if most > -inf else inf
        _set_slab(forms, i, terms.limits, size, epsilon)
