"""How far ratings fall from their predictions, learned from held-out errors.

A rating's standard deviation is a product of a factor for the user and one for the item. Each factor
grows when the row has few ratings, and when its training ratings were fitted badly.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.completion.rank_search.task import Task, Validation
from models.completion.solvers.problem import Problem
from models.linalg.lowrank import LowRank
from models.rating.fitting.units import Units
from models.rating.parts import TrainingStatistics, Uncertainty, row_uncertainty, uncertainty_features

COVERAGE = 0.8
GAUSSIAN_REACH = 1.2816
LOGISTIC_SLOPE = 1.7

# What holds on most rating data. Held-out errors outweigh it once there are a few hundred.
_USUAL_EFFECTS = np.array([0.4, 0.5, 0.3, 0.3])
_LEAST_EFFECTS = np.array([0.1, 0.0, 0.1, 0.0])
_EFFECT_WEIGHT = 10.0
_LEVEL_WEIGHT = 10.0
_MOST_ERRORS = 40_000


@dataclass(frozen=True)
class Evidence:
    """What one fit knows of each user in each domain, and of each item, as `uncertainty_features`."""

    users: np.ndarray
    items: np.ndarray
    typical: np.ndarray
    item_domain: np.ndarray

    @classmethod
    def of(cls, estimate: LowRank, task: Task, statistics: TrainingStatistics) -> "Evidence":
        residual = Problem.of(task.matrix).residual(estimate)
        by_user, by_item = residual.squares, residual.T.squares
        domain = np.repeat(np.arange(len(task.domains)), np.diff(task.bounds))
        typical = max(by_item.sum() / max(task.matrix.size, 1), 1e-6)
        counts = statistics.user_counts
        users = uncertainty_features(counts, by_user[:, None] / typical, counts.sum(axis=1, keepdims=True))
        items = uncertainty_features(statistics.item_counts, by_item / typical, statistics.item_counts)
        return cls(users, items, np.full(len(task.domains), typical**0.5), domain)


def calibrate(evidence: Evidence, validation: Validation, predicted: np.ndarray) -> dict[str, Any]:
    """The uncertainty model that fits the held-out errors, as JSON, in standard units."""
    every = slice(None, None, len(validation) // _MOST_ERRORS + 1)
    rows, columns = validation.rows[every], validation.columns[every]
    actual, low, high = validation.values[every], validation.low[every], validation.high[every]
    predicted = np.clip(predicted[every], low, high)
    domain, domains = evidence.item_domain[columns], len(evidence.typical)
    features = np.hstack([evidence.users[rows, domain], evidence.items[columns]])
    effects, levels = _log_deviation_regression(features, domain, domains, (actual - predicted) ** 2)
    typical = features @ effects + levels[domain]
    users, items = (_with_knee(features[:, at], effects[at : at + 2], typical) for at in (0, 2))
    spread = (
        row_uncertainty(features[:, :2], users)
        * row_uncertainty(features[:, 2:], items)
        * np.exp(levels[domain])
    )

    reach, centre, slope = [], [], []
    for index in range(domains):
        own = domain == index
        count = np.count_nonzero(own)
        seen = np.quantile(np.abs(actual - predicted)[own] / spread[own], COVERAGE) if count else 0.0
        reach.append(float((count * seen + 20 * GAUSSIAN_REACH) / (count + 20)))
        threshold = (low + 0.75 * (high - low))[own]
        liking = _liking_regression(predicted[own] - threshold, spread[own], actual[own] >= threshold - 1e-6)
        centre.append(liking[0])
        slope.append(liking[1])
    return {
        "users": users.tolist(),
        "items": items.tolist(),
        "levels": levels.tolist(),
        "reach": reach,
        "centre": centre,
        "slope": slope,
    }


def _log_deviation_regression(
    features: np.ndarray, domain: np.ndarray, domains: int, squares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Gaussian maximum likelihood for log σ = features × effects + levels[domain], by Fisher scoring."""
    design = np.hstack([features, np.eye(domains)[domain]])
    usual = np.concatenate([_USUAL_EFFECTS, np.full(domains, -0.2)])
    weight = np.concatenate([np.full(4, _EFFECT_WEIGHT), np.full(domains, _LEVEL_WEIGHT)])
    information = 2 * design.T @ design + np.diag(weight)
    found, free = usual.copy(), np.ones(len(usual), bool)
    for _ in range(12):
        score = (squares * np.exp(-2 * design @ found) - 1) @ design - weight * (found - usual)
        change = np.linalg.solve(information[np.ix_(free, free)], score[free])
        found[free] += change / max(1, np.abs(change).max())
        free[:4] &= found[:4] > _LEAST_EFFECTS
        found[:4] = np.maximum(found[:4], _LEAST_EFFECTS)
    return found[:4], found[4:]


def _with_knee(ignorance: np.ndarray, slopes: np.ndarray, log_deviations: np.ndarray) -> np.ndarray:
    """Effects for `row_uncertainty`. Knowing nothing is no worse than the mean, which misses by 1."""
    knee = float(np.quantile(ignorance, 0.99)) if len(ignorance) else 1
    if knee == 1:
        return np.array([*slopes, 0.5, slopes[0]])
    room = slopes[0] * ignorance.mean() - log_deviations.mean() - 0.05
    least = slopes[0] * knee + _LEAST_EFFECTS[0] * (1 - knee)
    return np.array([*slopes, knee, max(room, least)])


def _liking_regression(margin: np.ndarray, spread: np.ndarray, liked: np.ndarray) -> tuple[float, float]:
    """The centre, from the liked threshold, and the slope of a logistic in margin ÷ spread."""
    design = np.column_stack([margin, np.ones(len(margin))]) / spread[:, None]
    usual = np.array([LOGISTIC_SLOPE, 0.0])
    found = usual.copy()
    for _ in range(8):
        chance = 1 / (1 + np.exp(-np.clip(design @ found, -30, 30)))
        information = (design.T * (chance * (1 - chance))) @ design + 5 * np.eye(2)
        change = np.linalg.solve(information, (liked - chance) @ design - 5 * (found - usual))
        found += change / max(1, np.abs(change).max())
    slope = max(float(found[0]), 0.5)
    return float(-found[1] / slope), slope


def uncertainty_of(evidence: Evidence, calibration: dict[str, Any], units: Units) -> Uncertainty:
    """The calibrated model applied to one fit's evidence, in ratings."""
    by_user, by_item, levels = (np.array(calibration[name]) for name in ("users", "items", "levels"))
    domains = np.arange(len(levels))
    unseen = uncertainty_features(np.zeros(len(levels)), np.zeros(1), np.zeros(1))
    domain = np.concatenate([evidence.item_domain, domains])
    items = (
        row_uncertainty(np.vstack([evidence.items, unseen]), by_item) * (np.exp(levels) * units.unit)[domain]
    )
    return Uncertainty(
        users=row_uncertainty(evidence.users, by_user).astype(np.float32),
        items=items,
        user_effects=by_user,
        residuals=evidence.typical * units.unit,
        reach=np.array(calibration["reach"]),
        liked_centre=units.low
        + 0.75 * (units.high - units.low)
        + np.array(calibration["centre"]) * units.unit,
        liked_slope=np.array(calibration["slope"]),
    )
