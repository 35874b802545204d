"""AMPL's .nl files and .sol files."""
