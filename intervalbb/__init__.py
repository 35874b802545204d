"""Global optimization with proved bounds."""
