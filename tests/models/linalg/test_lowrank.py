import numpy as np
import pytest

from models.linalg.dense import orthonormal
from models.linalg.lowrank import LowRank


def factors(rank, seed=0):
    random = np.random.default_rng(seed)
    return LowRank(random.normal(size=(40, rank)), 0.7 ** np.arange(rank), random.normal(size=(30, rank)))


def test_arithmetic_matches_the_dense_matrices():
    a, b = factors(4), factors(6, 1)
    np.testing.assert_allclose((a - b * 2).dense(), a.dense() - 2 * b.dense(), atol=1e-12)
    assert a.dot(b) == pytest.approx(np.sum(a.dense() * b.dense()))
    rows, columns = np.array([0, 39, 7], np.int32), np.array([29, 0, 7], np.int32)
    np.testing.assert_allclose(a.at(rows, columns), a.dense()[rows, columns])


def test_svd_finds_the_rank_of_a_redundant_sum():
    a = factors(5)
    decomposed = (a + a * 0.5).svd()
    np.testing.assert_allclose(decomposed.values, np.linalg.svd(1.5 * a.dense())[1][:5])
    np.testing.assert_allclose(decomposed.dense(), 1.5 * a.dense(), atol=1e-9)


def test_truncation_is_the_best_approximation():
    total = factors(8) + factors(8, 1)
    left, values, right = np.linalg.svd(total.dense())
    np.testing.assert_allclose(total.truncated(3).dense(), (left[:, :3] * values[:3]) @ right[:3], atol=1e-9)


def test_a_matrix_of_rank_zero():
    zero = LowRank.zeros((4, 3))
    assert zero.svd().rank == zero.truncated(2).rank == 0
    assert zero.at(np.array([1], np.int32), np.array([2], np.int32)) == [0]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_orthonormal_drops_dependent_columns(dtype):
    tall = np.random.default_rng(0).normal(size=(200, 5)) * [1, 1e3, 1e-3, 1, 1]
    basis = orthonormal(np.column_stack([tall, tall[:, 0] + tall[:, 3], np.zeros(200)]).astype(dtype))
    np.testing.assert_allclose(basis.T @ basis, np.eye(5), atol=1e-5)
