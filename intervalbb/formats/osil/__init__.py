"""The Optimization Services instance language."""
