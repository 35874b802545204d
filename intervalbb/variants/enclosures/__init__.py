"""Enclosures of expressions and their derivatives, on one box or on many."""
