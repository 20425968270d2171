"""From a query to the rules that a list follows, and to the warnings about it."""

from dataclasses import replace
from itertools import chain

import numpy as np

from ingest.fields import quoted
from models.data.vocabulary import UNKNOWN
from models.lists.rules import Rules
from service.serving.conditions import EQUALITIES, TAG
from service.serving.domains import resolve_domain
from service.serving.item_index import ItemIndex
from service.serving.kept import Kept
from service.serving.names import MAX_WARNINGS, Names
from service.serving.query import Query, Selection

_BUDGET_BYTES = 32 << 20
# Many boosts of one item must not overflow.
_MOST_BOOSTED = 1e12


class Selector:
    """Clients repeat a few filters, so it keeps their masks, for as long as the catalogue stays the same."""

    def __init__(self, items: ItemIndex) -> None:
        self._items = items
        self._rules: Kept[Rules] = Kept(_BUDGET_BYTES)
        self._tags: Kept[Names] = Kept(32)

    def rules(self, query: Query) -> Rules:
        selection = query.selection
        if (rules := self._rules.get(selection)) is None:
            allowed, boost = self._allowed(selection), self._boost(selection)
            size = sum(own.nbytes for own in (allowed, boost) if own is not None) + weight(selection)
            rules = Rules(allowed, None, boost, selection.seen, selection.order)
            self._rules.put(selection, rules, size + 8000)
        return replace(rules, exclude=self._excluded(query)) if query.exclude or query.exclude_in else rules

    def _listed(self, domains: tuple[str, ...]) -> np.ndarray:
        items = self._items
        if not domains:
            return items.listed.copy()
        wanted = {resolve_domain(name, items.domains) for name in domains}
        return items.listed & np.array([name in wanted for name in items.domain_names]).take(items.domain_of)

    def _allowed(self, selection: Selection) -> np.ndarray | None:
        mask = self._listed(selection.domains)
        for condition in selection.conditions:
            mask &= self._items.properties.meeting(condition, len(mask))
        return None if mask.all() else mask

    def _boost(self, selection: Selection) -> np.ndarray | None:
        if not selection.boosts:
            return None
        boost = np.ones(self._items.size)
        for factor, condition in selection.boosts:
            boost[self._items.properties.meeting(condition, len(boost))] *= factor
        return np.asarray(boost.clip(1 / _MOST_BOOSTED, _MOST_BOOSTED), np.float32)

    def _excluded(self, query: Query) -> np.ndarray:
        items = self._items
        pairs = [(resolve_domain(domain, items.domains), item) for domain, item in query.exclude_in]
        pairs += [(domain, item) for domain in items.domain_names for item in query.exclude]
        positions = items.positions(pairs)
        return positions[positions != UNKNOWN]

    def fields(self, query: Query) -> list[str]:
        """The properties to return. Commas separate names, unless a property has them in its own."""
        known = self._items.properties.columns
        names = chain.from_iterable([own] if own in known else own.split(",") for own in query.fields)
        return list(dict.fromkeys(filter(None, map(str.strip, names))))

    def warnings(self, query: Query) -> list[str]:
        """A sentence on each tag that no item of this list could have, and on each field that no item has."""
        properties, selection = self._items.properties, query.selection
        conditions = (*selection.conditions, *(boost.condition for boost in selection.boosts))
        tags = [tag for name, sign, own in conditions if name == TAG and sign in EQUALITIES for tag in own]
        found = []
        if tags:
            known = self._listed_tags(query.domains)
            unknown = [tag for tag in dict.fromkeys(tags) if tag not in known]
            found = [_no_such_tag(tag, known) for tag in unknown[:MAX_WARNINGS]]
        absent = [name for name in self.fields(query) if name not in properties.columns][:MAX_WARNINGS]
        return found + [f"No item has the property {quoted(name)}. {properties.choice()}" for name in absent]

    def _listed_tags(self, domains: tuple[str, ...]) -> Names:
        if (names := self._tags.get(frozenset(domains))) is None:
            column = self._items.properties.columns[TAG]
            used = np.unique(column.codes[self._listed(domains)[column.positions]])
            names = Names(chain.from_iterable(column.values.by_code[code] for code in used.tolist()))
            self._tags.put(frozenset(domains), names, 1)
        return names


def weight(selection: Selection) -> int:
    """About the bytes that a selection holds as a cache's key: a caller may make one long."""
    return 10 * len(repr(selection)) if selection.conditions or selection.boosts or selection.domains else 0


def _no_such_tag(tag: str, known: Names) -> str:
    nearest = known.nearest(tag)
    cure = "None of them has a tag." if nearest is None else f"The nearest that does is {quoted(nearest)}."
    return f"The tag {quoted(tag)} matches no item that this list could hold. {cure}"
