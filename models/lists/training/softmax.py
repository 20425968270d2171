"""Fit one head of the ranker: a softmax over each query's candidates, linear or with hidden units."""

from dataclasses import dataclass

import numpy as np

from models.lists.ranker import CONTEXT, Head

ABSENT = -1e4
"""The offset of a place that no candidate fills."""
HIDDEN_USERS = 1000
"""Hidden units overfit with fewer users than this to learn from."""
_RIDGE = 25.0
"""The pull toward the prior, in queries. With little data, the prior is what ranks."""
_NEWTON_STEPS, _HESSIAN_QUERIES = 12, 1500
_UNITS, _BATCH, _RATE, _DECAY, _MOST_STEPS, _PATIENCE = 32, 96, 0.004, 0.02, 2000, 3
_CHECKED_SHARE = 0.15


@dataclass(frozen=True)
class Batch:
    """By query and candidate. `offsets` are added to the logits."""

    features: np.ndarray
    offsets: np.ndarray
    labels: np.ndarray

    def take(self, queries: np.ndarray | slice) -> "Batch":
        return Batch(self.features[queries], self.offsets[queries], self.labels[queries])

    @property
    def rows(self) -> np.ndarray:
        return self.features.reshape(-1, self.features.shape[2])

    def loss(self, logits: np.ndarray) -> tuple[float, np.ndarray]:
        """The cross-entropy, and how many labels each candidate is expected to get."""
        logits = logits.reshape(self.offsets.shape) + self.offsets
        logits -= logits.max(axis=1, keepdims=True)
        odds = np.exp(np.maximum(logits, -50))
        totals, mass = odds.sum(axis=1), self.labels.sum(axis=1)
        loss = float(mass @ np.log(totals)) - float(np.vdot(self.labels, logits - self.offsets))
        return loss, odds * (mass / totals)[:, None]


def fit_head(batch: Batch, users: np.ndarray, prior: np.ndarray, rng: np.random.Generator) -> Head:
    """`prior` holds linear weights. Overwrites the batch's features."""
    features = batch.features
    sample = batch.take(slice(None, None, max(len(users) // _HESSIAN_QUERIES, 1)))
    seen = sample.features[(sample.offsets > ABSENT) & (sample.features[:, :, -CONTEXT] > 0)]
    # A score that hardly varied must not get a weight that is huge on the day when it does.
    scale = np.maximum(seen.std(axis=0), np.maximum(0.05 * np.abs(seen).max(axis=0), 0.01))
    scale[-CONTEXT] = 1
    features /= scale
    # A query counts by the root of its labels, or a few heavy users would decide everything.
    labels = batch.labels / np.sqrt(np.maximum(batch.labels.sum(axis=1, keepdims=True), 1e-9))
    batch = Batch(features, batch.offsets, labels * np.float32(len(users) / labels.sum()))
    linear = _newton(batch, (prior * scale).astype(np.float32))
    hidden, output = np.zeros((0, len(prior)), np.float32), np.zeros(0, np.float32)
    distinct = np.unique(users)
    if len(distinct) >= HIDDEN_USERS:
        checked = np.isin(users, rng.permutation(distinct)[: int(_CHECKED_SHARE * len(distinct))])
        found = _adam(
            batch, np.flatnonzero(~checked), batch.take(checked), linear, seen.mean(axis=0) / scale, rng
        )
        linear, hidden, output = found or (linear, hidden, output)
    return Head(linear / scale, hidden / scale, output)


def _newton(batch: Batch, prior: np.ndarray) -> np.ndarray:
    stride = max(len(batch.labels) // _HESSIAN_QUERIES, 1)
    rows, some = batch.rows, np.ascontiguousarray(batch.features[::stride])

    def evaluated(weights: np.ndarray) -> tuple[float, np.ndarray]:
        loss, expected = batch.loss(rows @ weights)
        return loss + _RIDGE / 2 * float(np.sum((weights - prior) ** 2)), expected

    weights, (loss, expected) = prior, evaluated(prior)
    for _ in range(_NEWTON_STEPS):
        gradient = (expected - batch.labels).reshape(-1) @ rows + _RIDGE * (weights - prior)
        own = expected[::stride]
        means = (own[:, None] @ some) / np.maximum(own.sum(axis=1), 1e-12)[:, None, None]
        centred = ((some - means) * np.sqrt(own)[:, :, None]).reshape(-1, len(prior))
        hessian = stride * (centred.T @ centred).astype(np.float64) + _RIDGE * np.eye(len(prior))
        step = np.linalg.solve(hessian, gradient).astype(np.float32)
        for _ in range(12):
            lower, expected = evaluated(weights - step)
            if lower < loss:
                break
            step /= 2
        else:
            break
        weights, gain, loss = weights - step, loss - lower, lower
        if gain < 2e-4 * len(batch.labels):
            break
    return weights


def _adam(
    batch: Batch,
    queries: np.ndarray,
    checked: Batch,
    linear: np.ndarray,
    means: np.ndarray,
    rng: np.random.Generator,
) -> list[np.ndarray] | None:
    """The weights' running mean at its best on the `checked` queries, or None if linear is better."""
    hidden = rng.standard_normal((_UNITS, len(linear)), np.float32) / np.float32(len(linear) ** 0.5)
    hidden[:, -CONTEXT] -= hidden @ means
    weights = [linear.copy(), hidden, np.zeros(_UNITS, np.float32)]
    first, second = ([np.zeros_like(own) for own in weights] for _ in range(2))
    average = [own.copy() for own in weights]
    best, lowest, step, waited = None, checked.loss(checked.rows @ linear)[0], 0, 0
    while step < _MOST_STEPS and waited < _PATIENCE:
        for chosen in np.array_split(rng.permutation(queries), max(len(queries) // _BATCH, 1)):
            step += 1
            for index, gradient in enumerate(_gradients(batch.take(chosen), *weights)):
                first[index] += 0.1 * (gradient - first[index])
                second[index] += 0.01 * (gradient**2 - second[index])
                rate = _RATE * (1 - 0.99**step) ** 0.5 / (1 - 0.9**step)
                weights[index] -= rate * (
                    first[index] / (np.sqrt(second[index]) + 1e-8) + _DECAY * (index > 0) * weights[index]
                )
                average[index] += max(0.02, 1 / step) * (weights[index] - average[index])
        loss, waited = checked.loss(Head(*average).logits(checked.rows.T))[0], waited + 1
        if loss < lowest:
            best, lowest, waited = [own.copy() for own in average], loss, 0
    return best


def _gradients(batch: Batch, linear: np.ndarray, hidden: np.ndarray, output: np.ndarray) -> list[np.ndarray]:
    rows = batch.rows
    active = np.maximum(rows @ hidden.T, 0)
    errors = (batch.loss(rows @ linear + active @ output)[1] - batch.labels).reshape(-1)
    return [errors @ rows, ((active > 0) * errors[:, None]).T @ rows * output[:, None], errors @ active]
