"""Pareto fronts: the best trade-offs between several objectives."""
