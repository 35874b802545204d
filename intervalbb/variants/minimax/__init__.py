"""The least, over x, of the greatest value over y."""
