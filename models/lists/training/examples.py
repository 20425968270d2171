"""The ranker's training data: for each query, a sample of its candidates' features, and which were taken."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from models.lists.candidates import Candidates
from models.lists.history import History
from models.lists.model import ListModel
from models.lists.ranker import CONTEXT
from models.lists.signals import Signals
from models.lists.sources.base import Source
from models.lists.training.cuts import Timeline
from models.lists.training.queries import Query
from models.lists.training.softmax import ABSENT

SAMPLE = 64
"""The candidates kept of each query: up to a quarter taken, the likeliest others, and some at random."""
# The share of an example's cost that is spent before it is known to have a label.
_ASKING = 0.3
_IDEAL_DCG = np.append(1, np.cumsum(1 / np.log2(np.arange(10) + 2)))


class Sample(NamedTuple):
    """Each candidate stands for `exp(log_weights)` of them, and each taken one for `label_weight`."""

    features: np.ndarray
    log_weights: np.ndarray
    taken_at: np.ndarray
    """Infinity if it never was."""
    label_weight: float


class Example(NamedTuple):
    user: int
    proposed: Sample
    own: Sample | None
    new_at: np.ndarray
    """When each item that was new to the user was taken, whether it was proposed or not."""
    any_at: np.ndarray
    """The same with the repeats."""


def labels(sample: Sample, wanted_at: np.ndarray, until: float) -> np.ndarray:
    """What each candidate would add to the NDCG in first place, counting what came before `until`."""
    ideal = _IDEAL_DCG[min(int(np.count_nonzero(wanted_at < until)), 10)]
    return np.asarray((sample.taken_at < until) * np.float32(sample.label_weight / ideal))


class _Asked:
    """A history's candidates. Their features are worked out only if a label is among them."""

    def __init__(self, lists: ListModel, query: Query, item_domain: np.ndarray) -> None:
        self.history = History.of(
            query.activity, lists.interest, item_domain, lists.order != "random", query.now
        )
        self._lists, self._item_domain = lists, item_domain

    @cached_property
    def signals(self) -> Signals:
        return Signals(self._lists, self.history, self._item_domain)

    @cached_property
    def proposed(self) -> Candidates:
        return self.signals.proposed()

    @cached_property
    def features(self) -> np.ndarray:
        return self.signals.features(self.proposed)[0]


def examples(
    lists: ListModel,
    line: Timeline,
    queries: Iterable[Query],
    most: int,
    repeats: bool,
    rng: np.random.Generator,
) -> list[Example]:
    """Examples with about `most` labels' worth. Queries whose labels no source proposed teach nothing."""
    found, worth, asked, activity = [], 0.0, None, None
    prior = prior_weights([source for source in lists.ranked.values() if not source.repeats])
    for query in queries:
        if worth >= most:
            break
        worth += _ASKING
        # Repeats are the easier to learn, and their features double an example's cost.
        repeats = repeats and worth < most / 2
        if asked is None or query.activity is not activity:
            asked, activity = _Asked(lists, query, line.rows.catalog.item_domain), query.activity
        items, first = np.unique(line.rows.item[query.labels], return_index=True)
        when, history = line.when[query.labels[first]], asked.history
        new = ~history.has_seen(items)
        if not len(items if repeats else items[new]) or (len(history.seen) and not len(history.items)):
            continue
        taken = _taken_at(asked.proposed.items, items, when)
        hits, own = int(np.count_nonzero(taken < np.inf)), None
        if not len(taken) or not (hits or (repeats and not new.all())):
            continue
        worth += (1 - _ASKING) * max(min(hits, SAMPLE // 4), 1) ** 0.5
        if repeats and len(had := asked.signals.own()):
            again = _taken_at(had.items, items, when)
            own = _sample(asked.signals.own_features(had), -np.arange(len(had)), again, rng)
        sample = _sample(asked.features, prior @ asked.features, taken, rng)
        found.append(Example(query.user, sample, own, when[new], when))
    return found


def prior_weights(sources: Sequence[Source], trust_in_order: float = 1) -> np.ndarray:
    """The linear head that the sources' priors make: they are weights on the shares of the best score."""
    shares = np.concatenate(
        [np.multiply(own.priors, trust_in_order if own.ordered else 1) for own in sources]
    )
    return np.concatenate([np.zeros(len(shares)), shares, np.zeros(CONTEXT)], dtype=np.float32)


def _taken_at(candidates: np.ndarray, items: np.ndarray, when: np.ndarray) -> np.ndarray:
    places = np.minimum(np.searchsorted(items, candidates), len(items) - 1)
    return np.where(items[places] == candidates, when[places], np.inf)


def _sample(table: np.ndarray, rough: np.ndarray, taken_at: np.ndarray, rng: np.random.Generator) -> Sample:
    taken, others = (taken_at < np.inf).nonzero()[0], (taken_at == np.inf).nonzero()[0]
    count = len(taken)
    if count > SAMPLE // 4:
        taken = rng.permutation(taken)[: SAMPLE // 4]
    others = others[np.argsort(-rough[others], kind="stable")]
    room = SAMPLE - len(taken)
    hard, rest = others[: room // 2], others[room // 2 :]
    drawn = rest
    if len(rest) > (left := room - len(hard)):
        drawn = rest[((np.arange(left) + rng.random()) * (len(rest) / left)).astype(np.intp)]
    kept = np.concatenate([taken, hard, drawn])
    label_weight = count / max(len(taken), 1)
    features, log_weights = np.zeros((SAMPLE, len(table)), np.float32), np.zeros(SAMPLE, np.float32)
    features[: len(kept)] = table.T[kept]
    log_weights[: len(taken)] = math.log(max(label_weight, 1))
    log_weights[len(taken) + len(hard) :] = math.log(max(len(rest), 1) / max(len(drawn), 1))
    log_weights[len(kept) :] = ABSENT
    at = np.full(SAMPLE, np.inf)
    at[: len(taken)] = taken_at[taken]
    return Sample(features, log_weights, at, label_weight)
