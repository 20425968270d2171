import numpy as np
import pytest
from scipy import sparse

from models.lists.accumulator import DENSE_UP_TO, Accumulator


@pytest.mark.parametrize("entries", [0, 1, 30])
@pytest.mark.parametrize("more_columns", [0, 1, 10_000])
def test_sums_are_those_of_the_dense_table_on_both_sides_of_the_limit(entries, more_columns):
    random, width = np.random.default_rng(entries), max(DENSE_UP_TO * entries + more_columns, 1)
    table, used = np.zeros((7, width), np.float32), min(width, 12)
    cells = random.choice(7 * used, entries, replace=False)
    table[cells // used, width - 1 - cells % used] = 1 + random.random(entries)
    rows, by_row = sparse.csr_array(table), random.random(7).astype(np.float32)
    accumulator = Accumulator(rows.indices, rows.data, np.diff(rows.indptr), width)
    asked = random.integers(max(width - 20, 0), width, 40)

    sums = np.array([accumulator.sums(by_row), accumulator.squares()])
    expected = np.array([by_row @ table, (table**2).sum(axis=0)])
    np.testing.assert_allclose(accumulator.at(sums, asked), expected[:, asked], rtol=1e-5)
    columns, found = accumulator.positive(sums[0])
    assert sorted(columns) == np.flatnonzero(expected[0]).tolist()
    np.testing.assert_allclose(found, expected[0, columns], rtol=1e-5)
    np.testing.assert_array_equal(accumulator.entries(asked), table[:, asked])
