"""The one pipeline that every search takes, from a model to a result."""
