"""Optima, minimizers and roots to any number of proved digits."""
