"""Fit the sources before each cut, learn the ranker from what came after, then fit the sources on all."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.data.catalog import Catalog
from models.data.interactions import Interactions
from models.linalg.memory import release_freed_memory
from models.linalg.sparse import Sparse
from models.lists.interest import Interest
from models.lists.log.als import Factors
from models.lists.log.log import Log
from models.lists.log.together import taken_together
from models.lists.model import ListModel, Order
from models.lists.ranker import COLD, LATER, NEXT
from models.lists.sources.als import ImplicitAls
from models.lists.sources.base import Source
from models.lists.sources.table import SOURCES
from models.lists.sources.trends import Trends
from models.lists.together import Together
from models.lists.training.cuts import Timeline, timeline
from models.lists.training.examples import Example, examples
from models.lists.training.heads import fit_heads, source_shares
from models.lists.training.new_items import fit_new_items, text_source
from models.lists.training.queries import Queries
from models.lists.training.weights import learn_interest
from models.options import Progress

_WORTH = {NEXT: 9000, LATER: 4800, COLD: 600}
"""About how many queries with one label each are gathered for each head, over all the cuts."""
_LEAST_EFFORT, _FULL_EFFORT_ROWS = 0.1, {NEXT: 180_000, LATER: 80_000, COLD: 80_000}
"""A smaller log gets that share of them, since more would only ask about the same few users again."""
_LONG_LOG = 2_000_000
REPEAT_SHARE = 0.005
"""Buying again is learned where at least this share of a user's items are taken twice."""


@dataclass(frozen=True)
class Backtest:
    """Lists that know nothing of `after`, not even through a choice."""

    lists: ListModel
    before: Interactions
    after: Interactions


@dataclass(frozen=True)
class ListFit:
    lists: ListModel
    users: np.ndarray
    """The users' implicit ALS factors."""
    summary: dict[str, Any]


class _Fitter:
    """Fits the sources on ever more of a timeline. Each fit starts from the last, which saw no later row."""

    def __init__(self, line: Timeline, seed: int, place: Callable[[Sparse], Sparse]) -> None:
        self._line, self._seed, self._place = line, seed, place
        self.interest = Interest.even(line.rows.catalog, line.rows)
        self._factors: Factors | None = None
        self._sources: dict[str, Source] = {}

    def start_from(self, name: str, source: Source) -> None:
        self._sources[name] = source

    def shown(self, rows: Interactions) -> np.ndarray:
        return self.interest.weigh(rows.catalog.item_domain[rows.item], rows.rating, rows.kind, rows.kinds)

    def make_room(self) -> None:
        """For a step that needs arrays as long as the log. On a short log that is not worth its time."""
        if len(self._line.rows) > _LONG_LOG:
            release_freed_memory()

    def log(self, cut: float) -> Log:
        self.make_room()
        line = self._line
        rows = line.rows if np.isinf(cut) else line.part(line.when < cut)
        now = line.now if np.isinf(cut) or rows.time is None else float(rows.time.max())
        log = Log(rows, self.shown(rows), now, self._seed, self._place, self._factors)
        self._factors = log.factors
        return log

    def lists(self, log: Log) -> ListModel:
        earlier, self._sources = self._sources, {}
        for name, kind in SOURCES.items():
            needed = self._line.order != "random" or not kind.ordered or kind is Trends
            if needed and (source := kind.fit(log, earlier.pop(name, None))) is not None:
                self._sources[name] = source
                self.make_room()
        return ListModel(self._line.order, self.interest, dict(self._sources))


def fit_lists(
    rows: Interactions,
    order: Order,
    seed: int,
    place: Callable[[Sparse], Sparse],
    progress: Progress,
    backtest: Callable[[Backtest], None] | None = None,
    text_model: str | None = None,
) -> ListFit:
    """`backtest` is called at the cut before the last tenth, unless the log is too small to have one."""
    line = timeline(rows, order)
    del rows
    fitter, rng = _Fitter(line, seed, place), np.random.default_rng(seed)
    shown, wanted = fitter.shown(line.rows) > 0, fitter.interest.liked(line.rows)
    if text := text_source(line, shown, text_model, progress):
        fitter.start_from("text", text)
    cuts = [cut for cut in line.cuts if 0 < np.count_nonzero(shown & (line.when < cut)) < shown.sum()]
    found: dict[str, list[Example]] = {name: [] for name in _WORTH}
    for index, (cut, until) in enumerate(zip(cuts, [*cuts[1:], np.inf], strict=False)):
        progress("Learning to rank", index, len(cuts))
        log = fitter.log(cut)
        if index == 0:
            after = line.rows.take(wanted & (line.when >= cut) & (line.when < line.tested))
            fitter.interest = learn_interest(fitter.interest, log.rows, after, log.als[0])
            log = log.reweighed(fitter.shown(log.rows))
        lists = fitter.lists(log)
        if backtest and cut == line.tested:
            heads = fit_heads(found, lists.ranked, cut, seed)
            tested = replace(lists, heads=heads, new_items=fit_new_items(lists, log))
            backtest(Backtest(tested, log.rows, line.part(line.when >= cut)))
        queries = Queries(line, cut, until, shown, wanted, log.now, seed)
        repeats = log.repeated.sum() > REPEAT_SHARE * len(log.item)
        for name, own in ((NEXT, queries.next()), (LATER, queries.later()), (COLD, queries.cold())):
            effort = min(max(len(line.rows) / _FULL_EFFORT_ROWS[name], _LEAST_EFFORT), 1)
            found[name] += examples(lists, line, own, int(effort * _WORTH[name] / len(cuts)), repeats, rng)
        del log, lists, queries
    progress("Fitting the lists", 0, None)
    log = fitter.log(np.inf)
    lists = fitter.lists(log)
    lists = replace(lists, new_items=fit_new_items(lists, log))
    lists = replace(lists, together=Together(*taken_together(log)))
    lists = replace(lists, heads=fit_heads(found, lists.ranked, np.inf, seed))
    summary = {
        "order": line.order,
        "cuts": len(cuts),
        "examples": {name: len(own) for name, own in found.items()},
        "sources": {name: source_shares(lists, name, own) for name, own in found.items() if own},
        "weights": fitter.interest.learned(),
        "factors": lists.als.items.shape[1],
    }
    return ListFit(lists, log.factors.alive().users, summary)


def popular_lists(catalog: Catalog, counts: np.ndarray) -> ListFit:
    """For a model that is only asked for ratings: every user is as likely as any other to take an item."""
    users, items = (np.zeros((size, 0), np.float32) for size in catalog.shape)
    als = ImplicitAls.of(items, np.zeros((0, 0)), 0.0, counts, catalog.shape[0])
    return ListFit(
        ListModel("random", Interest.even(catalog), {"als": als, "trends": Trends.none(catalog)}), users, {}
    )
