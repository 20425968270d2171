"""Random matrices with gaps, written in random dialects and read back."""

import numpy as np
import pytest

from ingest.grids.sheets import Layout, read_sheet, without_rounding_error, write_sheet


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
    layout = Layout(["", "a;=1", "b|c"], {0: ["d\re", 'f,"g"', "-1,5"]}, separator, mark)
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


@pytest.mark.parametrize(
    ("name", "cells", "carried"),
    [
        ("RespondentID", "7 3 9", True),
        ("patient_id", "7 7 9", True),
        ("ID", "7.0 3.0 9.0", True),
        ("subjectid", "11 12 13", True),
        ("No.", "1 2 3", True),
        ("city", "Rome Oslo Lima", True),
        ("lipid", "180 210 150", False),
        ("NO", "12 40 31", False),
        ("inner_ID", "1.5 2.5 4", False),
        ("count", "1 2 3", False),
    ],
)
@pytest.mark.parametrize("position", [0, 1])
def test_an_id_column_is_no_data(tmp_path, name, cells, carried, position):
    rows = [["a", "b"], ["1", "2"], ["3", "4"], ["5", "6"]]
    for row, cell in zip(rows, [name, *cells.split()], strict=True):
        row.insert(position, cell)
    path = tmp_path / "sheet.csv"
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    values, layout = read_sheet(path)
    assert layout.labels == ({position: cells.split()} if carried else {})
    assert values.shape == (3, 3 - carried)


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("utf-8", [" Größe ", "'tis", "007"]),
        ("utf-8-sig", ["é", "b", "c"]),
        ("utf-16", ["é", "b", "c"]),
        ("cp1252", ["café", "naïve", "c"]),
        ("cp949", ["사과", "바다", "나무"]),
    ],
)
def test_labels_come_back_byte_for_byte(tmp_path, encoding, labels):
    content = ("name, a,b \n" + "".join(f"{label},1,2.5\n" for label in labels)).encode(encoding)
    path = tmp_path / "sheet.csv"
    path.write_bytes(content)
    values, layout = read_sheet(path)
    with path.open("wb") as file:
        write_sheet(file, values, layout)
    assert path.read_bytes() == content


def test_only_rounding_error_is_taken_off_an_exact_fit():
    values = np.array([[3.9999999999999214, 2.5000000000001e-200], [-3e-15, 1e-200 / 3], [4.000001, 0]])
    assert without_rounding_error(values).tolist() == [[4, 2.5e-200], [0, 1e-200 / 3], [4.000001, 0]]
