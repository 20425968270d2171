"""NDCG, recall and catalogue coverage of lists, and their report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.evaluation import metrics

MODEL, POPULARITY = "model", "popularity"
HALF_LIFE_DAYS = (7, 30)
TRENDS = {f"trend {days}": days for days in HALF_LIFE_DAYS}


@dataclass(frozen=True)
class ListOutcomes:
    """One entry for each list. `shown` and `items` count, for each test domain, listed and eligible items."""

    user: np.ndarray
    domain: np.ndarray
    ndcg: np.ndarray
    recall: np.ndarray
    sole: np.ndarray
    """How many of a list's items are in no other."""
    shown: np.ndarray
    items: np.ndarray


Compared = Mapping[str, ListOutcomes]
"""The same users' lists by `MODEL`, by `POPULARITY` and, where there are times, by each of `TRENDS`."""


@dataclass(frozen=True)
class ListTrial:
    """`setting` has the lists' `order`, `top` and `seen`."""

    setting: Mapping[str, Any]
    known_users: Compared
    new_users: Compared
    new_items: ListOutcomes


def scores(hits: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The NDCG and the recall of each row of `hits`, given how many items its user went on to take."""
    discount = 1 / np.log2(np.arange(hits.shape[1]) + 2)
    ideal = np.cumsum(discount)[np.minimum(wanted, len(discount)) - 1]
    return (hits * discount).sum(axis=1) / ideal, hits.sum(axis=1) / wanted


def report(folds: Sequence[ListTrial], domain: int | None = None) -> dict[str, Any]:
    """The headline is of users with a history. If there are none, it is that of the new users."""
    known = _compared([fold.known_users for fold in folds], domain)
    new = _compared([fold.new_users for fold in folds], domain)
    return {
        **(known if known["users"] or not new["users"] else new),
        **folds[0].setting,
        "new_users": new if new["users"] else None,
        "new_items": _new_items(folds, domain),
    }


def _compared(folds: Sequence[Compared], domain: int | None) -> dict[str, Any]:
    """The trend takes whichever half-life does better on this very test, which can only flatter it."""
    shared = [name for name in folds[0] if all(name in fold for fold in folds)]
    found = {name: describe([fold[name] for fold in folds], domain) for name in shared}
    trends = [found[name] | {"half_life_days": days} for name, days in TRENDS.items() if name in found]
    trending = max(trends, key=lambda own: own["ndcg"] or 0, default=None)
    return found[MODEL] | {"popularity": found[POPULARITY], "trending": trending}


def _new_items(folds: Sequence[ListTrial], domain: int | None) -> dict[str, Any] | None:
    """`chance` is the recall that a random order of the new items would have."""
    outcomes = [fold.new_items for fold in folds]
    found = describe(outcomes, domain)
    if not found["users"]:
        return None
    among = np.concatenate([own.items[own.domain[_rows(own, domain)]] for own in outcomes])
    return found | {
        "items": sum(int(own.items[_domains(domain)].sum()) for own in outcomes),
        "chance": metrics.mean(np.minimum(folds[0].setting["top"] / among, 1)),
    }


def describe(folds: Sequence[ListOutcomes], domain: int | None = None) -> dict[str, Any]:
    """The means over all the lists, or over one domain's. Coverage is that of one fold, on average."""
    user, ndcg, recall, sole = (
        np.concatenate([getattr(fold, name)[_rows(fold, domain)] for fold in folds])
        for name in ("user", "ndcg", "recall", "sole")
    )
    shown = sum(int(fold.shown[_domains(domain)].sum()) for fold in folds)
    items = sum(int(fold.items[_domains(domain)].sum()) for fold in folds)
    coverage, ends = None, None
    if items and len(user):
        coverage = shown / items
        # The jackknife: without one user, coverage would lose the items that only their lists hold.
        ends = _share_interval(coverage + (sole - sole.mean()) * len(sole) / items, user)
    return {
        "ndcg": metrics.mean(ndcg),
        "recall": metrics.mean(recall),
        "coverage": coverage,
        "users": len(np.unique(user)),
        "confidence": {
            "ndcg": _share_interval(ndcg, user),
            "recall": _share_interval(recall, user),
            "coverage": ends,
        },
    }


def _share_interval(values: np.ndarray, user: np.ndarray) -> metrics.Interval:
    ends = metrics.mean_interval(values, user, floor=0.0)
    return ends and [ends[0], min(ends[1], 1.0)]


def _rows(outcomes: ListOutcomes, domain: int | None) -> np.ndarray | slice:
    return slice(None) if domain is None else outcomes.domain == domain


def _domains(domain: int | None) -> slice:
    return slice(None) if domain is None else slice(domain, domain + 1)
