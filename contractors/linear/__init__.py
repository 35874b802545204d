"""Linear relaxations, the simplex method, and LP bounds that are safe against rounding."""
