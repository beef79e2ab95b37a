"""Why broadcast data cannot be read or written."""


class CbsError(ValueError):
    """A body, area or trigger that breaks its format. The message is a clause that a user can read."""
