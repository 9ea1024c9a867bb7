"""The one error that users are meant to see."""


class InputError(ValueError):
    """A file or a setting cannot be used. The message names the cause and what to do.

    Examples
    --------
    >>> study.solve("danish", threshold=30)
    Traceback (most recent call last):
    gnssweight.core.errors.InputError: threshold must be a number from 0.5 to 10, not 30.
    """
