"""The exceptions that Tellurix raises on purpose."""


class InputError(ValueError):
    """Something that the user gave cannot be used.

    The message is shown as it is, with no traceback: it names the file or setting, the place,
    and the remedy.
    """


class Cancelled(Exception):
    """The run was cancelled while it was working."""
