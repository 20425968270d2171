"""The ranker's training data: for each query, a sample of its candidates' features, and which were taken."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from models.lists.history import History
from models.lists.model import ListModel
from models.lists.signals import Signals
from models.lists.training.cuts import Timeline
from models.lists.training.queries import Query

SAMPLE = 64
"""The candidates kept of each query: up to a quarter taken, the likeliest others, and some at random."""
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


def examples(
    lists: ListModel,
    line: Timeline,
    queries: Iterable[Query],
    most: int,
    repeats: bool,
    rng: np.random.Generator,
) -> list[Example]:
    """Examples with about `most` labels' worth. Queries whose labels no source proposed teach nothing."""
    item_domain, found, worth = line.rows.catalog.item_domain, [], 0.0
    priors = np.concatenate([source.priors for source in lists.ranked.values()], dtype=np.float32)
    for query in queries:
        if worth >= most:
            break
        worth += 0.3
        history = History.of(query.activity, lists.interest, item_domain, lists.order != "random", query.now)
        items, first = np.unique(line.rows.item[query.labels], return_index=True)
        when = line.when[query.labels[first]]
        new = np.isin(items, history.seen, invert=True)
        if not len(items if repeats else items[new]) or (len(query.activity.item) and not len(history.items)):
            continue
        signals = Signals(lists, history, item_domain)
        proposed, own = signals.proposed(), signals.own()
        taken, again = _taken_at(proposed.items, items, when), _taken_at(own.items, items, when)
        hits = int(np.count_nonzero(taken < np.inf))
        if not len(proposed) or not (hits or (repeats and np.any(again < np.inf))):
            continue
        worth += 0.7 * max(min(hits, SAMPLE // 4), 1) ** 0.5
        table, best = signals.features(proposed)
        sample, repeated = (
            _sample(table, priors[: len(best)] @ table[len(best) : 2 * len(best)], taken, rng),
            None,
        )
        if repeats and len(own):
            repeated = _sample(signals.own_features(own), -np.arange(len(own)), again, rng)
        found.append(Example(query.user, sample, repeated, when[new], when))
    return found


def _taken_at(candidates: np.ndarray, items: np.ndarray, when: np.ndarray) -> np.ndarray:
    places = np.minimum(np.searchsorted(items, candidates), len(items) - 1)
    return np.where(items[places] == candidates, when[places], np.inf)


def _sample(table: np.ndarray, rough: np.ndarray, taken_at: np.ndarray, rng: np.random.Generator) -> Sample:
    taken, others = np.flatnonzero(taken_at < np.inf), np.flatnonzero(taken_at == np.inf)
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
    weights = np.repeat(
        [label_weight, 1, len(rest) / max(len(drawn), 1)], [len(taken), len(hard), len(drawn)]
    )
    features, log_weights, at = (
        np.zeros((SAMPLE, len(table)), np.float32),
        np.full(SAMPLE, -1e4, np.float32),
        np.full(SAMPLE, np.inf),
    )
    features[: len(kept)], log_weights[: len(kept)], at[: len(kept)] = (
        table.T[kept],
        np.log(weights),
        taken_at[kept],
    )
    return Sample(features, log_weights, at, label_weight)
