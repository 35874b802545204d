"""All solutions of a system of equations."""
