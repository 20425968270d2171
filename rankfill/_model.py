"""A fitted model, whose answers are DataFrames."""

import os
import warnings
from collections.abc import Iterable
from copy import deepcopy
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from ingest.export.files import replacing
from rankfill._arguments import Id, Rows, Rules, Texts, an_id, frame_of, query, records, several
from service.serving.memory import MemoryRecommender
from service.serving.query import Query

_ESTIMATES = ["predicted_rating", "low", "high"]
_LISTED = ["item", "domain", "title", "score", *_ESTIMATES]
_RELATED = ["item", "domain", "title", "tags", "hidden", "score"]


class Model:
    """Recommends, predicts and finds related items. Get one from `fit` or `load`.

    A list is a DataFrame with the fields of the HTTP API, best first. Its `attrs` hold the reply's other
    fields, such as `basis` and `next_offset`. Ids come back as text, and 196 means "196". Where a domain
    has no ratings, `predicted_rating`, `low` and `high` are NaN.

    Every list takes `n`, its length, which is up to 1,000 or None for all, and these rules as keywords. All
    but the first two take one value or several.

        offset: Skip so many places.
        seen: "exclude" leaves out all that the user has rated or touched, and "include" allows it.
            "exclude:purchase,cart" leaves out only those kinds, and rated items.
        tag: Only items with any of these tags.
        filter: Conditions that each item meets, such as "price<50" or "brand=Acme|Bolt".
        boost: Factors for the scores of some items, such as "2:brand=Acme".
        max_per: At most so many items with one value, such as "brand:2".
        fields: Properties to return, in the column `properties`.
        exclude: Items to leave out.
    """

    def __init__(self, recommender: MemoryRecommender) -> None:
        self._recommender = recommender

    def __repr__(self) -> str:
        model = self._recommender.model().model
        users, items = model.catalog.shape
        return f"<rankfill.Model {model.summary['method']}: {users:,} users, {items:,} items>"

    @property
    def summary(self) -> dict[str, Any]:
        """What the fit chose, such as the rank and the weight of each kind of event."""
        return deepcopy(self._recommender.model().model.summary)

    def recommend(
        self,
        user: Id | Iterable[Id] | None = None,
        n: int | None = 10,
        *,
        ratings: Rows = (),
        events: Rows = (),
        domain: Texts = None,
        order: str = "best",
        explain: bool = False,
        **rules: Unpack[Rules],
    ) -> pd.DataFrame:
        """The list of a user, of several, or of a visitor.

        Args:
            user: An id. An unknown user gets what most people take. With several, the lists follow one
                another, and have a column `user`.
            ratings: A visitor's, in place of a user: a DataFrame, dictionaries or (item, rating) pairs.
            events: A visitor's session or cart, oldest first: the same, (item, kind) pairs or bare items.
            domain: Only these domains.
            order: "best", or "rating" to sort by predicted rating alone.
            explain: Add `because`: the user's ratings and events that raised each item most.

        Returns:
            `item`, `domain`, `title`, `score`, and `predicted_rating` with its 80% interval, `low` to `high`.
        """
        asked = query(n, rules, domain, order, explain)
        rated, logged = frame_of(ratings, ("item", "rating")), frame_of(events, ("item", "kind"))
        if user is None:
            answer = self._recommender.recommend_visitor(
                records(rated, ("item", "rating"), ("domain", "time")),
                asked,
                records(logged, ("item",), ("kind", "domain", "time")),
            )
        elif len(rated) or len(logged):
            raise TypeError("Give a user, or a visitor's ratings and events, but not both.")
        elif isinstance(user, Iterable) and several(user):
            answers = [self._recommender.recommend(an_id(own, "user"), asked) for own in user]
            rows = [{"user": own["user"], **row} for own in answers for row in own["items"]]
            notes = answers[0].get("warnings", ()) if answers else ()
            return _frame({"items": rows, "warnings": notes}, ["user", *_LISTED], asked)
        else:
            answer = self._recommender.recommend(an_id(user, "user"), asked)
        return _frame(answer, _LISTED, asked)

    def rank(
        self,
        user: Id | None,
        items: Iterable[Id],
        n: int | None = None,
        *,
        domain: str | None = None,
        order: str = "best",
        explain: bool = False,
        **rules: Unpack[Rules],
    ) -> pd.DataFrame:
        """Order given items of one domain for a user: a search result or a category page.

        Returns:
            All of them, seen or not, as `recommend` gives items. Unknown and hidden ones come last.
        """
        ids = [an_id(item, "item") for item in (items if several(items) else [items])]
        asked = query(n, rules, None, order, explain)
        return _frame(self._recommender.rank(_user(user), ids, domain, asked), _LISTED, asked)

    def trending(
        self, n: int | None = 10, *, domain: Texts = None, user: Id | None = None, **rules: Unpack[Rules]
    ) -> pd.DataFrame:
        """What is rising at the end of the data, as `recommend` gives items, less what `user` has seen."""
        asked = query(n, rules, domain)
        return _frame(self._recommender.trending(asked, _user(user)), _LISTED, asked)

    def similar(
        self,
        item: Id,
        n: int | None = 10,
        *,
        domain: str | None = None,
        user: Id | None = None,
        **rules: Unpack[Rules],
    ) -> pd.DataFrame:
        """The items most like this one.

        Args:
            domain: The item's, if there are several. The list is of the same one.
            user: Leave out what they have seen.

        Returns:
            `item`, `domain`, `title`, `tags`, `hidden` and `score`, the similarity.
        """
        asked = query(n, rules)
        return _frame(
            self._recommender.similar(domain, an_id(item, "item"), asked, _user(user)), _RELATED, asked
        )

    def together(
        self,
        item: Id,
        n: int | None = 10,
        *,
        domain: str | None = None,
        user: Id | None = None,
        **rules: Unpack[Rules],
    ) -> pd.DataFrame:
        """What people take in the same order or sitting as this item, as for `similar`. It may be empty."""
        asked = query(n, rules)
        return _frame(
            self._recommender.together(domain, an_id(item, "item"), asked, _user(user)), _RELATED, asked
        )

    def predict(self, pairs: Rows) -> pd.DataFrame:
        """Predict ratings. Unknown users and items get answers too.

        Args:
            pairs: A DataFrame, dictionaries or tuples of user and item, perhaps with a domain and a time.
                With a time, the user's ratings from around then count for more.

        Returns:
            A copy of the pairs, with `predicted_rating`, its 80% interval `low` to `high`, and `basis`.
        """
        frame = frame_of(pairs, ("user", "item", "domain", "time"))
        rows = self._recommender.predict(records(frame, ("user", "item"), ("domain", "time")))["predictions"]
        found = pd.DataFrame(rows, columns=[*_ESTIMATES, "basis"]).astype(dict.fromkeys(_ESTIMATES, float))
        return frame.assign(**{name: found[name].to_numpy() for name in found.columns})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file for `load`, whole or not at all. It holds every user's ratings and events."""
        with replacing(Path(path), "path") as file:
            self._recommender.write(file)


def load(path: str | os.PathLike[str]) -> Model:
    """The model that `Model.save` wrote to this path. It holds no pickle, so reading it runs no code."""
    return Model(MemoryRecommender.read(Path(path).read_bytes()))


def _user(user: Id | None) -> str | None:
    return None if user is None else an_id(user, "user")


def _frame(answer: dict[str, Any], columns: list[str], asked: Query) -> pd.DataFrame:
    for warning in answer.pop("warnings", ()):
        warnings.warn(warning, stacklevel=3)
    columns = [*columns, *["because"] * asked.explain, *["properties"] * bool(asked.fields)]
    frame = pd.DataFrame(answer.pop("items"), columns=columns)
    frame = frame.astype({name: float for name in ("score", *_ESTIMATES) if name in columns})
    frame.attrs = {name: value for name, value in answer.items() if name != "model"}
    return frame
