"""Which exceptions are the user's or the machine's doing, and what to say about them."""

import sys

from models.errors import RankfillError

_DRIVERS = {
    "sqlite3": "Check that you can write to its file and folder. It is rankfill.db in the working folder, "
    "unless RANKFILL_DATABASE_URL or DATABASE_URL names another.",
    "psycopg": "Check that it is running, and that RANKFILL_DATABASE_URL or DATABASE_URL names it.",
}


def explain(error: BaseException) -> str | None:
    """A message that names the cause and the cure, or None for a fault of our own."""
    if isinstance(error, RankfillError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Use a larger machine, a lower --rank, or a cluster with --scheduler."
    if isinstance(error, OSError):
        place = f": {error.filename}" if error.filename else ""
        return f"{error.strerror or error}{place}."
    # SQLAlchemy's own text holds the statement; the driver's holds only the cause.
    cause = getattr(error, "orig", error)
    for name, cure in _DRIVERS.items():
        # A driver that was never imported raised nothing, and importing it here would slow every failure.
        driver = sys.modules.get(name)
        if driver and isinstance(cause, driver.Error) and not isinstance(cause, driver.IntegrityError):
            reason = (str(cause).strip() or type(cause).__name__).splitlines()[0].rstrip(".")
            return f"The database can't be used: {reason}. {cure}"
    return None
