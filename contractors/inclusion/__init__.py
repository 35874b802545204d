"""Inclusion functions: enclosures of an expression's range on a box."""
