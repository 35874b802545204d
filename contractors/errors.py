"""The errors that both packages raise for bad input."""


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the place."""
