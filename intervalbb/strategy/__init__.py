"""Choices that affect only speed: where to split, which box is next, when a step runs."""
