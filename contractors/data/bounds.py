"""Bounds a sum of squares from below, and contracts the parameters, by a form of the residual.

All of it rests on one inequality. For any multipliers w, `w @ r <= |w| * |r|` for the residuals r.
The form encloses `w @ r` as `sum(v * q)`, for the coefficients v and `q = w @ column`. The sums
over the rows cancel before the coefficients' widths come in. So this is much tighter than adding up
the rows' own bounds. Rows may be left out, since that only lowers the sum of squares.
"""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED, SMOOTH, Floats
from contractors.arithmetic.scalar import ROUNDOFF, UNDERFLOW
from contractors.contractor import Contractor
from contractors.data.forms import Form
from contractors.data.multipliers import propose
from contractors.data.residuals import Residuals, least_sum_of_squares, sum_error
from contractors.expressions.evaluation import evaluate
from contractors.expressions.tape import Tape
from contractors.inclusion.refinement import Refinement

_HUGE = 1e100  # a row with a larger entry is left out, so that no sum overflows
_UP, _DOWN = 1 + 16 * ROUNDOFF, 1 - 16 * ROUNDOFF


class _Matrix(NamedTuple):
    """Indexed [box, column, row]. The radii also cover the rounding of `times`."""

    middles: Floats
    radii: Floats

    def times(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """The middles and radii of `q`, as [box, vector, column], for [box, vector, row]."""
        middles = multipliers @ self.middles.transpose(0, 2, 1)
        radii = np.abs(multipliers) @ self.radii.transpose(0, 2, 1)
        return middles, radii * (1 + sum_error(multipliers.shape[2])) + UNDERFLOW


def _least_terms(middles: Floats, radii: Floats, lo: Floats, hi: Floats) -> Floats:
    """Lower bounds of `q * v`, with room for the rounding of a sum of them."""
    radii = radii * _UP + sum_error(lo.shape[-1]) * (np.abs(middles) + radii)
    # The least of `middle * v - radius * |v|` is at an end, since that is concave in v.
    at_lo, at_hi = ((middles - radii * np.sign(v)) * v for v in (lo, hi))
    return np.nan_to_num(np.minimum(at_lo, at_hi), nan=-np.inf, neginf=-np.inf) - UNDERFLOW


def _norms(vectors: Floats) -> Floats:
    """Upper bounds."""
    squares = np.einsum("...r,...r->...", vectors, vectors)
    return np.asarray(np.sqrt(squares * (1 + sum_error(vectors.shape[-1])) + UNDERFLOW))


class RowBounds(Contractor):
    """Adds up each row's own least square. `box` is that of the whole search."""

    def __init__(self, residuals: Residuals, box: Boxes) -> None:
        self._residuals = residuals
        self._tape = residuals.tape(_refined(residuals, box, [residuals.node]))

    def contract(self, boxes: Boxes) -> None:
        residuals, before = self._residuals, self._residuals.work
        for lanes in residuals.chunks(len(boxes)):
            lo, hi, _ = residuals.evaluate(self._tape, boxes.lo[:-1, lanes], boxes.hi[:-1, lanes])
            least = least_sum_of_squares(lo[0], hi[0])
            boxes.lo[-1, lanes] = np.maximum(boxes.lo[-1, lanes], least)
        boxes.discard(boxes.lo[-1] == np.inf)
        self.work += residuals.work - before


def _refined(residuals: Residuals, box: Boxes, nodes: list[int]) -> list[int]:
    """With series at singular places, such as a peak of width zero."""
    inputs = [*residuals.parameters, *residuals.columns]
    return Refinement(residuals.graph, inputs, residuals.whole_box(box)).refined(nodes)[0]


class FormBounds(Contractor):
    """Keeps the points whose sum of squares lies in the box's last side."""

    def __init__(self, residuals: Residuals, form: Form, box: Boxes) -> None:
        self._residuals, self._form = residuals, form
        columns = form.columns if form.centres else _refined(residuals, box, form.columns)
        divisor = [] if form.divisor is None else [form.divisor]
        self._columns = residuals.tape([*columns, *form.smooth, *divisor], form.centres)
        inputs = [*residuals.parameters, *form.centres]
        self._coefficients = Tape(residuals.graph, inputs, form.coefficients)

    def contract(self, boxes: Boxes) -> None:
        residuals, before = self._residuals, self._residuals.work
        for lanes in residuals.chunks(len(boxes)):
            self._contract_some(some := boxes.take(lanes))
            boxes.lo[:, lanes], boxes.hi[:, lanes] = some.lo, some.hi
            self.work += 1e6 + 60 * len(lanes) * len(residuals) * len(self._form.columns)
        self.work += residuals.work - before

    def _contract_some(self, boxes: Boxes) -> None:
        form, lo, hi = self._form, boxes.lo[:-1], boxes.hi[:-1]
        centres = boxes.centres()[:-1] if form.centres else np.zeros(lo.shape)
        inputs = [np.vstack((end, centres)) if form.centres else end for end in (lo, hi)]
        matrix = self._matrix(*inputs)
        v_lo, v_hi = (end.T.copy() for end in evaluate(self._coefficients, *inputs)[:2])
        radius = (
            np.sqrt(np.maximum(boxes.hi[-1], 0.0)) * _UP
        )  # of the ball that the residuals lie in
        own = slice(1, 1 + len(form.places))
        picking = _picking(matrix.middles[:, own])
        if not np.isfinite(v_hi - v_lo)[:, own].all() and not form.centres:
            _make_finite(matrix, picking, radius, v_lo, v_hi)
        multipliers = propose(*matrix, v_lo, v_hi, np.minimum(boxes.hi[-1], _HUGE))
        multipliers /= _norms(multipliers)[:, None]
        middles, radii = matrix.times(multipliers[:, None])
        least = _least_terms(middles[:, 0], radii[:, 0], v_lo, v_hi)
        distance = np.clip(least.sum(axis=1), 0.0, _HUGE) / _norms(multipliers) * _DOWN
        boxes.lo[-1] = np.fmax(boxes.lo[-1], distance * distance * _DOWN - UNDERFLOW)
        _narrow(matrix, multipliers, picking, distance, radius, v_lo, v_hi)
        shift = centres[form.places]
        lo[form.places] = np.fmax(lo[form.places], np.nextafter(v_lo[:, own].T + shift, -np.inf))
        hi[form.places] = np.fmin(hi[form.places], np.nextafter(v_hi[:, own].T + shift, np.inf))

    def _matrix(self, lo: Floats, hi: Floats) -> _Matrix:
        form, count = self._form, len(self._form.columns)
        least, most, grade = self._residuals.evaluate(self._columns, lo, hi)
        middles = 0.5 * least[:count] + 0.5 * most[:count]
        radii = np.maximum(most[:count] - middles, middles - least[:count])
        if form.divisor is not None:
            # |residual| is at least |residual * divisor| over any number above |divisor|.
            sizes = np.maximum(np.maximum(-least[-1], most[-1]), 1 / _HUGE)
            middles, radii = middles / sizes, radii / sizes
        sizes = np.abs(middles)
        is_kept = ((sizes < _HUGE) & (radii < _HUGE) & (radii >= 0)).all(axis=0)
        if form.centres:
            is_kept &= (grade[:count] >= DEFINED).all(axis=0) & (grade[count:] >= SMOOTH).all(
                axis=0
            )
        radii = radii * _UP + sum_error(len(self._residuals)) * sizes + UNDERFLOW * _HUGE
        if not is_kept.all():
            middles, radii = np.where(is_kept, middles, 0.0), np.where(is_kept, radii, 0.0)
        return _Matrix(middles.transpose(1, 0, 2), radii.transpose(1, 0, 2))


def _picking(columns: Floats) -> Floats:
    """For each column, multipliers of norm 1 that are nearly at right angles to the other ones."""
    units = columns / (np.sqrt(np.einsum("bcr,bcr->bc", columns, columns))[..., None] + 1e-150)
    gram = units @ units.transpose(0, 2, 1) + 1e-13 * np.eye(columns.shape[1])
    picking = np.linalg.inv(gram) @ units
    return np.asarray(picking / _norms(picking)[..., None])


def _make_finite(matrix: _Matrix, picking: Floats, radius: Floats, lo: Floats, hi: Floats) -> None:
    """Bounds coefficients without bounds, if the columns are far enough from being dependent.

    Each vector of `picking` gives `d[j] * |v[j]| <= b[j] + sum(e[j, k] * |v[k]|)` over the other k.
    Let z be the greatest `d[j] * |v[j]|`, and c the greatest `sum(e[j, k] / d[k])`. Then
    `z <= max(b) + c * z`, which bounds z if c < 1.
    """
    middles, radii = matrix.times(picking)
    sizes, own = np.abs(middles) + radii, np.arange(picking.shape[1])
    diagonal = (middles[:, own, own + 1] - radii[:, own, own + 1]) * _DOWN
    sizes[:, own, own + 1] = 0.0
    slack = 1 + sum_error(len(own))
    coupling = (sizes[..., 1:] / diagonal[:, None]).sum(axis=2).max(axis=1) * slack
    greatest = (sizes[..., 0] + _norms(picking) * radius[:, None]).max(axis=1) / (1 - coupling)
    is_bounded = (diagonal > 1 / _HUGE).all(axis=1) & (coupling < 0.99)
    reach = np.where(is_bounded[:, None], 1.01 * greatest[:, None] / diagonal, np.inf)
    lo[:, 1:], hi[:, 1:] = np.fmax(lo[:, 1:], -reach), np.fmin(hi[:, 1:], reach)


def _narrow(
    matrix: _Matrix,
    multipliers: Floats,
    picking: Floats,
    distance: Floats,
    radius: Floats,
    lo: Floats,
    hi: Floats,
) -> None:
    """Tilts the multipliers toward each column, and solves the inequality for its coefficient.

    The angle is that under which the ball of the cutoff is seen, which gives the tightest bound.
    """
    own, cosine = np.arange(picking.shape[1]), np.nan_to_num(np.minimum(distance / radius, 1.0))
    sine = np.sqrt(1 - cosine**2)[:, None, None] + 1e-9
    for sign, end in ((1, hi), (-1, lo)):
        tilted = cosine[:, None, None] * multipliers[:, None] + sign * sine * picking
        middles, radii = matrix.times(tilted)
        others = _least_terms(middles, radii, lo[:, None], hi[:, None])
        others[:, own, own + 1] = 0.0
        room = np.nextafter(_norms(tilted) * radius[:, None] * _UP - others.sum(axis=2), np.inf)
        # Now `q * (sign * v) <= room` for some q within these ends.
        middle, spread = sign * middles[:, own, own + 1], radii[:, own, own + 1]
        least, most = np.nextafter(middle - spread, -np.inf), np.nextafter(middle + spread, np.inf)
        limit = np.nextafter(room / np.where(room >= 0, least, most), np.inf)
        limit = np.where(least > 0, limit, np.inf)
        end[:, own + 1] = sign * np.fmin(sign * end[:, own + 1], limit)
