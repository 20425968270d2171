"""Why a request has no answer. Each message names the cause and the cure."""

from ingest.fields import quoted
from models.errors import RankfillError, UsageError

UNTRAINED = "There is no model yet. Load data with `rankfill ingest SOURCE`, then run `rankfill train`."
BUSY = "The database is busy with a long write, such as an ingest. Try again shortly."


class Invalid(UsageError):
    """A well-formed request that cannot be right, such as one for a domain that does not exist."""


class NotFound(RankfillError):
    """A user, item, rating or model that is not there."""


class Unavailable(RankfillError):
    """The service cannot answer now, but will once the cause is gone."""


class NoModel(Unavailable):
    """No model has been trained, or none can be read."""


def unknown_item(domain: str, item: str) -> NotFound:
    return NotFound(f"There is no item {quoted(item)} in the domain {quoted(domain)}. Search with /items?q=")
