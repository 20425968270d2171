"""Trends: what everyone has taken lately, what is rising, and what is new. They follow the news."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from models.data.catalog import Catalog
from models.data.clock import DAY, now_of
from models.data.interactions import ROWS_AT_ONCE
from models.lists.candidates import Candidates, Pool
from models.lists.history import History
from models.lists.news import News
from models.lists.sources.base import Signal, Source

if TYPE_CHECKING:
    from models.lists.log.log import Log

_HALF_LIVES = np.array([1, 3, 7, 30, 180]) * DAY
# Two more half-lives, as shares of the log, suit a site whose pace is far from the calendar's.
_SHARES = np.array([0.005, 0.03])
_FRESH = np.array([3, 30]) * DAY
_RISING_PRIOR = 10
_LONGEST_FIRST = ((4, 3, 2, 1, 0), (6, 5))
_PSEUDO_COUNT = 6.0
DAILY_VOICE = 30
"""One user's day counts for at most so many items, and each user counts once for an item."""
_QUOTA, _COLD_QUOTA, _RESERVE = 50, 300, 2000


@dataclass(frozen=True, eq=False)
class Popularity(Source):
    """How many people took each item."""

    counts: np.ndarray
    domains: np.ndarray

    priors = (1.0,)

    @classmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self:
        return cls(log.matrix.T.counts.astype(np.float32), log.catalog.item_domain)

    def updated(self, news: News) -> Self:
        domains = np.append(self.domains, np.array([item.domain for item in news.items], np.int32))
        pairs = np.unique(news.user.astype(np.int64) * len(domains) + news.item)
        counts = np.bincount(pairs % len(domains), minlength=len(domains)).astype(np.float32)
        counts[: len(self.counts)] += self.counts
        return replace(self, counts=counts, domains=domains)

    def signal(self, history: History) -> Signal:
        return _Listed(self.table, self._leaders, _COLD_QUOTA // 2 if not len(history.items) else 10)

    @cached_property
    def table(self) -> np.ndarray:
        return (self.counts / max(self.counts.max(initial=0), 1))[:, None]

    @cached_property
    def _leaders(self) -> np.ndarray:
        return _leaders(self.table, self.domains)


@dataclass(frozen=True, eq=False)
class Trends(Source):
    recent: np.ndarray
    """Decayed counts, by item and half-life."""
    totals: np.ndarray
    """The same with no decay."""
    ages: np.ndarray
    """The seconds since each item was first taken, or -1."""
    domains: np.ndarray
    now: np.ndarray

    ordered = True
    priors = (0.2, 0.2, 0.3, 0.3, 0.0, 0.0, 0.0, *(0.0,) * 5)

    @classmethod
    def none(cls, catalog: Catalog, now: float = 0.0) -> Self:
        count = catalog.shape[1]
        recent = np.zeros((count, len(_HALF_LIVES) + len(_SHARES)), np.float32)
        return cls(recent, np.zeros(count), np.full(count, -1.0), catalog.item_domain, np.array(now))

    @classmethod
    def fit(cls, log: "Log", earlier: Self | None) -> Self:
        empty = cls.none(log.catalog, log.now)
        if log.rows.time is None:
            return empty
        return replace(empty._with(log.user, log.item, log.time, log.now, 0), ages=log.ages)

    def updated(self, news: News) -> Self:
        more, was = len(news.items), float(self.now)
        grown = replace(
            self,
            recent=np.pad(self.recent, ((0, more), (0, 0))),
            totals=np.pad(self.totals, (0, more)),
            ages=np.pad(self.ages, (0, more), constant_values=-1),
            domains=np.append(self.domains, np.array([item.domain for item in news.items], np.int32)),
        )
        if not len(news.item):
            return grown
        now = now_of(news.user, news.time, was)
        time = np.minimum(np.nan_to_num(news.time, nan=was), now)
        order = time.argsort(kind="stable")[::-1]
        pairs = news.user[order].astype(np.int64) * len(grown.totals) + news.item[order]
        latest = order[np.unique(pairs, return_index=True)[1]]
        latest = latest[np.lexsort((time[latest], news.user[latest]))]
        # A silence counts for a day at most, so a log that was loaded long after it ended keeps its trends.
        elapsed = float(np.minimum(np.diff(np.unique(np.append(time[time > was], was))), DAY).sum())
        first = np.full(len(grown.ages), -1.0)
        np.maximum.at(first, news.item, now - time)
        ages = np.where(grown.ages < 0, first, grown.ages + elapsed)
        return replace(
            grown._with(news.user[latest], news.item[latest], time[latest], now, elapsed), ages=ages
        )

    def _with(self, user: np.ndarray, item: np.ndarray, time: np.ndarray, now: float, elapsed: float) -> Self:
        """These counts `elapsed` seconds on, with some distinct pairs added, which come by user and time."""
        voice, order = _voices(user, now - time), time.argsort()[::-1]
        totals = self.totals + np.bincount(item, voice, len(self.totals))
        total, age, item, voice = max(totals.sum(), 1), now - time[order], item[order], voice[order]
        del order, time
        passed = np.append(elapsed / _HALF_LIVES, voice.sum() / total / _SHARES)
        recent, through = self.recent * np.exp2(-passed, dtype=np.float32), voice.cumsum()
        for start in range(0, len(age), ROWS_AT_ONCE):
            own = slice(start, start + ROWS_AT_ONCE)
            first = age.searchsorted(age[own])
            newer = (through[first] - voice[first]) / total
            halvings = [age[own] / life for life in _HALF_LIVES] + [newer / share for share in _SHARES]
            for column, halved in enumerate(halvings):
                recent[:, column] += np.bincount(item[own], voice[own] * np.exp2(-halved), len(totals))
        recent[recent < 1e-9] = 0
        return replace(self, recent=recent, totals=totals, now=np.array(now))

    @cached_property
    def table(self) -> np.ndarray:
        """The scores, by item: its recent shares against the best item's, three of rising, two of youth."""
        overall = self.totals / max(self.totals.sum(), 1)
        shares = np.empty(self.recent.shape)
        for columns in _LONGEST_FIRST:
            longer = overall
            for column in columns:
                shares[:, column] = longer = _shrunk(self.recent[:, column], longer)
        rising = shares[:, [0, 2, 3]] / (overall[:, None] + _RISING_PRIOR / max(self.totals.sum(), 1))
        fresh = np.exp2(-np.minimum(self.ages[:, None] / _FRESH, 30)) * (self.ages[:, None] >= 0)
        return np.hstack([shares / shares.max(axis=0, initial=1e-12), rising, fresh], dtype=np.float32)

    @cached_property
    def _leaders(self) -> np.ndarray:
        return _leaders(self.table[:, [0, 2, 3, 5, 8]], self.domains)

    @cached_property
    def trending(self) -> np.ndarray:
        """By item: its count of the last days, raised or lowered by how that compares with its usual."""
        lately = self.recent[:, 0] + self.recent[:, 1] / 3 + self.recent[:, 5] / 100
        usual = self.recent[:, 3] + self.recent[:, 4] / 6
        expected = usual * (lately.sum() / max(usual.sum(), 1e-9))
        return np.asarray(lately * (lately + 1) / (expected + 1))

    def signal(self, history: History) -> Signal:
        return _Listed(self.table, self._leaders, _QUOTA if len(history.items) else _COLD_QUOTA // 2)


def _voices(user: np.ndarray, age: np.ndarray) -> np.ndarray:
    """What each pair counts for: less than 1 on a day when its user took more than `DAILY_VOICE` items."""
    day = np.floor(age / DAY)
    ends = np.flatnonzero((user[1:] != user[:-1]) | (day[1:] != day[:-1]))
    sizes = np.diff(ends, prepend=-1, append=len(user) - 1)
    return np.asarray(np.minimum(DAILY_VOICE / np.maximum(sizes, 1), 1).repeat(sizes))


def _shrunk(counts: np.ndarray, longer: np.ndarray) -> np.ndarray:
    """Each item's share of the counts, under a Dirichlet prior at its share over a longer time.

    So a quiet day falls back on the week, and the ranker's weights hold when the traffic changes.
    """
    strength = _PSEUDO_COUNT / max(float(longer @ longer), 1e-9) if longer.any() else 1
    return np.asarray((counts + strength * longer) / (counts.sum() + strength))


def _leaders(table: np.ndarray, domains: np.ndarray) -> np.ndarray:
    """The items that lead their domain in any column, by their best place."""
    found, places = [], []
    for domain in np.unique(domains):
        own = np.flatnonzero(domains == domain)
        for column in table[own].T:
            best = np.flatnonzero(column > 0)
            best = best[np.argsort(-column[best], kind="stable")[:_RESERVE]]
            found.append(own[best])
            places.append(np.arange(len(best)))
    if not found:
        return np.empty(0, np.intp)
    items = np.concatenate(found)[np.concatenate(places).argsort(kind="stable")]
    return items[np.sort(np.unique(items, return_index=True)[1])]


class _Listed(Signal):
    def __init__(self, table: np.ndarray, leaders: np.ndarray, quota: int) -> None:
        self._table, self._leaders, self._quota = table, leaders, quota

    def propose(self, pool: Pool) -> None:
        pool.take_first(self._leaders, self._quota)

    def score(self, candidates: Candidates) -> np.ndarray:
        return self._table.take(candidates.items, axis=0).T
