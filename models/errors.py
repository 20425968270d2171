"""Errors whose message is meant for the user: it names the cause and the cure."""


class RankfillError(Exception):
    """Bad data or a failed job. Commands print the message and exit with status 1."""


class UsageError(RankfillError, ValueError):
    """An option or argument that cannot be right. Commands exit with status 2."""


class FitError(RankfillError):
    """A fit that went numerically wrong, or had nothing to work on."""


class ModelFormatError(RankfillError):
    """Bytes that are not a whole model in a format that this release reads."""
