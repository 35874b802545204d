"""Checks certificates with exact rationals and Arb. This folder also runs copied out alone."""
