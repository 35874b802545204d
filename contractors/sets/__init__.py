"""Sets that are known through two contractors, and their algebra."""
