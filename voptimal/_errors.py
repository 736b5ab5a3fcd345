"""The exceptions that voptimal raises."""


class Error(Exception):
    """The base of every exception that voptimal raises."""

    __module__ = "voptimal"


class InputError(Error, ValueError):
    """A column or an option is not one that the call can take."""

    __module__ = "voptimal"


class LimitError(Error):
    """An exact answer would pass a documented limit on work or memory."""

    __module__ = "voptimal"
