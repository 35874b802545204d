"""The error that both `contractors` and `intervalbb` raise for bad input."""


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the place."""
