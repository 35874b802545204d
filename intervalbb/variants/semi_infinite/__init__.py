"""Minimization under constraints that hold for every value of some parameters."""
