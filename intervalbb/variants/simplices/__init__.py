"""Branch and bound on simplices."""
