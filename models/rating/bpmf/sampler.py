"""Blocked Gibbs sampling of  rating = user · item + the user's offset in the domain + the item's offset.

Users have one vector for all domains, and each domain's items have a prior of their own. A direction
that only one domain's prior keeps is specific to it, and the others are shared.
"""

from collections.abc import Callable

import numpy as np

from models.completion.rank_search.offsets import RIDGE, count_weights, domain_indicator
from models.completion.rank_search.task import Completion, Task
from models.linalg.dense import aligned_zeros
from models.linalg.lowrank import LowRank
from models.linalg.threads import in_parallel
from models.rating.bpmf.features import Features
from models.rating.bpmf.population import Population

USER_WEIGHT_SHAPE = 10.0
ITEM_WEIGHT_SHAPE = 20.0
START_NOISE = 0.15
"""Directions that completion left at zero take hundreds of sweeps to grow, but few to shrink."""
BURN_IN = 4
_SWEEPS_PER_TERM = 4
MOST_OFFSETS = 16
# On ratings with no noise the precision would grow until float32 could not factor the systems.
_MOST_PRECISE = 100.0


class Sampler:
    """One chain. `width` is a multiple of 16, and bounds the factors, the offsets and one column more."""

    def __init__(
        self,
        task: Task,
        features: tuple[Features, Features],
        start: Completion,
        width: int,
        rank: int | None,
        rng: np.random.Generator,
    ) -> None:
        # Past a few domains, offsets of their own would crowd out the factors, which can stand in for them.
        self._offset_of = np.arange(len(task.domains)) * (len(task.domains) <= MOST_OFFSETS)
        indicator = domain_indicator(task.bounds)
        self._indicator = indicator if self._offset_of[-1] else np.ones((len(indicator), 1), np.float32)
        self._width, self._size = width, width - 1 - self._indicator.shape[1]
        self._rank = min(rank or width, self._size)
        self._task, self._rng = task, rng
        self._precisions = np.full(len(task.domains), 1.5)
        users, items = self._first_draws(start)
        self._users = Population(task.matrix, features[0], users, USER_WEIGHT_SHAPE, rng)
        self._items = [
            Population(task.only(own).matrix.T, features[1].rows(own), items[own], ITEM_WEIGHT_SHAPE, rng)
            for own in task.domains
        ]

    def _first_draws(self, start: Completion) -> tuple[np.ndarray, np.ndarray]:
        rows, columns = self._task.matrix.shape
        users, items = (
            START_NOISE * self._rng.standard_normal((size, self._width - 1), np.float32)
            for size in (rows, columns)
        )
        leading = start.interactions.truncated(self._rank)
        sizes, balance = np.sqrt(leading.values), (rows / columns) ** 0.25
        users[:, : leading.rank] += leading.left * (sizes * balance)
        items[:, : leading.rank] += leading.right * (sizes / balance)
        offsets, shares = start.offsets, self._indicator / np.maximum(self._indicator.sum(axis=0), 1)
        items[:, self._size] = offsets.T @ np.full((rows, 1), 1 / rows, np.float32) @ np.ones(1)
        by_user = offsets @ shares
        users[:, self._size :] = by_user - by_user.mean(axis=0)
        # Ridge offsets are posterior means. Without their variance, their prior would start too narrow.
        matrix, offsets_at = self._task.matrix, slice(self._size, self._size + 1)
        for side, counts in (
            (users[:, self._size :], matrix.counts),
            (items[:, offsets_at], matrix.T.counts),
        ):
            side += self._rng.standard_normal(side.shape) * np.sqrt(0.7 / (counts[:, None] + RIDGE))
        return users, items

    def observe(self, task: Task, features: tuple[Features, Features]) -> None:
        """Go on from the current draw with more ratings."""
        self._task = task
        self._users.observe(task.matrix, features[0])
        for items, own in zip(self._items, task.domains, strict=True):
            items.observe(task.only(own).matrix.T, features[1].rows(own))

    def _sweep(self) -> None:
        size, rank, users = self._size, self._rank, self._users
        items = np.vstack([own.draw for own in self._items])
        weights = np.concatenate(
            [own.weights * tau for own, tau in zip(self._items, self._precisions, strict=True)]
        )
        priors = in_parallel(Population.draw_prior, [users, *self._items])
        users.sweep(priors[0], *self._design(items[:, :rank], self._indicator, items[:, size], weights))
        for domain, own in enumerate(self._items):
            offsets, tau = users.draw[:, size + self._offset_of[domain]], self._precisions[domain]
            squares = own.sweep(
                priors[1 + domain],
                *self._design(users.draw[:, :rank], np.ones((1, 1)), offsets, users.weights * tau),
            )
            count = own.matrix.size
            drawn = self._rng.gamma(2 + count / 2) / (1 + squares / tau / 2)
            self._precisions[domain] = min(drawn, _MOST_PRECISE)

    def _design(
        self, factors: np.ndarray, ones: np.ndarray, offsets: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The other side as regressors: its factors, ones for this side's offsets, and its own offset."""
        roots = np.sqrt(weights).astype(np.float32)
        design = aligned_zeros(len(factors), self._width)
        design[:, : self._rank], design[:, -1] = factors, -offsets
        design[:, self._size : self._size + ones.shape[1]] = ones
        design *= roots[:, None]
        return design, roots

    def average(self, sweeps: int, columns: int, tick: Callable[[], None]) -> tuple[LowRank, LowRank]:
        """The posterior mean over some sweeps: interactions of at most that many columns, and offsets.

        It averages conditional means, which vary less than draws. Factors turn slowly, so those of a few
        sweeps in a row are averaged as they are, and each such term is then folded into a truncated sum.
        """
        for _ in range(BURN_IN):
            self._sweep()
            tick()
        matrix, size, rank = self._task.matrix, self._size, self._rank
        metric = 1 / count_weights(matrix.counts), 1 / count_weights(matrix.T.counts)
        terms = max(sweeps // _SWEEPS_PER_TERM, 1)
        total = LowRank.zeros(matrix.shape)
        user_offsets, item_offsets = (
            np.zeros((matrix.shape[0], self._width - 1 - size)),
            np.zeros(matrix.shape[1]),
        )
        for _ in range(terms):
            users, items = (np.zeros((rows, self._width - 1), np.float32) for rows in matrix.shape)
            for _ in range(_SWEEPS_PER_TERM):
                self._sweep()
                users += self._users.mean / _SWEEPS_PER_TERM
                items += np.vstack([own.mean for own in self._items]) / _SWEEPS_PER_TERM
                tick()
            user_offsets += users[:, size:] / terms
            item_offsets += items[:, size] / terms
            term = LowRank.product(users[:, :rank], items[:, :rank]).scaled(*metric)
            total = (total + term * (1 / terms)).truncated(columns)
        left = np.column_stack([user_offsets, np.ones(len(user_offsets))]).astype(np.float32)
        right = np.column_stack([self._indicator, item_offsets]).astype(np.float32)
        return total.scaled(1 / metric[0], 1 / metric[1]), LowRank.product(left, right)
