import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.errors import FitError, UsageError
from models.linalg.blocks import Block, LocalSide, balanced_bounds
from models.linalg.dense import padded
from models.linalg.kernels.products import REACH
from models.linalg.sparse import Sparse
from models.linalg.threads import thread_count


def observed(shape, share, seed=0, dtype=np.float32):
    random = np.random.default_rng(seed)
    mask = random.random(shape) < share
    values = random.integers(-2, 3, shape) * mask
    rows, columns = random.permutation(np.argwhere(mask)).T
    return Sparse.of(rows, columns, values[rows, columns], shape, dtype), values, mask


@settings(deadline=None)
@given(
    st.tuples(st.integers(1, 40), st.integers(1, 200)),
    st.sampled_from([0, 0.1, 1]),
    st.integers(0, 35),
    st.integers(0, 35),
    st.sampled_from([np.float32, np.float64]),
)
def test_residual_product_matches_dense_arithmetic(shape, share, rank, width, dtype):
    matrix, values, mask = observed(shape, share, dtype=dtype)
    random = np.random.default_rng(1)
    left, right, dense = (
        random.normal(size=size) for size in ((shape[0], rank), (shape[1], rank), (shape[1], width))
    )
    product, squares = matrix.residual_product(*(padded(part, dtype=dtype) for part in (left, right, dense)))
    residual = mask * (values - left @ right.T)
    np.testing.assert_allclose(product[:, :width], residual @ dense, atol=1e3 * np.finfo(dtype).eps * 10)
    np.testing.assert_allclose(squares, (residual**2).sum(axis=1), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("rank", "width"), [(0, 5), (5, 0), (20, 40)])
@pytest.mark.parametrize("rows", [1, 2, 300])
def test_large_tables_are_read_in_runs_with_the_same_bits(monkeypatch, rows, rank, width, dtype):
    matrix, _, _ = observed((rows, 500), np.linspace(1, 0, rows)[:, None] ** 2, dtype=dtype)
    random = np.random.default_rng(1)
    tables = [
        padded(random.normal(size=size), dtype=dtype) for size in ((rows, rank), (500, rank), (500, width))
    ]
    by_rows = matrix.residual_product(*tables)
    monkeypatch.setattr("models.linalg.sparse._CACHED_BYTES", 0)
    in_runs = matrix.residual_product(*tables)
    assert all("runs" in vars(block) for block in matrix.by_row.blocks)
    for found, expected in zip(in_runs, by_rows, strict=True):
        np.testing.assert_array_equal(found, expected)


@given(st.lists(st.integers(0, 70), max_size=12))
def test_runs_cover_their_rows_in_order_and_leave_room_to_read_ahead(counts):
    columns = np.concatenate([np.arange(count) for count in [0, *counts]]).astype(np.int32)
    block = Block(0, np.cumsum([0, *counts]), columns, np.ones(len(columns)))
    runs, covered = block.runs
    for row in range(covered):
        places = [n for own, start, stop in runs.tolist() if own == row for n in range(start, stop)]
        assert places == list(range(*block.indptr[row : row + 2]))
    assert all(row < covered and stop + REACH <= len(columns) for row, _, stop in runs.tolist())
    assert covered == len(counts) or block.indptr[covered + 1] + REACH > len(columns)


def test_a_zero_is_an_observation():
    matrix, values, mask = observed((30, 20), 0.5)
    assert (values[mask] == 0).any()
    np.testing.assert_array_equal(matrix.T.counts, mask.sum(axis=0))
    np.testing.assert_array_equal(matrix.pattern() @ np.eye(20), mask)


def test_columns_of_a_matrix_in_many_blocks():
    matrix, values, _ = observed((400, 500), 0.5)
    assert isinstance(matrix.by_column, LocalSide) and len(matrix.by_column.blocks) > 3
    part = matrix.select_columns(slice(130, 310))
    np.testing.assert_array_equal(part @ np.eye(180), values[:, 130:310])
    np.testing.assert_array_equal(part.T @ np.eye(400), values[:, 130:310].T)


def test_a_repeated_pair_is_refused():
    with pytest.raises(FitError, match="twice"):
        Sparse.of(np.array([0, 0]), np.array([1, 1]), np.array([1.0, 2.0]), (1, 2))


def test_blocks_are_cut_by_work_and_not_by_rows():
    assert list(balanced_bounds(np.array([10_480] * 10 + [1] * 5000), 2)) == [0, 10, 5010]
    assert list(balanced_bounds(np.array([10_480] * 10 + [0] * 5000), 2)) == [0, 5, 5010]


def test_thread_setting(monkeypatch):
    monkeypatch.setenv("RANKFILL_THREADS", "3")
    assert thread_count() == 3
    monkeypatch.setenv("RANKFILL_THREADS", "many")
    with pytest.raises(UsageError, match="RANKFILL_THREADS"):
        thread_count()
