"""A broken heuristic or strategy can stop or slow a run, but cannot make its bound false."""

import numpy as np
import pytest

import intervalbb as ibb
from contractors.arithmetic.boxes import Boxes
from contractors.arithmetic.rows import DEFINED
from intervalbb.feasibility.incumbent import Incumbent
from intervalbb.heuristics.finder import Finder
from intervalbb.model.options import Options
from intervalbb.model.space import SearchSpace
from intervalbb.search.limits import Limits, computing
from intervalbb.search.steps import STEPS, Context
from intervalbb.strategy import branching

CAMEL = "(4 - 2.1*x^2 + x^4/3)*x^2 + x*y + (4*y^2 - 4)*y^2", {"x": (-3, 3), "y": (-2, 2)}
LEAST = -1.031628453489877


def scribble(boxes):
    boxes.lo[-1] = 5.0


def test_a_heuristic_cannot_write_to_the_boxes(monkeypatch):
    monkeypatch.setattr(Finder, "search", lambda self, boxes, work: scribble(boxes))
    with pytest.raises(ValueError, match="read-only"):
        ibb.minimize(*CAMEL)


def test_a_branching_rule_cannot_write_to_the_boxes(monkeypatch):
    monkeypatch.setattr(branching, "blame", scribble)
    with pytest.raises(ValueError, match="read-only"):
        ibb.minimize(*CAMEL)


@pytest.mark.parametrize("cut", [np.nan, 1e9, -np.inf])
def test_a_wild_cut_loses_no_point(cut, monkeypatch):
    monkeypatch.setattr("intervalbb.search.splitting.cut_of", lambda lo, *_: np.full_like(lo, cut))
    monkeypatch.setattr(Finder, "search", lambda *_: None)
    assert ibb.minimize(*CAMEL, node_limit=200).lower <= LEAST


@pytest.mark.parametrize("step", [s for s in STEPS if s.smoothness > DEFINED], ids=lambda s: s.name)
def test_a_step_that_needs_smoothness_leaves_a_jump_alone(step):
    def is_changed(side):
        space = SearchSpace(ibb.Problem("(x - 1)**2 + floor(x/3)", {"x": (-9, 9)})._model)
        context = Context(space, Incumbent(Options().tolerance), Options(), Limits(Options()))
        boxes = Boxes.single([side[0], -np.inf], [side[1], 0.01])
        with computing():
            contractor = step.build(context)
            contractor.focus_on(np.ones(1))
            contractor.contract(boxes)
        return (boxes.lo[0, 0], boxes.hi[0, 0]) != side or boxes.lo[-1, 0] > -np.inf

    assert is_changed((1.5, 2.5)) and not is_changed((1.5, 3.5))
