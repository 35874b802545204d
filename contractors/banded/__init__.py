"""Contractors for square systems whose Jacobian is banded or otherwise sparse."""
