"""Bilevel problems: a leader moves first, and a follower replies with a global minimizer."""
