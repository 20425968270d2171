"""Random matrices with gaps, written in random dialects and read back."""

import numpy as np
import pytest

from ingest.grids.sheets import Layout, read_sheet, write_sheet


@pytest.mark.parametrize("seed", range(60))
def test_a_sheet_reads_back_the_same_and_survives_writing(tmp_path, seed):
    random = np.random.default_rng(seed)
    separator, mark = [(",", "."), ("\t", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")][seed % 6]
    values = (random.normal(size=random.integers(2, 30, 2)) * 10.0 ** random.integers(-1, 7)).round(
        seed % 5 * 2
    )
    given = np.where(random.random(values.shape) < random.uniform(0.1, 0.8), np.nan, values)
    given[-1, -1] = 1.5
    cells = [
        ["" if np.isnan(value) else repr(value).replace(".", mark) for value in row] for row in given.tolist()
    ]
    path = tmp_path / "sheet.csv"
    path.write_text("".join(separator.join(row) + "\n" for row in cells))
    found, layout = read_sheet(path)
    assert np.array_equal(found, given, equal_nan=True)
    with path.open("wb") as file:
        write_sheet(file, values, layout)
    assert np.array_equal(read_sheet(path)[0], values)


@pytest.mark.parametrize("separator", ",;\t|")
def test_no_name_splits_a_row_or_becomes_a_formula(tmp_path, separator):
    mark = "." if separator == "," else ","
    layout = Layout(["", "a;=1", "b|c"], ["d\re", 'f,"g"', "-1,5"], separator, mark)
    path = tmp_path / "sheet.csv"
    with path.open("wb") as file:
        write_sheet(file, np.ones((3, 2)), layout)
    assert read_sheet(path)[1] == layout
    assert b'"a;=1"' in path.read_bytes()


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("#N/A,#N/A\n1,2\n", [[np.nan, np.nan], [1, 2]]),
        ("#note,\n1,2\n\n3,4\n", [[1, 2], [3, 4]]),
        ('\n1\n\n3\n""\n5\n\n', [[1], [np.nan], [3], [np.nan], [5]]),
    ],
)
def test_a_row_of_nothing_but_gaps_is_kept(tmp_path, text, values):
    path = tmp_path / "sheet.csv"
    path.write_text(text)
    assert np.array_equal(read_sheet(path)[0], values, equal_nan=True)
