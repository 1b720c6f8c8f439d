"""The one exception that users are meant to read."""


class RadiomapError(ValueError):
    """A refusal. Its message names the cause and the remedy, and needs no traceback."""
