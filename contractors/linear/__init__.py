"""Linear relaxations, the simplex method, and bounds that survive rounding."""
