"""The error that commands show without a traceback."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause; the exit is 2."""
