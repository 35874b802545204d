"""The double heap, against plain sorting."""

import numpy as np
import pytest

from contractors.arithmetic.boxes import Boxes
from contractors.expressions.graph import Graph
from contractors.system import System
from intervalbb.search.queue import Queue
from intervalbb.strategy.selection import SELECTIONS, favour


def new_queue(rule, size=1):
    graph = Graph()
    variables = [graph.variable(str(k)) for k in range(size)]
    system = System(graph, variables, [], variables[0])
    return Queue(system, SELECTIONS[rule], np.random.default_rng(0))


def nodes(lower, upper, size=1, **notes):
    """Boxes whose first side is also the objective's interval."""
    lo, hi = (np.tile(np.array(end, dtype=float), (size + 1, 1)) for end in (lower, upper))
    notes = {"side": np.zeros(len(lower)), "share": np.full(len(lower), 0.5), **notes}
    return Boxes(lo, hi, {name: np.array(note) for name, note in notes.items()})


def pop_one(queue, cutoff=np.inf):
    box = queue.pop(1, cutoff)
    return box.lo[-1, 0], box.hi[-1, 0]


@pytest.mark.parametrize("rule", ["double-heap", "double-heap-50"])
def test_each_removal_is_the_top_of_one_heap_and_leaves_both(rule):
    queue, random, waiting, from_upper = new_queue(rule), np.random.default_rng(1), [], 0
    for _ in range(400):
        lower, upper = random.integers(0, 50, 3), random.integers(50, 100, 3)
        queue.push(nodes(lower, upper))
        waiting += zip(lower, upper, strict=True)
        for _ in range(2):
            assert queue.lower == min(waiting)[0]
            taken = pop_one(queue)
            assert taken in (min(waiting), min(waiting, key=lambda node: node[::-1]))
            from_upper += taken != min(waiting)
            waiting.remove(taken)
    assert len(queue) == len(waiting)
    assert 300 < from_upper < 480


@pytest.mark.parametrize(
    ("rule", "first"),
    [("lower", (0, 10)), ("lower+upper", (1, 3)), ("c3", (4, 4.5)), ("c7", (0, 10))],
)
def test_each_rule_has_its_own_favourite(rule, first):
    queue = new_queue(rule)
    queue.push(nodes([0, 1, 4], [10, 3, 4.5]))
    assert pop_one(queue, cutoff=6) == first


def test_diving_follows_the_better_child():
    queue = new_queue("diving")
    queue.push(nodes([0], [9]))
    queue.push(nodes([5, 4], [9, 9], parent=[0, 0]))
    assert [pop_one(queue)[0] for _ in range(3)] == [4, 0, 5]


def test_the_incumbents_box_gets_the_lower_label():
    boxes = nodes([0, 2], [1, 3])
    favour(boxes, np.array([2.5]), 0.5)
    assert boxes.notes["label"].tolist() == [np.inf, 0.5]


def test_boxes_above_the_cutoff_never_come_back():
    queue = new_queue("lower")
    queue.push(nodes(range(100), [100] * 100))
    assert sorted(queue.pop(30, 20.0).lo[-1]) == list(range(20))
    assert len(queue.pop(30, 20.0)) == 0 and len(queue) == 0


@pytest.mark.parametrize("size", [3, 10, 50])
def test_an_open_node_takes_at_most_three_times_its_box(size):
    queue = new_queue("double-heap", size)
    for _ in range(100):
        queue.push(nodes([0] * 100, [1] * 100, size))
    assert queue.bytes_used / len(queue) <= 3 * 16 * size


def test_a_deep_queue_gives_the_newest_box_and_still_knows_the_least_bound():
    queue = new_queue("lower", 3)
    for lower in (2, 1, 3, 4):
        queue.push(nodes([lower], [9], 3))
    queue.go_deep()
    assert [queue.pop(1, 9.0).lo[-1, 0] for _ in range(2)] == [4, 3] and queue.lower == 1
