"""Other questions than the least value of a function, answered by the same search."""
