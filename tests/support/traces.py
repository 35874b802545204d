"""Traces of small functions, for the tests."""

import numpy as np

from contractors.expressions.c_domains import Operand
from contractors.expressions.graph import Graph
from contractors.expressions.show import show
from contractors.expressions.tracing import Checked

MATRIX = np.array([[2.0, -1, 0.5], [0, 3, 1], [1, 1, -2]])


def variables(size=3, lo=-2.0, hi=2.0):
    graph = Graph()
    nodes = [graph.variable(f"x{k}") for k in range(size)]
    return graph, [np.array(nodes)], dict.fromkeys(nodes, Operand(lo, hi))


def checked(function, worst=0, **box):
    graph, inputs, sides = variables(**box)
    return graph, Checked(graph, function, inputs, sides).values(worst)


def shown(function, **box):
    graph, nodes = checked(function, **box)
    return show(graph, int(nodes), 1000)
