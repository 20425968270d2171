"""Pages of the lists that come from the database."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

T = TypeVar("T")


def page(
    name: str, fetch: Callable[..., Sequence[T]], options: dict[str, Any], render: Callable[[T], Any]
) -> dict[str, Any]:
    """One row more than asked for is fetched, to learn whether another page follows."""
    n, offset = options["n"], options["offset"]
    rows = fetch(limit=n + 1, offset=offset)
    return {"next_offset": offset + n if len(rows) > n else None, name: [render(row) for row in rows[:n]]}
