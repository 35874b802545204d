"""Bounds by dynamic programming, for models whose terms share few variables."""
