"""Why an item is in a list: the user's own ratings and events that raised its score most."""

import numpy as np

from models.data.interactions import Activity
from models.lists import ranker
from models.lists.history import History
from models.lists.pipeline import Pipeline
from models.lists.ranking import Ranking
from models.lists.signals import Signals


def reasons(
    pipeline: Pipeline, ranking: Ranking, items: np.ndarray, again: bool, n: int = 3
) -> list[Activity]:
    """For each listed item, up to `n` of the user's rows, the strongest first. `again` is as in the list.

    An item that is there for its popularity alone has none. A dislike is never among them, and a rating under
    the user's own average is named only when no other raised the item.
    """
    history = ranking.history
    if not len(history.items) or not len(items):
        return [history.activity.take(slice(0)) for _ in items]
    signals = Signals(pipeline.lists, history, pipeline.item_domain)
    raised = np.zeros((len(history.items), len(items)))
    listed = pipeline.ranked(ranking, again)
    ranked = np.isin(items, listed.items) & ~np.isin(items, listed.by_text)
    new = ~ranked & (pipeline.arrivals is not None and pipeline.arrivals.holds(items))
    if ranked.any():
        raised[:, ranked] = _by_ranker(pipeline, signals, items[ranked])
    if (rest := ~ranked & ~new).any():
        raised[:, rest] = _by_base_score(pipeline, signals, items[rest])
    if new.any() and (affinity := pipeline.affinity(history)):
        raised[:, new] = affinity.parts(items[new])
    if pipeline.liking is not None:
        raised += pipeline.liking.parts(history, items)
    favoured, found = _favoured(pipeline, history), []
    for part in raised.T:
        named = np.flatnonzero((part > 0) & favoured)
        named = named if len(named) else np.flatnonzero(part > 0)
        found.append(
            history.activity.take(history.rows[named[np.lexsort((history.items[named], -part[named]))[:n]]])
        )
    return found


def _by_ranker(pipeline: Pipeline, signals: Signals, items: np.ndarray) -> np.ndarray:
    """What each score adds to an item's logit, shared among the history's items that made that score."""
    history, heads = signals.history, pipeline.lists.heads
    name, proposed = ranker.head_for(history), signals.proposed()
    table, best = signals.features(proposed)
    groups = [(proposed, heads[name], table)]
    if np.isin(items, history.items).any():
        groups.append((signals.own(), *signals.repeat_head(heads, name, signals.own(), best)))
    raised = np.zeros((len(history.items), len(items)))
    for candidates, head, table in groups:
        places = candidates.slots.take(items) - 1
        among = np.flatnonzero(places >= 0)
        gains = np.maximum(head.gains(table[:, places[among]]), 0)
        for source, columns in pipeline.lists.own_columns.items():
            signal = signals.by_name[source]
            if signal is None or columns.stop > len(gains) or not len(among):
                continue
            if (parts := signal.parts(signals.among(items[among]))) is not None:
                each = (
                    gains[columns]
                    * (parts.sum(axis=1) > 0)
                    / np.maximum(np.maximum(parts, 0).sum(axis=1), 1e-30)
                )
                raised[: parts.shape[1], among] += np.einsum("cht,ct->ht", parts, each)
    return raised


def _by_base_score(pipeline: Pipeline, signals: Signals, items: np.ndarray) -> np.ndarray | float:
    signal = signals.by_name["als"]
    if signal is None or (parts := signal.parts(signals.among(items))) is None:
        return 0
    taking = pipeline.lists.als.tiers.taking(signals.vector, np.minimum(items, pipeline.trained - 1))
    return np.asarray(parts[0] / taking)


def _favoured(pipeline: Pipeline, history: History) -> np.ndarray:
    """Which of the history's items have an event last, or a rating that is high for this user."""
    rating = history.activity.rating[history.rows]
    if pipeline.rating is None or np.isnan(rating).all():
        return np.ones(len(rating), bool)
    lowest, highest = (bound[pipeline.item_domain[history.items]] for bound in pipeline.rating.scales)
    height = (rating - lowest) / np.maximum(highest - lowest, 1e-12)
    return np.asarray(~(height < min(np.nanmean(height), 0.75) - 1e-9))
