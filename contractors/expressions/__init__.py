"""Expressions: the operator table, the shared graph and the flat tape."""
