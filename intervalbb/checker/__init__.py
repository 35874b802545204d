"""Checks certificates with exact rationals and Arb. A copy of this folder runs on its own."""
