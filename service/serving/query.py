"""What a caller asks of a list."""

from dataclasses import dataclass

from service.serving.errors import Invalid

DEFAULT_LENGTH = 10
MAX_LENGTH = 1000
MAX_OFFSET = 2**31 - 1
ORDERS = ("best", "rating")
FALLBACKS = ("popular",)


@dataclass(frozen=True)
class Query:
    """A page of a list, and its filters. An item passes if it is in any of `domains` and has any of `tags`.

    `exclude` holds item ids to leave out in every domain, and `exclude_in` holds (domain, item) pairs.
    """

    n: int = DEFAULT_LENGTH
    offset: int = 0
    domains: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    exclude_in: tuple[tuple[str, str], ...] = ()
    order: str = "best"
    explain: bool = False
    #: With "popular", a list is still given while the database is away.
    fallback: str | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.n <= MAX_LENGTH:
            raise Invalid(f"A list holds 1 to {MAX_LENGTH:,} items, not {self.n}. Get more with an offset.")
        if not 0 <= self.offset <= MAX_OFFSET:
            raise Invalid(f"The offset must be from 0 to {MAX_OFFSET:,}, not {self.offset}.")
        if self.order not in ORDERS:
            raise Invalid(f"The order must be {' or '.join(ORDERS)}, not {self.order!r}.")
        if self.fallback not in (None, *FALLBACKS):
            raise Invalid(f"The fallback must be {' or '.join(FALLBACKS)}, not {self.fallback!r}.")

    def next_offset(self, found: int) -> int | None:
        """Where the next page starts, given how many items a search for `n + 1` of them found."""
        return self.offset + self.n if found > self.n else None
