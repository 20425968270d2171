"""What a caller asks of a list."""

from dataclasses import dataclass, field
from typing import NamedTuple

from models.lists.rules import Seen, parse_seen
from service.serving.conditions import TAG, Boost, Cap, Condition, parse_boost, parse_cap, parse_condition
from service.serving.errors import Invalid

DEFAULT_LENGTH = 10
MAX_LENGTH = 1000
MAX_OFFSET = 2**31 - 1
MAX_RULES = 50
LEADING = 64
"""So many items of a list are kept."""
ORDERS = ("best", "rating")
FALLBACKS = ("popular",)


class Selection(NamedTuple):
    """The part of a query that decides which items a list holds, and in what order."""

    domains: tuple[str, ...]
    conditions: tuple[Condition, ...]
    boosts: tuple[Boost, ...]
    seen: Seen
    order: str


@dataclass(frozen=True)
class Query:
    """A page of a list, and its rules. An item passes if it is in any of `domains` and has any of `tags`.

    `exclude` holds item ids to leave out in every domain, and `exclude_in` holds (domain, item) pairs.
    `seen`, `filters`, `boosts` and `max_per` are written as over HTTP. With no `n`, the page has no end.
    """

    n: int | None = DEFAULT_LENGTH
    offset: int = 0
    domains: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    exclude_in: tuple[tuple[str, str], ...] = ()
    order: str = "best"
    explain: bool = False
    #: With "popular", a list is still given while the database is away.
    fallback: str | None = None
    #: By default, a ranking of given items includes those that the user has seen, and no other list does.
    seen: str | None = None
    filters: tuple[str, ...] = ()
    boosts: tuple[str, ...] = ()
    max_per: tuple[str, ...] = ()
    fields: tuple[str, ...] = ()

    selection: Selection = field(init=False, repr=False, compare=False)
    caps: tuple[Cap, ...] = field(init=False, repr=False, compare=False)
    #: Whether the page can be cut from the `LEADING` items of its selection.
    plain: bool = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.n is not None and not 1 <= self.n <= MAX_LENGTH:
            raise Invalid(f"A list holds 1 to {MAX_LENGTH:,} items, not {self.n}. Get more with an offset.")
        if not 0 <= self.offset <= MAX_OFFSET:
            raise Invalid(f"The offset must be from 0 to {MAX_OFFSET:,}, not {self.offset}.")
        if self.order not in ORDERS:
            raise Invalid(f"The order must be {' or '.join(ORDERS)}, not {self.order!r}.")
        if self.fallback not in (None, *FALLBACKS):
            raise Invalid(f"The fallback must be {' or '.join(FALLBACKS)}, not {self.fallback!r}.")
        if (count := len(self.filters) + len(self.boosts) + len(self.max_per)) > MAX_RULES:
            raise Invalid(f"A list takes {MAX_RULES} filters, boosts and max_per in all, not {count:,}.")
        conditions = [Condition(TAG, "=", self.tags)] if self.tags else []
        conditions += map(parse_condition, self.filters)
        boosts, seen = tuple(map(parse_boost, self.boosts)), parse_seen(self.seen or "exclude")
        object.__setattr__(
            self, "selection", Selection(self.domains, (*conditions,), boosts, seen, self.order)
        )
        object.__setattr__(self, "caps", tuple(map(parse_cap, self.max_per)))
        short = self.n is not None and self.offset + self.n < LEADING
        special = self.max_per or self.explain or self.exclude or self.exclude_in
        object.__setattr__(self, "plain", short and not special)
