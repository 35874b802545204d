"""Reductions of a model that keep its optimum, and the way back to its variables."""
