"""The proving pass: a depth-first search in which every inference is one of the checker's."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np

from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import Floats
from contractors.expressions.evaluation import evaluate
from contractors.expressions.relations import Relation
from contractors.expressions.tape import Tape
from contractors.system import System
from intervalbb.certificates.cuts import Cuts
from intervalbb.certificates.derivatives import Derivatives
from intervalbb.certificates.ledger import Ledger
from intervalbb.checker.case import Case, Condition, relations_in
from intervalbb.model.model import Model
from intervalbb.presolve.rewriting import rewrite
from intervalbb.presolve.squares import complete_squares
from intervalbb.search.splitting import BoxSplitter
from intervalbb.strategy.branching import blame
from intervalbb.strategy.tuning import MOST_DENSE_COLUMNS, MOST_SMALL_VARIABLES

_ROUNDS, _FIRST_ROUNDS = 3, 12
_MAX_DENSE = 60


class Unproved(Exception):
    """Why no certificate could be written."""


class _Tools:
    """What serves all cases that have the same relations."""

    def __init__(self, ledger: Ledger, system: System, box: Boxes, focus: Floats | None) -> None:
        case, self._ledger, self._system, self._box = ledger.case, ledger, system, box
        (_, self._goal), *relations = case.relations
        waiting = [node for each in case.disjunctions for _, node in relations_in(each)]
        is_held = np.isin(case.variables, case.graph.variables_in(waiting))[:, None]
        rows = [*(node for _, node in relations), self._goal]
        self.derivatives, self._focus = Derivatives(ledger, system, rows, is_held, focus), focus

    @cached_property
    def cuts(self) -> Cuts:
        cuts = Cuts(
            self._ledger, self._system, self._goal if self._box.hi[-1, 0] < inf else None, self._box
        )
        if self._focus is not None:
            cuts.focus_on(self._focus)
        return cuts

    @property
    def has_too_many_columns(self) -> bool:
        return "cuts" in vars(self) and self.cuts.is_too_large


class Tree:
    """Shows that no feasible point of a minimization has a value under `cutoff`."""

    def __init__(self, ledger: Ledger, model: Model, cutoff: float, focus: Floats | None) -> None:
        assert model.objective is not None
        self._ledger, self._model, self._cutoff, self._focus = ledger, model, cutoff, focus
        self._objective, self._variables = model.objective, [each.node for each in model.variables]
        self._is_integer = [each.is_integer for each in model.variables]
        self._splitter = BoxSplitter(blame, np.array(self._is_integer, dtype=bool))
        self._tools: dict[object, _Tools] = {}
        self._tries, self._wins = Counter[str](), Counter[str]()
        self.nodes = 0

    def grow(self, why_stop: Callable[[], str | None], most_cases: float = inf) -> None:
        ledger = self._ledger
        ledger.take("propagate", 8)
        self._restate()
        # For each open case: its parent's box, and whether the relaxation can be used in it.
        pending: list[tuple[Boxes | None, bool | None]] = [(None, None)]
        while pending:
            if reason := why_stop() or ("it needs too many cases" * (self.nodes > most_cases)):
                raise Unproved(reason + self._missing_steps())
            (parent, has_cuts), self.nodes = pending.pop(), self.nodes + 1
            box, has_cuts = self._narrow(has_cuts)
            if not ledger.case.is_empty and not self._splitter.choose(box)[0]:
                box, has_cuts = self._narrow(has_cuts)  # the last step may have left a point
            if parent is not None:
                child = box.take(np.zeros(0 if ledger.case.is_empty else 2, dtype=np.int64))
                child.notes["parent"] = np.zeros(len(child), dtype=np.int64)
                self._splitter.learn(parent, child, self._cutoff)
            if ledger.case.is_empty:
                ledger.take("closed")
            elif (position := self._violated_disjunction(box)) is not None:
                pending += [(None, None)] * len(ledger.case.disjunctions[position][1:])
                ledger.take("alternatives", position)
            elif self._splitter.choose(box)[0]:
                side = int(box.notes["side"][0])
                cut = float(self._splitter.split(box.copy()).hi[side, 0])
                ledger.take("split", ledger.case.variables[side], cut)
                pending += [(box, has_cuts)] * 2
            else:
                raise Unproved("the checker's rules cannot close a box that is too small to split")

    def _missing_steps(self) -> str:
        """Names the solver's steps for larger models that this search had to do without."""
        missing = []
        if len(self._variables) > MOST_SMALL_VARIABLES and any(self._is_integer):
            missing.append("probing, or for rounding, perspective and odd-cycle cuts")
        if any(tools.has_too_many_columns for tools in self._tools.values()):
            missing.append(f"a sparse relaxation, past {MOST_DENSE_COLUMNS} columns")
        return f"; certificates have no step for {', nor for '.join(missing)}" * bool(missing)

    def _restate(self) -> None:
        """Presolve's better forms of the same functions, if the checker can see that they are."""
        ledger, model = self._ledger, self._model
        if ledger.case.is_empty:
            return
        better = complete_squares(rewrite(model))
        assert better.objective is not None
        pairs = [
            (ledger.id_of(a.node), b.node)
            for a, b in zip(model.constraints, better.constraints, strict=False)
            if a != b
        ]
        if is_new := better.objective != self._objective and self._cutoff < inf:
            pairs.append(
                (ledger.case.relations[0][1], model.graph.scale(1, better.objective, -self._cutoff))
            )
        if pairs and ledger.attempt("restate", *([old, ledger.id_of(new)] for old, new in pairs)):
            self._objective = better.objective if is_new else self._objective
            ledger.take("propagate", 8)

    def _box(self, case: Case) -> Boxes:
        ends = np.array([case.ranges[k] for k in case.variables], dtype=float).reshape(-1, 2)
        least = (
            float(case.ranges[case.relations[0][1]][0]) + self._cutoff
            if self._cutoff < inf
            else -inf
        )
        return Boxes.single([*ends[:, 0], min(least, self._cutoff)], [*ends[:, 1], self._cutoff])

    def _tools_for(self, case: Case) -> _Tools:
        key = case.relations, case.disjunctions
        if key not in self._tools:
            ours = {theirs: node for node, theirs in self._ledger.ids.items()}
            relations = [Relation(ours[node], sense) for sense, node in case.relations[1:]]
            objective = (
                self._objective
                if self._cutoff < inf
                else self._model.graph.scale(0, self._objective)
            )
            system = System(
                self._model.graph, self._variables, relations, objective, self._is_integer
            )
            self._tools[key] = _Tools(self._ledger, system, self._box(case), self._focus)
        return self._tools[key]

    def _narrow(self, has_cuts: bool | None) -> tuple[Boxes, bool | None]:
        ledger, notes = self._ledger, {}
        for _ in range(_FIRST_ROUNDS if self.nodes == 1 else _ROUNDS):
            ledger.take("propagate", 1)
            start = self._box(ledger.case) if ledger.case.relations else Boxes.single([0.0], [0.0])
            if ledger.case.is_empty:
                return start, has_cuts
            tools, box = self._tools_for(ledger.case), start.copy()

            def is_worth(case: Case, start: Boxes = start) -> bool:
                return _has_shrunk(start, self._box(case))

            has_moved = tools.derivatives.move_to_faces(box)
            notes["smear"] = box.notes["smear"]
            if has_moved:
                continue
            if has_cuts is None:
                has_cuts = tools.cuts.enter()
            if has_cuts:
                self._try("cuts", tools.cuts.relax, box, is_worth)
            if len(self._variables) <= _MAX_DENSE:
                self._try(
                    "mean value", tools.derivatives.mean_value, self._box(ledger.case), is_worth
                )
                self._try("second order", tools.derivatives.second_order, self._box(ledger.case))
            notes |= box.notes
            if ledger.case.is_empty or not is_worth(ledger.case):
                break
        final = self._box(ledger.case)
        final.lo[-1] = np.clip(box.lo[-1], final.lo[-1], self._cutoff)
        return Boxes(final.lo, final.hi, notes), has_cuts

    def _try(self, name: str, step: Callable[..., None], *arguments: object) -> None:
        """A step that seldom pays is tried on fewer cases."""
        before = self._ledger.case
        if not before.is_empty and self._tries[name] < 60 + 25 * self._wins[name] + self.nodes / 12:
            step(*arguments)
            self._tries[name] += 1
            self._wins[name] += self._ledger.case is not before

    def _violated_disjunction(self, box: Boxes) -> int | None:
        """The one that fails most at the relaxation's point, or any if the box cannot be split."""
        waiting = self._ledger.case.disjunctions
        if not waiting:
            return None
        point = box.notes.get("point", box.centres()[:-1])
        point = np.where(np.isfinite(point), point, box.centres()[:-1])
        ours = {theirs: node for node, theirs in self._ledger.ids.items()}
        nodes = [node for each in waiting for _, node in relations_in(each)]
        found = evaluate(
            Tape(self._model.graph, self._variables, [ours[k] for k in nodes]), point, point
        )
        values = dict(
            zip(nodes, np.where(found.grade > 0, found.hi, inf)[:, 0].tolist(), strict=True)
        )

        def violation(condition: Condition) -> float:
            kind, *parts = condition
            if kind in ("and", "or"):
                return (max if kind == "and" else min)(
                    map(violation, parts), default=inf if kind == "or" else -inf
                )
            return abs(values[parts[0]]) if kind == "==" else values[parts[0]]

        excess = list(map(violation, waiting))
        return (
            int(np.argmax(excess)) if max(excess) > 0 or not self._splitter.choose(box)[0] else None
        )


def _has_shrunk(old: Boxes, new: Boxes) -> bool:
    return bool(((new.hi - new.lo)[:-1] < 0.75 * (old.hi - old.lo)[:-1]).any())
