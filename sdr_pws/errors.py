"""The one exception that callers are meant to catch."""


class InputError(Exception):
    """A recording, radio, file or option that cannot be used. The message is one line: the cause, then the cure."""
