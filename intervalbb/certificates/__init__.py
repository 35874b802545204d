"""Writes certificates: a second pass, in the checker's arithmetic, proves what a solve found."""
