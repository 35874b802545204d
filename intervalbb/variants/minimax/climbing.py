"""Local maxima in y, from many starts at once. They are only proposals.

The method is a primal-dual interior-point one, with a trust radius in place of a line search.
Its arrays are laid out lane first, as NumPy's batched linear algebra wants them.
"""

from typing import NamedTuple

import numpy as np

from contractors.arithmetic.rows import Flags, Floats
from contractors.expressions.evaluation import evaluate
from intervalbb.variants.minimax.game import Game

WIDE, NARROW = 0.2, 1e-3  # first radii, as shares of a side, for a blind start and for a good one
_DIFFERENCE = 1e-7  # the step for the Hessian, as a share of a side
_LEAST_BARRIER, _PENALTY, _FEASIBLE = 1e-8, 1e7, 1e-7
_NEAR_BOUND = 1e-3  # as a share of the first radius
_FAR = 1e9  # stands for an infinite bound


class Peaks(NamedTuple):
    """Each array has a column for each lane."""

    ys: Floats
    values: Floats  # the payoff, which is infinite where it is undefined
    is_feasible: Flags  # nearly
    multipliers: Floats  # of y's constraints; zero for those that are not active

    def scores(self) -> Floats:
        return np.where(self.is_feasible, self.values, -np.inf)


class Climber:
    def __init__(self, game: Game) -> None:
        reply, inner = game.reply, slice(game.size, None)
        self._system, self._size, self.work = reply.system, game.size, 0.0
        self.lo, self.hi = reply.inner_lo[inner, None], reply.inner_hi[inner, None]
        self.near_lo, self.near_hi = (end[inner, None] for end in reply.sampling_box())
        self.is_integer = reply.system.is_integer[inner, None]
        is_free = ~self.is_integer & (self.lo < self.hi)
        self.units = np.where(is_free, self.near_hi - self.near_lo, 0.0)
        rows, columns, _ = reply.system.jacobian
        # The bounds follow the constraints as further rows. A row that y cannot move is idle.
        is_moved = np.isin(columns, game.size + np.flatnonzero(is_free))
        is_live = np.isin(np.arange(len(game.on_y)), rows[is_moved])
        self.is_equality = reply.system.is_equality & is_live
        self._is_equality = np.append(self.is_equality, np.zeros(2 * len(is_free), dtype=bool))
        self._has_slack = np.append(is_live, np.tile(is_free[:, 0], 2)) & ~self._is_equality

    def tidy(self, ys: Floats) -> Floats:
        return np.clip(np.where(self.is_integer, np.rint(ys), ys), self.lo, self.hi)

    def random_starts(self, random: np.random.Generator, count: int) -> Floats:
        """Many of them lie on faces, where worst cases often are."""
        shares = np.clip(random.uniform(-0.2, 1.2, (len(self.lo), count)), 0, 1)
        return self.tidy(self.near_lo + shares * (self.near_hi - self.near_lo))

    def linearized(self, xs: Floats, ys: Floats) -> tuple[Floats, Floats]:
        """The constraints and minus the payoff, [function, lane], and their slopes in x and y."""
        system, points = self._system, np.vstack((xs, ys))
        lo, hi, _ = evaluate(system.slopes_tape, points, points)
        middle, count = 0.5 * lo + 0.5 * hi, len(system.functions)
        self.work += 5e4 + 5 * system.slopes_tape.size * ys.shape[1]
        slopes = np.where(np.abs(middle[count:]) < 1e100, middle[count:], 0.0)
        return middle[:count], system.dense_jacobian(slopes)

    def expanded(self, xs: Floats, ys: Floats) -> tuple[Floats, Floats, Floats]:
        """Values, slopes and second derivatives, in shares of y's sides, with the lanes first."""
        count, lanes = ys.shape
        steps = np.where(ys + _DIFFERENCE * self.units < self.hi, _DIFFERENCE, -_DIFFERENCE)
        shifts = np.eye(count, count + 1, 1)[:, :, None] * (steps * self.units)[:, None]
        values, slopes = self.linearized(
            np.tile(xs, count + 1), (ys[:, None] + shifts).reshape(count, -1)
        )
        slopes = (slopes[:, self._size :] * self.units).reshape(-1, count, count + 1, lanes)
        bends = (slopes[:, :, 1:] - slopes[:, :, :1]) / steps
        values, slopes = np.nan_to_num(values[:, :lanes].T), slopes[:, :, 0].transpose(2, 0, 1)
        return values, slopes, bends.transpose(3, 0, 1, 2)

    def climb(
        self,
        xs: Floats,
        starts: Floats,
        radii: Floats,
        rounds: int,
        margins: Floats | float = 0.0,
        insets: Floats | float = 0.0,
    ) -> Peaks:
        """Keeps each inequality `margins` under zero, and y `insets` within its bounds."""
        count, size, units = len(self._system.constraints), len(starts), self.units
        insets = np.minimum(insets, 0.4 * units) + np.zeros(starts.shape)
        lo, hi = np.maximum(self.lo, -_FAR) + insets, np.minimum(self.hi, _FAR) - insets
        starts = np.clip(self.tidy(starts), lo, hi)
        margins = np.where(self.is_equality[:, None], 0.0, margins) + np.zeros((1, len(radii)))
        first = self._peaks(xs, starts, margins, np.zeros(margins.shape))
        if not units.any():
            return first
        has_slack, is_equality, divisors = self._has_slack, self._is_equality, units + (units == 0)
        ys = np.clip(starts, lo + 0.02 * radii * units, hi - 0.02 * radii * units)
        walls = np.tile(np.vstack((np.eye(size), -np.eye(size))), (len(radii), 1, 1))
        radius, last = radii[:, None].copy(), np.zeros(starts.shape).T
        for done in range(rounds):
            values, slopes, bends = self.expanded(xs, ys)
            gaps = np.vstack(((ys - hi) / divisors, (lo - ys) / divisors)).T
            levels = np.hstack((values[:, :-1] + margins.T, gaps))
            rows = np.concatenate((slopes[:, :-1], walls), axis=1)
            norms = np.abs(rows).max(axis=2) + 1e-9
            if not done:
                scale = np.abs(slopes[:, -1]).max(axis=1) + radii * np.abs(bends[:, -1]).max((1, 2))
                scale = np.where(scale > 1e-100, scale, 1.0)[:, None]
                reach = np.maximum(radius, NARROW if count else 0.0)
                barrier = 0.01 * reach * scale
                floor, stiffness = _LEAST_BARRIER * barrier, _PENALTY * scale / reach
                slacks = np.where(has_slack, np.maximum(-levels, 0.02 * radius * norms), 1.0)
                slacks[:, count:] = np.where(has_slack[count:], np.maximum(-gaps, 1e-300), 1.0)
                duals = has_slack * barrier / slacks
            # After a step d, the multipliers are `offsets + weights * (rows @ d)`.
            weights = np.where(is_equality, stiffness / norms**2, duals / slacks)
            offsets = duals + weights * levels + has_slack * barrier / slacks
            matrix = bends[:, -1] + np.einsum("lk,lkij->lij", duals[:, :count], bends[:, :-1])
            matrix += (rows * weights[:, :, None]).transpose(0, 2, 1) @ rows
            pull = -slopes[:, -1] - np.einsum("lk,lki->li", offsets, rows)
            step = _descent(matrix, pull, 1e-9 * scale) * (units > 0).T
            moves = np.einsum("lki,li->lk", rows, step)
            to_slacks = has_slack * (-levels - slacks - moves)
            to_duals = offsets + weights * moves - duals
            length = np.abs(step).max(axis=1, keepdims=True) + 1e-300
            has_turned = (step * last).sum(axis=1, keepdims=True) < 0
            radius = np.where(has_turned & (length > radius), 0.4 * radius, radius)
            trusted = np.minimum(1, radius / length)
            share = np.minimum(trusted, _room(slacks, to_slacks))
            duals += np.minimum(trusted, _room(duals, has_slack * to_duals)) * to_duals
            ys = np.clip(ys + (share * step).T * units, lo, hi)
            slacks, last = slacks + share * to_slacks, step
            radius = np.where(~has_turned & (trusted < 1), np.minimum(2 * radius, WIDE), radius)
            mean = (slacks * duals)[:, has_slack].mean(axis=1, keepdims=True)
            is_settled = (barrier <= floor) & (share * length < 1e-8)
            barrier = np.maximum(np.where(share > 0.8, 0.01, 0.2) * mean, floor)
            self.work += 3e5 + len(radii) * (400 + 150 * size * (size + count))
            if is_settled.all():
                break
        is_active = is_equality | (
            has_slack & (slacks / norms < 0.01 * reach * duals * norms / scale)
        )
        if not count:  # a gentle slope beside a steep one is lost under the barrier
            is_pushed = np.hstack((slopes[:, -1] < 0, slopes[:, -1] > 0))
            is_active |= has_slack & is_pushed & (slacks < _NEAR_BOUND * reach)
        at_hi, at_lo = is_active[:, count:].T.reshape(2, size, -1)
        ys = np.where(at_hi, hi, np.where(at_lo, lo, np.where(np.isfinite(ys), ys, starts)))
        found = self._peaks(xs, ys, margins, np.nan_to_num(is_active * duals)[:, :count].T)
        # A start on a constraint is no better for lying a rounding error beyond it.
        is_kept = first.scores() > found.scores() + (1e-6 * scale[:, 0] if count else 0.0)
        return Peaks._make(np.where(is_kept, a, b) for a, b in zip(first, found, strict=True))

    def _peaks(self, xs: Floats, ys: Floats, margins: Floats, multipliers: Floats) -> Peaks:
        values, slopes = self.linearized(xs, ys)
        levels = values[:-1] + margins
        levels = np.where(self._system.is_equality[:, None], np.abs(levels), levels)
        allowance = _FEASIBLE * np.abs(slopes[:-1, self._size :] * self.units).max(axis=1)
        is_met = np.where(self._system.is_strict[:, None], levels < allowance, levels <= allowance)
        payoffs = np.where(np.isnan(values[-1]), np.inf, -values[-1])
        return Peaks(ys, payoffs, np.asarray(is_met.all(axis=0)), multipliers)


def _descent(matrix: Floats, pull: Floats, least: Floats) -> Floats:
    """Newton's step, with each curvature taken as positive."""
    matrix = np.where(np.abs(matrix) < 1e200, matrix, 0.0)
    curvatures, axes = np.linalg.eigh(matrix)
    along = np.einsum("lij,li->lj", axes, pull) / np.maximum(np.abs(curvatures), least)
    return np.nan_to_num(np.einsum("lij,lj->li", axes, along), posinf=0.0, neginf=0.0)


def _room(values: Floats, steps: Floats) -> Floats:
    """The greatest share of the steps that keeps each lane's values positive."""
    return np.where(steps < 0, -0.999 * values / steps, 1.0).min(axis=1, keepdims=True)
