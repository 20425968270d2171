"""Which exceptions are the user's or the machine's doing, and what to say about them."""

import sys

from models.errors import RankfillError


def explain(error: BaseException) -> str | None:
    """A message that names the cause and the cure, or None for a fault of our own."""
    if isinstance(error, RankfillError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use a larger machine, a lower --rank, or a cluster with --scheduler."
    if isinstance(error, OSError):
        place = f": {error.filename}" if error.filename else ""
        return f"{error.strerror or error}{place}."
    if reason := _database_reason(error):
        return (
            f"The database can't be used: {reason}. "
            "Check that it is running and that RANKFILL_DATABASE_URL names it."
        )
    return None


def _database_reason(error: BaseException) -> str | None:
    # A driver that was never imported raised nothing, and importing one here would slow every failure.
    drivers = tuple(sys.modules[name].Error for name in ("sqlite3", "psycopg") if name in sys.modules)
    # SQLAlchemy's own text holds the statement and its values; the driver's holds only the cause.
    cause = getattr(error, "orig", error)
    if not isinstance(cause, drivers):
        return None
    return (str(cause).strip() or type(cause).__name__).splitlines()[0].rstrip(".")
