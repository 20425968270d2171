"""The sampler's kernel against the textbook posterior of a linear regression."""

import numpy as np
import pytest

from models.linalg.blocks import Block
from models.linalg.dense import padded
from models.rating.bpmf.population import RELAXATION, draw_block


def regression(width, count, copies=1):
    """Copies of one row's problem, as the kernel's arguments, and its exact mean and covariance."""
    random, size = np.random.default_rng(width + count), width - 1
    factors, offsets = 0.3 * random.normal(size=(count, size)), random.normal(size=count)
    values, roots = random.normal(size=count), random.uniform(0.5, 1.5, count)
    root = random.normal(size=(size, 2 * size))
    precision, prior, weight, tightness = root @ root.T / size, random.normal(size=size), 0.8, 1.3
    system = weight * (factors.T * roots**2) @ factors + tightness * precision
    target = weight * (factors.T * roots**2) @ (values - offsets) + tightness * precision @ prior
    block = Block(
        0,
        np.arange(copies + 1) * count,
        np.tile(np.arange(count, dtype=np.int32), copies),
        np.tile(values.astype(np.float32), copies),
    )
    arguments = [
        padded(np.column_stack([factors, -offsets]) * roots[:, None]),
        roots.astype(np.float32),
        np.full(copies, weight, np.float32),
        padded(np.pad(precision, (0, 1))),
        np.full(copies, tightness, np.float32),
        np.tile(precision @ prior, (copies, 1)).astype(np.float32),
    ]

    def squares(draw):
        return np.sum((roots * (values - offsets - factors @ draw)) ** 2)

    return block, arguments, np.linalg.solve(system, target), np.linalg.inv(system), squares


@pytest.mark.parametrize("width", [16, 32, 48, 64])
@pytest.mark.parametrize("count", [0, 1, 64, 150])
def test_mean_and_squares_are_exact(width, count):
    block, arguments, mean, _, squares = regression(width, count)
    means, draws, found = draw_block(block, *arguments, np.zeros((1, width - 1), np.float32), 1)
    np.testing.assert_allclose(means[0], mean, atol=2e-4)
    np.testing.assert_allclose(found[0], squares(draws[0]), rtol=1e-3, atol=1e-3)


def test_relaxed_draws_keep_the_posterior():
    block, arguments, mean, covariance, _ = regression(16, 10, copies=20_000)
    current = np.random.default_rng(0).multivariate_normal(mean, covariance, 20_000).astype(np.float32)
    draws = draw_block(block, *arguments, current, 7)[1]
    whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
    before, after = (current - mean) @ whiten, (draws - mean) @ whiten
    np.testing.assert_allclose(after.mean(axis=0), 0, atol=0.03)
    np.testing.assert_allclose(np.cov(after.T), np.eye(15), atol=0.04)
    assert np.mean(before * after) == pytest.approx(RELAXATION, abs=0.02)
