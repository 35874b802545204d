"""Sets, each given by a contractor for it and one for its complement, and their algebra."""
