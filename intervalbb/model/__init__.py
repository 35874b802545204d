"""What a problem is, what can be asked of a run, and what a run returns."""
