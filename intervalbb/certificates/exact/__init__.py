"""Proves tight claims in the checker's own steps. Only the checker is trusted, and none of this."""
