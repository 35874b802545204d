"""Bounds for a star: a few shared variables, the hub, and many small leaves around them."""
