"""Minimization of a function that can only be called."""
