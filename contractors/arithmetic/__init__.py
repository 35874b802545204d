"""Outward-rounded arithmetic on batches of intervals."""
