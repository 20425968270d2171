"""What a model keeps for its lists."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, cast

from models.lists.interest import Interest
from models.lists.new_items.model import NewItems
from models.lists.ranker import Head
from models.lists.sources.als import ImplicitAls
from models.lists.sources.base import Source
from models.lists.sources.text import TextNeighbours
from models.lists.sources.trends import Trends
from models.lists.together import Together

Order = Literal["time", "last", "random"]
"""What lists are trained for: the time to come, each user's next item whenever that is, or no order."""


@dataclass(frozen=True, eq=False)
class ListModel:
    """With no `heads`, as in model format 1, every list is in the order of the base score."""

    order: Order
    interest: Interest
    sources: dict[str, Source]
    heads: dict[str, Head] = field(default_factory=dict)
    together: Together | None = None
    liking_power: float = 1.5
    """Above 1, because the chance of taking overstates the differences among the likeliest items."""
    new_items: NewItems | None = None

    @property
    def als(self) -> ImplicitAls:
        return cast(ImplicitAls, self.sources["als"])

    @property
    def trends(self) -> Trends:
        """Every model has them, since events with times may come in after it was trained."""
        return cast(Trends, self.sources["trends"])

    @property
    def text(self) -> TextNeighbours | None:
        return cast(TextNeighbours | None, self.sources.get("text"))

    @cached_property
    def ranked(self) -> dict[str, Source]:
        """The sources that the ranker reads, in the order of its columns."""
        ordered = self.order != "random"
        return {name: source for name, source in self.sources.items() if ordered or not source.ordered}

    @cached_property
    def own_columns(self) -> dict[str, slice]:
        """Each of those sources' columns, for the items that the user has had."""
        found, start = {}, 0
        for name, source in self.ranked.items():
            found[name] = slice(start, start := start + len(source.priors))
        return found

    @cached_property
    def columns(self) -> dict[str, slice]:
        """The same for proposed items, which the last sources do not score."""
        return {name: own for name, own in self.own_columns.items() if not self.ranked[name].repeats}
