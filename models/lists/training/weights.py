"""Learn each kind's weight: how closely an item of that kind resembles what the user took later."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from models.data.interactions import Interactions
from models.lists.interest import RATING_LEVELS, Interest

_MOST_ROWS = 400_000
_LEAST_WEIGHT = 0.05
# A kind keeps the usual weight until it has been seen about so often.
_PRIOR_ROWS = 50


def learn_interest(
    interest: Interest, before: Interactions, after: Interactions, factors: np.ndarray
) -> Interest:
    """`factors` are the items' implicit ALS factors of `before`. `after` holds only rows of interest."""
    catalog = before.catalog
    directions = factors / np.maximum(np.linalg.norm(factors, axis=1, keepdims=True), 1e-9)
    users = np.unique(after.user)
    users = users[catalog.hashes[0][users].argsort()]
    counts = np.diff(before.starts)[users]
    users = np.sort(users[(counts > 0) & (np.minimum(counts, 1000).cumsum() <= _MOST_ROWS)])
    rows = before.take(
        np.isin(before.user, users) & (before.starts[before.user + 1] - np.arange(len(before)) <= 1000)
    )
    level = interest.levels(catalog.item_domain[rows.item], rows.rating, rows.kind)
    kept = interest.weights[level] > 0
    if len(np.unique(level[kept])) < 2:
        return interest
    user, item, level = np.searchsorted(users, rows.user[kept]), rows.item[kept], level[kept]

    future, past = (_pairs(own, users) for own in (after, before))
    future = future - future.multiply(past)
    tastes = future @ directions / np.maximum(future.sum(axis=1), 1)[:, None]
    tastes -= tastes.mean(axis=0) * (future.sum(axis=1) > 0)[:, None]
    levels = len(interest.weights)
    _, distinct = np.unique(
        (user.astype(np.int64) * catalog.shape[1] + item) * levels + level, return_index=True
    )
    user, item, level = user[distinct], item[distinct], level[distinct]
    foresight = np.vecdot(tastes[user], directions[item])
    # Each row is set against its own user's, since some people are easier to foresee than others.
    sizes = np.bincount(user)[user]
    share = sizes**-0.5
    usual = np.average(foresight, weights=share)
    if usual <= 0:
        return interest
    excess = (foresight - np.bincount(user, foresight)[user] / sizes) / usual
    lift = 1 + np.bincount(level, share * excess, levels) / (
        np.bincount(level, share, levels) + _PRIOR_ROWS * share.mean()
    )
    # A higher rating never counts for less.
    lift[1 : len(RATING_LEVELS)] = np.maximum.accumulate(lift[1 : len(RATING_LEVELS)])
    weights = np.clip(lift / lift[np.unique(level)].max(), _LEAST_WEIGHT, 1)
    return replace(
        interest, weights=np.where(interest.weights > 0, weights, interest.weights).astype(np.float32)
    )


def _pairs(rows: Interactions, users: np.ndarray) -> sparse.csr_array:
    """Ones, by these users and item."""
    rows = rows.take(np.isin(rows.user, users))
    places = np.searchsorted(users, rows.user), rows.item
    return sparse.csr_array(
        (np.ones(len(rows), np.float32), places), (len(users), rows.catalog.shape[1])
    ).sign()
