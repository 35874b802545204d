"""Arrays of intervals that NumPy code can compute with."""
