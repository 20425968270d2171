"""An estimate as whitened user factors, which is what lets a new rating be folded in by one small solve."""

import numpy as np

from models.completion.rank_search.task import Task
from models.linalg.dense import inner, orthonormal, padded, times
from models.linalg.lowrank import LowRank
from models.rating.fitting.units import Units
from models.rating.parts import RatingFactors, TrainingStatistics, prior_features

FOLD_IN_RIDGE = 0.8
"""A unit prior on whitened factors weighs as much as this many ratings of unit variance."""
_PRIOR_RIDGE = 1.0
_USUAL_ROWS = 20
"""Averages over few rows are pulled toward the usual row, as though there were this many of it."""


def factors_of(
    estimate: LowRank,
    task: Task,
    units: Units,
    statistics: TrainingStatistics,
    als_users: np.ndarray,
    temporal_bias: np.ndarray,
) -> RatingFactors:
    """`estimate` is in the task's standard units; the result is in ratings."""
    counts = statistics.user_counts.sum(axis=1)
    active = (counts > 0).astype(np.float32)[:, None]
    size = float(active.sum())
    mean = (inner(active, estimate.left) / size).astype(np.float32)
    centred = (estimate.left - mean) * active
    # A column that is the same for every user leaves only rounding noise, which whitening would blow up.
    varied = np.abs(centred).max(axis=0, initial=0) > 1e-5 * np.abs(mean[0])
    users = orthonormal(centred[:, varied]) * np.float32(size**0.5)
    items = times(estimate.right, estimate.values[:, None] * inner(centred, users) / size)
    baselines = estimate.right @ (estimate.values * mean[0])

    left, right = padded(users, active), padded(items, baselines[:, None])
    gradient = task.matrix.residual_product(left, right, right)[0][:, : users.shape[1]]
    features = prior_features(als_users, counts) * active
    prior = np.linalg.solve(
        inner(features, features) + _PRIOR_RIDGE * np.eye(features.shape[1]), features.T @ users
    )

    averages = baselines + _among_raters(users, items, task, statistics)
    domain = domain_of_rows(task)
    centre, unit = units.centre[domain], units.unit[domain]
    return RatingFactors(
        users=users,
        items=(with_unseen_items(items, task) * unit[:, None]).astype(np.float32),
        baselines=centre + unit * with_unseen_items(baselines, task),
        averages=centre + unit * with_unseen_items(averages, task),
        weights=1 / (FOLD_IN_RIDGE * units.unit**2),
        prior=prior.astype(np.float32),
        anchors=users - gradient / np.float32(FOLD_IN_RIDGE),
        temporal_bias=temporal_bias,
        units=units.unit,
    )


def domain_of_rows(task: Task) -> np.ndarray:
    """The domain of each item, and then of each domain's row for unseen items."""
    indices = np.arange(len(task.domains))
    return np.concatenate([np.repeat(indices, np.diff(task.bounds)), indices])


def _unseen_shares(counts: np.ndarray) -> np.ndarray:
    """The mix of known rows that stands for an unseen one: those seen just once, or else any rating's row."""
    shares = (counts == 1) + _USUAL_ROWS * counts / max(counts.sum(), 1)
    return shares / max(shares.sum(), 1e-30)


def with_unseen_items(by_item: np.ndarray, task: Task) -> np.ndarray:
    """With one more row for each domain, for its unseen items."""
    rows = [_unseen_shares(task.matrix.T.counts[own]) @ by_item[own] for own in task.domains]
    return np.concatenate([by_item, np.array(rows, by_item.dtype)])


def _among_raters(
    users: np.ndarray, items: np.ndarray, task: Task, statistics: TrainingStatistics
) -> np.ndarray:
    """What an unseen user adds to each item's baseline. To rate it at all is to be like its raters."""
    counts = task.matrix.T.counts[:, None]
    raters = task.matrix.pattern().T @ users
    for own, in_domain in zip(task.domains, statistics.user_counts.T, strict=True):
        usual = in_domain @ users / max(in_domain.sum(), 1)
        deviation = (raters[own] - counts[own] * usual) / (counts[own] + _USUAL_ROWS)
        raters[own] = _unseen_shares(in_domain) @ users + deviation
    return np.vecdot(items, raters)
