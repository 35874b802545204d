"""Sums of squares over rows of data, for which one small tape runs across the rows."""
