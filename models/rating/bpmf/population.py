"""The rows of one side in the sampler, with the prior that they share.

    row ~ Normal(features × effects, (tightness × precision)⁻¹)       precision ~ Wishart
    a rating's noise precision = its domain's × its user's weight × its item's weight

Tightness and weights have Gamma priors, so an unusual taste or an erratic rater distorts no one else.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from models.linalg.blocks import Block, PerRow
from models.linalg.dense import aligned_zeros, inner, lower_inverse, times, weighted_gram
from models.linalg.kernels import posterior
from models.linalg.sparse import Sparse
from models.rating.bpmf.features import Features

RELAXATION = -0.7
"""Each draw lands on the far side of its mean from the last (Adler 1981). The chain then moves further
and its errors cancel, so that one sweep is worth several plain ones."""
WISHART_SCALE = 2.0
TIGHTNESS_SHAPE = 10.0
_REWEIGH_EVERY = 4

Prior = tuple[np.ndarray, np.ndarray]
"""A precision, and that precision × each row's prior mean."""


class Population:
    """`draw` and `mean` are rows × (width − 1): the current draw, and its conditional mean."""

    def __init__(
        self,
        matrix: Sparse,
        features: Features,
        start: np.ndarray,
        weight_shape: float,
        rng: np.random.Generator,
    ) -> None:
        self.draw = self.mean = start
        self.weights = np.ones(len(start), np.float32)
        self._tightness = np.ones(len(start), np.float32)
        self._weight_shape, self._rng = weight_shape, rng.spawn(1)[0]
        self._group_ridges = np.full(features.groups.max() + 1, 3.0)
        self.observe(matrix, features)

    def observe(self, matrix: Sparse, features: Features) -> None:
        """Go on from the current draw with other ratings."""
        self.matrix, self._groups = matrix, features.groups
        # More ratings may bring more bands of features. They start from the last group's ridge.
        added = max(int(features.groups.max()) + 1 - len(self._group_ridges), 0)
        self._group_ridges = np.pad(self._group_ridges, (0, added), mode="edge")
        # A row with no ratings is a pure draw from the prior: counting it would only slow the prior's mixing.
        self._rated = (matrix.counts > 0).astype(np.float32)
        centre = self._rated @ features.values / max(self._rated.sum(), 1)
        self._features = np.column_stack([features.values - centre, np.ones_like(self._rated)])
        self._effects: np.ndarray | None = None
        self._sweeps = 0

    def draw_prior(self) -> Prior:
        """It depends on this population alone, so several populations can draw theirs at once."""
        rng, reweigh = self._rng, self._sweeps % _REWEIGH_EVERY == 0
        weights = (self._tightness * self._rated)[:, None]
        if reweigh:
            # The features' Gram matrix is the costly part, so what it depends on is drawn only now and then.
            ridges = np.append(self._group_ridges[self._groups], 0.1)
            gram = weighted_gram(self._features, weights[:, 0])
            lower = np.linalg.cholesky(gram + np.diag(ridges + 1e-5 * gram.diagonal()))
            self._whitener = lower_inverse(lower)
        weighted = self.draw * weights
        fitted = self._whitener @ inner(self._features, weighted)
        size = self.draw.shape[1]
        scatter = inner(weighted, self.draw) - fitted.T @ fitted
        scatter += np.diag(WISHART_SCALE + 1e-5 * np.abs(scatter.diagonal()))
        # With fewer rows than columns, the draw would be nearly singular and the rows would fly apart.
        root = _wishart_root(scatter, max(float(self._rated.sum()), size) + size, rng)

        noise = rng.standard_normal(fitted.shape) @ np.linalg.inv(root)
        if self._effects is None:
            self._effects = self._whitener.T @ (fitted + noise)
        else:
            moved = (1 - RELAXATION) * fitted + (1 - RELAXATION**2) ** 0.5 * noise
            self._effects = self._whitener.T @ moved + RELAXATION * self._effects
        self._sweeps += 1
        expected, precision = times(self._features, self._effects), root @ root.T
        if self._sweeps % _REWEIGH_EVERY == 0:
            self._draw_scales(self._effects, expected, root)
        return precision, times(expected, precision)

    def _draw_scales(self, effects: np.ndarray, expected: np.ndarray, root: np.ndarray) -> None:
        rng, size, groups = self._rng, len(root), len(self._group_ridges)
        strength = np.bincount(self._groups, ((effects[:-1] @ root) ** 2).sum(axis=1), groups)
        self._group_ridges = rng.gamma(1 + np.bincount(self._groups, None, groups) * size / 2) / (
            0.1 + strength / 2
        )
        apart = times(self.draw - expected, root)
        shares = rng.standard_gamma(TIGHTNESS_SHAPE + size / 2, len(apart), np.float32)
        self._tightness = shares / (TIGHTNESS_SHAPE + np.einsum("ij,ij->i", apart, apart) / 2)

    def sweep(self, prior: Prior, design: np.ndarray, column_roots: np.ndarray) -> float:
        """Draw every row, as `posterior.draw_rows` describes. Returns the precision-weighted Σ noise²."""
        precision, pull = prior
        size, width = len(precision), design.shape[1]
        whole = aligned_zeros(width, width)
        whole[:size, :size] = precision
        by_row = (PerRow(self.weights), whole, PerRow(self._tightness), PerRow(pull), PerRow(self.draw))
        seed = int(self._rng.integers(2**31))
        self.mean, self.draw, squares = self.matrix.by_row.map(
            draw_block, design, column_roots, *by_row, seed
        )
        shape = self._weight_shape
        self.weights = (self._rng.gamma(shape + self.matrix.counts / 2) / (shape + squares / 2)).astype(
            np.float32
        )
        return float(squares.astype(np.float64) @ self.weights)


def _wishart_root(scatter: np.ndarray, freedom: float, rng: np.random.Generator) -> np.ndarray:
    """C with C × Cᵀ drawn from Wishart(freedom, scatter⁻¹), by Bartlett's decomposition."""
    size = len(scatter)
    bartlett = np.tril(rng.standard_normal((size, size)), -1)
    np.fill_diagonal(bartlett, np.sqrt(rng.chisquare(freedom - np.arange(size))))
    return solve_triangular(np.linalg.cholesky(scatter), bartlett, trans="T", lower=True, check_finite=False)


def draw_block(block: Block, design: np.ndarray, *args: Any) -> tuple[np.ndarray, ...]:
    *arrays, seed = args
    rows, width = len(block.indptr) - 1, design.shape[1]
    means, draws, squares = aligned_zeros(rows, width), aligned_zeros(rows, width), np.empty(rows, np.float32)
    workspace = [
        aligned_zeros(1, math.prod(shape)).reshape(shape) for shape in posterior.workspace_shapes(width)
    ]
    posterior.draw_rows(
        *(block.indptr, block.columns, block.values, design, *map(np.ascontiguousarray, arrays)),
        *(RELAXATION, seed, block.start, *workspace, means, draws, squares),
    )
    return means[:, :-1], draws[:, :-1], squares
