"""An estimate as whitened user factors, which is what lets a new rating be folded in by one small solve."""

import numpy as np

from models.fitted.parts import Census, Exposure, Opinions, prior_features
from models.matrix.dense import inner, orthonormal, padded, times
from models.matrix.lowrank import LowRank
from models.selection.offsets import rating_problem
from models.selection.task import Task
from models.selection.units import Units

FOLD_IN_RIDGE = 0.8
"""A unit prior on whitened factors weighs as much as this many ratings of unit variance."""
_PRIOR_RIDGE = 1.0


def opinions_of(
    estimate: LowRank, task: Task, units: Units, census: Census, exposure: Exposure, mood: np.ndarray
) -> Opinions:
    """`estimate` is in the task's standard units; the result is in ratings."""
    counts = census.user_counts.sum(axis=1)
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
    features = prior_features(exposure.users, counts) * active
    prior = np.linalg.solve(
        inner(features, features) + _PRIOR_RIDGE * np.eye(features.shape[1]), features.T @ users
    )

    averages = rating_problem(task.matrix, task.bounds, 2)[1].items
    domain = domain_of_rows(task)
    centre, unit = units.centre[domain], units.unit[domain]
    return Opinions(
        users=users,
        items=(with_newcomers(items, task) * unit[:, None]).astype(np.float32),
        baselines=centre + unit * with_newcomers(baselines, task),
        averages=centre + unit * with_newcomers(averages, task),
        weights=1 / (FOLD_IN_RIDGE * units.unit**2),
        prior=prior.astype(np.float32),
        anchors=users - gradient / np.float32(FOLD_IN_RIDGE),
        mood=mood,
        units=units.unit,
    )


def domain_of_rows(task: Task) -> np.ndarray:
    """The domain of each item, and then of each domain's row for unseen items."""
    indices = np.arange(len(task.domains))
    return np.concatenate([np.repeat(indices, np.diff(task.bounds)), indices])


def with_newcomers(by_item: np.ndarray, task: Task) -> np.ndarray:
    """With one more row for each domain: an unseen item is taken to be like the least rated ones."""
    counts = task.matrix.T.counts
    rarity = (counts > 0) / np.maximum(counts, 1.0) ** 2
    rows = [rarity[own] @ by_item[own] / max(rarity[own].sum(), 1e-30) for own in task.domains]
    return np.concatenate([by_item, np.array(rows, by_item.dtype)])
