"""Text as a source: the items whose title, description and tags are most like those of the history's."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from models.lists.history import FEW, LAST, LONG
from models.lists.news import NewItem, News
from models.lists.sources.item_table import ItemTable
from models.text.index import TermIndex
from models.text.rows import Rows
from models.text.terms import Text

if TYPE_CHECKING:
    from models.lists.log.log import Log

MOST_POSTED = 10_000
"""The text of only so many of the latest posted items is read before the next training."""
_QUERIES = 256


@dataclass(frozen=True, eq=False)
class Posted:
    """The items that are newer than the model, the first of which has the position `first`."""

    first: int
    texts: Sequence[NewItem]
    neighbours: Rows
    """Among the model's items."""
    vectors: Rows

    def alike(self, item: int) -> tuple[np.ndarray, np.ndarray]:
        """The posted items that share a term with one of them, and their cosines."""
        terms, postings = self._postings
        own = self.vectors.part(item - self.first, item - self.first + 1)
        items, weights, lengths = postings.read(np.searchsorted(terms, own.columns))
        cosines = np.bincount(items, weights * own.weights.repeat(lengths))
        return np.flatnonzero(cosines) + self.first, cosines[cosines > 0]

    @cached_property
    def _postings(self) -> tuple[np.ndarray, Rows]:
        terms, columns = np.unique(self.vectors.columns, return_inverse=True)
        return terms, replace(self.vectors, columns=columns).transposed(len(terms), len(self.vectors))


@dataclass(frozen=True, eq=False)
class TextNeighbours(ItemTable):
    """The table holds each item's cosines with its nearest items. The ranker sees those that were `taken`."""

    taken: np.ndarray
    index: TermIndex

    priors, weightings, depth, quotas = (0.1, 0.1, 0.1), (LAST, FEW, LONG), 24, {FEW: 20}

    @classmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self | None:
        """The text is the same at every cut, so it is searched once, before the first."""
        return earlier and replace(earlier, taken=(log.item_weights > 0).astype(np.uint8))

    @property
    def posted(self) -> Posted | None:
        return None

    def neighbours(self, of: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As `rows`, but with the neighbours that nobody has taken."""
        items, weights, lengths = self.table.read(of)
        if self.posted is None or not len(newer := np.flatnonzero(of >= self.posted.first)):
            return items, weights, lengths
        more, theirs, sizes = self.posted.neighbours.read(of[newer] - self.posted.first)
        places = lengths.cumsum()[newer].repeat(sizes)
        lengths[newer] = sizes
        return np.insert(items, places, more), np.insert(weights, places, theirs), lengths

    def rows(self, of: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        items, weights, lengths = self.neighbours(of)
        items = items.astype(np.intp)
        return items, weights * weights * self.taken.take(items), lengths

    def updated(self, news: News) -> "TextNeighbours":
        if not news.items:
            return self
        stored = {field.name: getattr(self, field.name) for field in fields(self)}
        return _WithPosted(**stored, newer=self._reader.read(news.items))

    @cached_property
    def _reader(self) -> "_Reader":
        return _Reader(self.index)


@dataclass(frozen=True, eq=False)
class _WithPosted(TextNeighbours):
    newer: Posted

    @property
    def posted(self) -> Posted:
        return self.newer


class _Reader:
    """Searches for each posted item once, although the news bring all of them each time."""

    def __init__(self, index: TermIndex) -> None:
        self._index = index
        self._last = Posted(len(index.groups), [], Rows.stacked([]), Rows.stacked([]))

    def read(self, items: Sequence[NewItem]) -> Posted:
        index, last, texts = self._index, self._last, list(items[-MOST_POSTED:])
        first = len(index.groups) + len(items) - len(texts)
        if first == last.first and texts == last.texts:
            return last
        places = {_text(item): place for place, item in enumerate(last.texts)}
        wanted = [_text(item) for item in texts]
        unread = [text for text in dict.fromkeys(wanted) if text not in places]
        places |= {text: place for place, text in enumerate(unread, len(last.texts))}
        vectors = [index.vectors(unread[at : at + _QUERIES]) for at in range(0, len(unread), _QUERIES)]
        neighbours = [index.cosines(own).strongest(index.groups, index.widths) for own in vectors]
        order = np.array([places[text] for text in wanted])
        self._last = found = Posted(
            first,
            texts,
            Rows.stacked([last.neighbours, *neighbours]).take(order),
            Rows.stacked([last.vectors, *vectors]).take(order),
        )
        return found


def _text(item: NewItem) -> Text:
    return Text(item.title, item.description, tuple(item.tags))
