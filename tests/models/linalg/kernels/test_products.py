import numpy as np
import pytest
from scipy import sparse

from models.linalg.dense import padded
from models.linalg.kernels import products


def run(matrix, left, right, dense):
    left, right, dense = (padded(table, dtype=matrix.dtype) for table in (left, right, dense))
    product, squares = np.zeros((len(left), dense.shape[1]), matrix.dtype), np.empty(len(left))
    indptr = matrix.indptr.astype(np.int64)
    products.residual_product(indptr, matrix.indices, matrix.data, left, right, dense, product, squares)
    return product, squares


def case(counts, rank, width, dtype):
    rng = np.random.default_rng(len(counts))
    seen = np.array([rng.permutation(90) < count for count in counts])
    values = np.where(seen, rng.uniform(1, 5, seen.shape), 0).astype(dtype)
    tables = (rng.normal(size=shape) for shape in ((len(counts), rank), (90, rank), (90, width)))
    return sparse.csr_array(values), *tables


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("rank", "width"), [(0, 5), (5, 0), (20, 40), (70, 17)])
@pytest.mark.parametrize(
    "counts", [[0], [1], [3, 0, 0], [90], [*range(45)], [*range(45, -1, -1)], [50, 36], [50, 35, 0]], ids=len
)
def test_rows_of_every_length_agree_with_the_dense_formula(counts, rank, width, dtype):
    matrix, left, right, dense = case(counts, rank, width, dtype)
    residual = (matrix.toarray() - left @ right.T) * (matrix.toarray() != 0)
    product, squares = run(matrix, left, right, dense)
    tolerance = 5000 * np.finfo(dtype).eps
    np.testing.assert_allclose(product[:, :width], residual @ dense, atol=tolerance)
    np.testing.assert_allclose(squares, (residual**2).sum(axis=1), rtol=tolerance)


def test_a_row_gets_the_same_bits_wherever_its_block_ends():
    matrix, left, right, dense = case([*range(30)], 20, 28, np.float32)
    whole = run(matrix, left, right, dense)
    for stop in range(1, 30):
        for part, expected in zip(run(matrix[:stop], left[:stop], right, dense), whole, strict=True):
            np.testing.assert_array_equal(part, expected[:stop])
