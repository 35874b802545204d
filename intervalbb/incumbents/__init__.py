"""Finding good points, and proving them feasible."""
