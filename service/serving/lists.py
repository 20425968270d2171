"""Each kind of list, from one view and one user's ranking to a page."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ingest.store.live import Head
from models.data.vocabulary import UNKNOWN
from models.lists import common
from models.lists.ranking import Ranking
from models.lists.rules import Rules, Scored
from models.rating.model import Profile
from service.serving import rows
from service.serving.pages import Page, cut, page_of
from service.serving.query import LEADING, Query
from service.serving.rows import Row
from service.serving.selector import weight
from service.serving.view import Leading, View

_LEADING_BYTES = 2400
_TRENDING = "trending"

Top = Callable[[int, Rules], Scored]
Related = Callable[[View, int, int, Rules], Scored]
"""From an item's position to the first so many that go with it."""


class Listing(NamedTuple):
    """A page of a user's list, before it is rows."""

    view: View
    basis: str
    profile: Profile | None
    page: Page
    ranking: Ranking | None = None

    def answer(self, user: str | None, query: Query) -> Row:
        view, basis, profile, (items, scores, next_offset), ranking = self
        listed = rows.recommendation_rows(view, profile, items, scores)
        if query.explain and ranking is not None:
            rows.add_reasons(view, ranking, items, query.selection.seen != "exclude", listed)
        answer = {"user": user, "model": view.id, "basis": basis, "next_offset": next_offset, "items": listed}
        return rows.finished(view, query, items, answer)


def basis(view: View, ranking: Ranking, domains: Sequence[str]) -> str:
    """A list that spans domains is personal if the user has a history in any of them."""
    return view.pipeline.basis(ranking, [view.model.catalog.domain_index(name) for name in domains])


def _without(rules: Rules, items: np.ndarray | None) -> Rules:
    if items is None or not len(items):
        return rules
    return replace(rules, exclude=items if rules.exclude is None else np.concatenate([rules.exclude, items]))


def _page(view: View, query: Query, top: Top, closed: np.ndarray | None = None) -> Page:
    rules = _without(view.selector.rules(query), closed)
    return page_of(lambda n, barred: top(n, _without(rules, barred)), query, view.items.properties)


def personal(view: View, ranking: Ranking, query: Query) -> Listing:
    page = _page(view, query, partial(view.pipeline.top, ranking))
    return Listing(view, basis(view, ranking, query.domains), ranking.history.profile, page, ranking)


def leading(view: View, head: Head, ranking: Ranking, query: Query) -> Listing:
    """The same for a plain query. The list's first items are kept for the user's next one."""
    found = view.pipeline.top(ranking, LEADING, view.selector.rules(query))
    own = Leading(head.user_revision, basis(view, ranking, query.domains), ranking.history.profile, found)
    kept = _keep(view, head.user_key, query, own)
    return Listing(view, kept.basis, kept.profile, cut(kept.found, query))


def _keep(view: View, owner: int | str, query: Query, own: Leading) -> Leading:
    # Copies, since a slice would keep all the candidates in memory.
    kept = own._replace(found=(own.found[0].astype(np.intp), own.found[1].copy()))
    return view.leading.put((owner, query.selection), kept, _LEADING_BYTES + weight(query.selection))


def trending(view: View, ranking: Ranking, query: Query) -> Row:
    closed, top = ranking.history.closed(query.selection.seen), partial(common.trending, view.pipeline)
    if len(closed) or not query.plain:
        page = _page(view, query, top, closed)
    else:
        if (kept := view.leading.get((_TRENDING, query.selection))) is None:
            kept = _keep(
                view, _TRENDING, query, Leading(0, "", None, top(LEADING, view.selector.rules(query)))
            )
        page = cut(kept.found, query)
    answer = Listing(view, "popular", ranking.history.profile, page).answer(None, query)
    del answer["user"]
    return answer


def similar(view: View, item: int, n: int, rules: Rules) -> Scored:
    return view.model.similarity.similar(view.pipeline, item, n, rules)


def together(view: View, item: int, n: int, rules: Rules) -> Scored:
    return common.together(view.pipeline, item, n, rules)


def popular_instead(view: View, item: int, n: int, rules: Rules) -> Scored:
    """An unknown user's list, with scores of 0."""
    items, _ = view.pipeline.top(view.lists.nobody, n, _without(rules, np.array([item] * (item != UNKNOWN))))
    return items, np.zeros(len(items))


def related(view: View, find: Related, ranking: Ranking, domain: str, item: str, query: Query) -> Row:
    """The items that go with one: of its own domain, unless the query names others."""
    query, position = (
        query if query.domains else replace(query, domains=(domain,)),
        view.items.position(domain, item),
    )

    def top(n: int, rules: Rules) -> Scored:
        if position == UNKNOWN and find is not popular_instead:
            return np.empty(0, np.intp), np.empty(0)
        return find(view, position, n, rules)

    items, scores, next_offset = _page(view, query, top, ranking.history.closed(query.selection.seen))
    answer: Row = {"item": item, "domain": domain, "model": view.id}
    answer |= {"basis": "popular"} if find is popular_instead else {}
    answer |= {"next_offset": next_offset, "items": rows.related_rows(view, items, scores)}
    return rows.finished(view, query, items, answer)


def ranked(
    view: View, ranking: Ranking, user: str | None, domain: str, ids: Sequence[str], query: Query
) -> Row:
    """Given items, best first. Those that are unknown, hidden or deleted come last, in the order given."""
    index, ids, history = view.items, list(dict.fromkeys(ids)), ranking.history
    positions = index.positions((domain, item) for item in ids).astype(np.intp)
    known = (positions != UNKNOWN) & index.listed[positions]
    rules = view.selector.rules(query)
    if query.seen not in (None, "include"):
        rules = _without(rules, history.closed(query.selection.seen))
    items, scores = view.pipeline.order(ranking, positions[known], rules)
    # The others take positions past the catalogue's. They have no properties, and so meet only `!=`.
    excluded = {*query.exclude, *(item for own, item in query.exclude_in if own == domain)}
    pass_filters = all(condition.operator == "!=" for condition in query.selection.conditions)
    others = [at for at in np.flatnonzero(~known).tolist() if pass_filters and ids[at] not in excluded]
    lowest = float(scores.min(initial=0))
    items = np.append(items, np.array(others, np.intp) + index.size)
    scores = np.append(scores, np.full(len(others), lowest))

    def lister(n: int, barred: np.ndarray | None) -> Scored:
        kept = slice(None) if barred is None else np.isin(items, barred, invert=True)
        return items[kept][:n], scores[kept][:n]

    page = page_of(lister, query, index.properties)
    listed = page.items < index.size
    own = rows.recommendation_rows(view, history.profile, page.items[listed], page.scores[listed])
    if query.explain:
        rows.add_reasons(view, ranking, page.items[listed], True, own)
    unknown = [ids[at] for at in (page.items[~listed] - index.size).tolist()]
    for row in rows.unknown_rows(view, history, domain, unknown, lowest) if unknown else ():
        own.append(row | {"because": []} if query.explain else row)
    answer = {"user": user, "model": view.id, "basis": basis(view, ranking, [domain])}
    return rows.finished(view, query, page.items, answer | {"next_offset": page.next_offset, "items": own})
