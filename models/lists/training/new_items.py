"""Search the items' text, and learn how far it foretells who takes an item, by hiding some items' past."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from models.data.hashing import salted
from models.data.interactions import Activity
from models.lists.history import History
from models.lists.log.log import Log
from models.lists.model import ListModel
from models.lists.new_items.affinity import Affinity
from models.lists.new_items.model import Group, NewItems
from models.lists.sources.spectral import LowPass
from models.lists.sources.text import TextNeighbours
from models.lists.training.cuts import Timeline
from models.options import Progress
from models.text import neighbours
from models.text.index import TermIndex

_WIDTH, _LEAST_WIDTH, _MOST_ENTRIES = 64, 8, 12_000_000
_RANK = 128
_HIDDEN_SHARE, _MOST_HIDDEN = 0.15, 4000
_QUERIES, _LABELS, _OTHERS = 1500, 10, 100
# The weights before a site's own data has spoken, and the pull toward them. The first is set by the catalog.
_PRIOR, _RIDGE, _LEAST_WEIGHT = np.array([0.0, -1.0, 3.0, 3.0]), np.array([0.01, 0.5, 0.5, 0.5]), 0.01
# Text neighbours agree fully if their vectors' cosine is so much above that of any two items.
_FULL_AGREEMENT, _AGREEMENT_PRIOR, _WELL_KNOWN_AT = 0.05, 5, 10


def text_source(
    line: Timeline, wanted: np.ndarray, text_model: str | None, progress: Progress
) -> TextNeighbours | None:
    """None if no item has any text. `wanted` marks the rows that show interest."""
    catalog = line.rows.catalog
    if (texts := neighbours.texts_of(catalog)) is None:
        if text_model is not None:
            warnings.warn(
                "--text-model has nothing to read. Give the items titles, with --items.", stacklevel=2
            )
        return None
    progress("Reading the items' text", 0, None)
    # Dead stock must not take the places of live items. And those that are first taken after the backtest's
    # cut are a group of their own, so that its neighbours do not depend on what comes after it.
    groups = np.full(len(texts), 2, np.uint8)
    groups[line.rows.item[wanted]] = 1
    groups[line.rows.item[wanted & (line.when < line.tested)]] = 0
    width = int(np.clip(_MOST_ENTRIES // len(texts), _LEAST_WIDTH, _WIDTH))
    if (built := TermIndex.of(texts, groups, np.array([width, width // 4, width // 4]))) is None:
        return None
    index, table = built[0], neighbours.by_terms(*built)
    del built
    if text_model is not None:
        table = neighbours.with_encoder(text_model, texts, index, table, progress)
    return TextNeighbours(table.indptr, table.columns, table.weights, (groups < 2).astype(np.uint8), index)


def fit_new_items(lists: ListModel, log: Log) -> NewItems | None:
    """`lists` holds the sources of this log."""
    text, low_pass = lists.text, lists.sources.get("low_pass")
    if text is None or not isinstance(low_pass, LowPass):
        return None
    vectors = low_pass.vectors[:, :_RANK] * text.taken[:, None]
    vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    taken = text.taken > 0

    def group(items: np.ndarray, lenders: np.ndarray) -> Group:
        rows = text.table.take(items).squared()
        return Group.of(items, rows.keep(lenders[rows.columns]), vectors)

    untouched = np.bincount(log.rows.item, minlength=len(taken)) == 0
    prior = _PRIOR - np.array([np.log(taken.sum() + 1), 0, 0, 0])
    model = NewItems(vectors, group(np.flatnonzero(untouched), taken | untouched), prior, np.array(1.0))
    having = np.flatnonzero(taken & (np.diff(text.indptr) > 0))
    having = having[salted(log.catalog.hashes[1][having], f"hidden {log.seed}").argsort()]
    items = np.sort(having[: min(int(_HIDDEN_SHARE * len(having)), _MOST_HIDDEN)])
    taken[items] = False
    if not len((hidden := group(items, taken)).items):
        return model
    agreement = _agreement(vectors, having[:_MOST_HIDDEN], text, log.item_weights)
    return replace(model, weights=_learned(model, hidden, lists, log), agreement=agreement)


def _agreement(
    vectors: np.ndarray, items: np.ndarray, text: TextNeighbours, counts: np.ndarray
) -> np.ndarray:
    """From some items and their neighbours, as far as both are well known."""
    near, known = text.table.take(items).squared(), np.minimum(counts / _WELL_KNOWN_AT, 1) * text.taken
    weights = near.weights * known[items[near.owners]] * known[near.columns]
    theirs, ours = replace(near, weights=weights).matrix(len(vectors)) @ vectors, vectors[items]
    total, by_item = max(weights.sum(), 1e-9), np.bincount(near.owners, weights, len(items))
    excess = np.vdot(ours, theirs) - (by_item @ ours) @ theirs.sum(axis=0) / total
    return np.array(np.clip((excess / _FULL_AGREEMENT + _AGREEMENT_PRIOR) / (total + _AGREEMENT_PRIOR), 0, 1))


def _queries(log: Log, hidden: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[Activity, np.ndarray]]:
    """A user's rows up to some point, without the `hidden` items, and the next few items that they took."""
    rows, starts = log.rows, np.searchsorted(log.user, np.arange(log.catalog.shape[0] + 1))
    users = np.flatnonzero(np.diff(starts) > 1)
    users = users[salted(log.catalog.hashes[0][users], f"hidden {log.seed}").argsort()]
    for user in np.tile(users[:_QUERIES], np.clip(_QUERIES // max(len(users), 1), 1, 4)).tolist():
        items = log.item[starts[user] : starts[user + 1]]
        items = rng.permutation(items) if rows.time is None else items
        # Short histories are drawn more often than their share, since visitors have them.
        step = int(len(items) ** rng.random() ** 0.5)
        activity = rows.activity(user)
        before = items[:step][~hidden[items[:step]]]
        yield activity.take(np.flatnonzero(np.isin(activity.item, before))), items[step : step + _LABELS]


def _learned(model: NewItems, hidden: Group, lists: ListModel, log: Log) -> np.ndarray:
    """A logistic regression of whether one of a user's next items is a given hidden one."""
    rng, count, ordered = np.random.default_rng(log.seed), len(hidden.items), log.rows.time is not None
    is_hidden = np.zeros(len(model.vectors), bool)
    is_hidden[hidden.items] = True
    features, hits, trials = [], [], []
    for activity, after in _queries(log, is_hidden, rng):
        history = History.of(activity, lists.interest, log.catalog.item_domain, ordered, log.now)
        if not (len(history.items) and len(after)):
            continue
        table = Affinity(model, [hidden], history).features(hidden, np.arange(count))
        found = np.zeros(count)
        found[hidden.places(after)[1]] = 1
        # The likelier items, and all that were taken, are kept; a sample stands for the others.
        odds = np.exp(_PRIOR @ table)
        chance = np.minimum(_OTHERS * (odds / odds.sum() + 1 / count) / 2 + found, 1)
        kept = np.flatnonzero(rng.random(count) < chance)
        features.append(table[:, kept])
        hits.append(found[kept])
        trials.append(len(after) / chance[kept])
    if not features:
        return model.weights
    return _logistic(np.hstack(features), np.concatenate(hits), np.concatenate(trials), model.weights)


def _logistic(features: np.ndarray, hits: np.ndarray, trials: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """By Newton's steps of limited length. More alike never counts for less, so that reasons hold."""
    weights, lowest = prior, np.array([-np.inf, -np.inf, _LEAST_WEIGHT, _LEAST_WEIGHT])
    for _ in range(30):
        chances = 1 / (1 + np.exp(-weights @ features))
        gradient = features @ (trials * chances - hits) + _RIDGE * (weights - prior)
        hessian = (features * (trials * chances * (1 - chances))) @ features.T + np.diag(_RIDGE)
        free, step = (weights > lowest) | (gradient < 0), np.zeros(len(weights))
        step[free] = np.linalg.solve(hessian[np.ix_(free, free)], gradient[free])
        weights = np.maximum(weights - step / max(np.abs(step).max(), 1), lowest)
        if np.abs(step).max() < 1e-3:
            break
    return weights
