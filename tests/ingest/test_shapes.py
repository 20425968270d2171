"""Ratings that do not come one to a row: matrices, nested JSON, and folders of several kinds of file."""

import io
import json

import pandas as pd
import pytest

from ingest.options import parse_columns
from ingest.readers.files import ReadError
from ingest.reading import read_ratings
from tests.ingest.support import events_of, rows_of

FILMS = ["Star Wars", "Toy Story", "The Truman Show"]
GIVEN = {"ann": dict(zip(FILMS, (5, 3, 1), strict=True)), "bob": {"Star Wars": 2, "The Truman Show": 4}}
EXPECTED = sorted((user, item, value) for user, own in GIVEN.items() for item, value in own.items())
RECORDS = [{"user": user, "item": item, "rating": value} for user, item, value in EXPECTED]
OWN = {user: [{"movie": item, "stars": value} for item, value in own.items()] for user, own in GIVEN.items()}
SHAPES = {
    "users in rows": "Name,Star Wars,Toy Story,The Truman Show\nann,5,3,1\nbob,2,,4\n",
    "a blank corner": "My table\n\n;Star Wars;Toy Story;The Truman Show\nann;5;3;1\nbob;2;NA;4\n",
    "groups and totals": ",Old,,New\nName,Star Wars,Toy Story,The Truman Show\n"
    "ann,5,3,1\nbob,2,,4\nTotal,7,3,5",
    "no corner": '"Star Wars"\t"Toy Story"\t"The Truman Show"\nann\t5\t3\t1\nbob\t2\tNA\t4\n',
    "a survey form": "Timestamp,Your name,Rate [Star Wars],Rate [Toy Story],Rate [The Truman Show],Comments\n"
    "2024/03/14 9:30:00,ann,5,3,1,Fun\n2024/03/15 9:30:00,bob,2,,4,\n",
    "a map of maps": json.dumps(GIVEN),
    "a wrapped map": json.dumps({"version": 2, "ratings": GIVEN}, indent=1),
    "a map of lists": json.dumps(OWN, indent=1),
    "a list in an object": json.dumps({"count": 5, "errors": [], "reviews": RECORDS, "next": None}, indent=1),
    "a list and more": json.dumps({"data": RECORDS, "page": {"size": 5}}),
    "a list deep inside": json.dumps({"data": {"shop": {"reviews": RECORDS}}}),
    "records by key": json.dumps({f"r{n}": record for n, record in enumerate(RECORDS)}),
    "a list for each user": "\n".join(json.dumps({"user": user, "seen": own}) for user, own in OWN.items()),
    "inner objects": json.dumps(
        [{"user": {"id": user, "age": 3}, "item": {"id": item}, "rating": r} for user, item, r in EXPECTED]
    ),
    "pandas' columns": pd.DataFrame(RECORDS).to_json(),
    "pandas' split": pd.DataFrame(RECORDS).to_json(orient="split"),
    "pandas' table": pd.DataFrame(RECORDS).to_json(orient="table"),
}


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_gives_the_same_ratings(read, name):
    assert sorted(row[:3] for row in read(SHAPES[name])) == EXPECTED


def test_a_wide_table_says_which_side_the_users_are(write, read):
    content = "Film,ann,bob,eve\nEmma,5,3,1\nDune,2,,4\n"
    (note,) = read_ratings([write(content)]).notes
    assert "rows were taken for items" in note
    assert "--wide users" in note
    assert read(content)[0][:3] == ("ann", "Emma", 5)
    assert read(content, wide="users")[0][:3] == ("Emma", "ann", 5)


def test_a_pivot_table_with_numbers_for_names(read):
    frame = pd.DataFrame({101: [5, None], 102: [3, 1], 107: [1, 2]}, pd.Index([7, 9], name="userId"))
    frame.to_excel(workbook := io.BytesIO())
    for content in (frame.to_csv(), workbook.getvalue()):
        assert [row[:3] for row in read(content)][2:4] == [("7", "107", 1), ("9", "102", 1)]


def test_the_advice_for_a_bare_matrix_is_right(read):
    content = "4\t1.5\t99\t-2\t3\t8\n5\t2\t2\t-9.5\t1\t0\n3\t99\t99\t4\t-4\t7\n"
    with pytest.raises(ReadError, match="--wide users --no-rating 99"):
        read(content)
    rows = read(content, wide="users", no_rating=("99",))
    assert (len(rows), rows[0][:3], rows[-1][:3]) == (12, ("1", "1", 1.5), ("3", "5", 7))


def test_the_keys_of_a_map_can_be_swapped(read):
    assert read(json.dumps(GIVEN), columns=parse_columns("user=item,item=user"))[0][:2] == (
        "Star Wars",
        "ann",
    )


def test_matrix_market(read, write):
    start = "%%MatrixMarket matrix coordinate {} general\r\n% note\r\n9 9 2\r\n"
    assert [row[:3] for row in read(start.format("real") + "1 2 4.5e0\n3  1 2\n")] == [
        ("1", "2", 4.5),
        ("3", "1", 2),
    ]
    assert len(read_ratings([write(start.format("pattern") + "1 2\n3 1\n")]).events) == 2
    with pytest.raises(ReadError, match="not a general one"):
        read(start.format("real").replace("general", "symmetric") + "1 2 4\n3 1 2\n")


RATINGS, PAIRS, TITLES = "user,item,rating\na,7,4\n", "user,item\nb,7\n", "Book_ID,Book-Title\n7,Emma\n"


def folder(write, tmp_path, files):
    for name, content in files.items():
        write(content, f"set/{name}")
    return read_ratings([str(tmp_path / "set")])


def test_the_ratings_history_and_titles_of_a_folder_are_one_domain(write, tmp_path):
    files = {"book_ratings.dat": RATINGS, "history.dat": PAIRS, "items_info.dat": TITLES}
    found = folder(write, tmp_path, files | {"users_info.dat": "user,age\na,30\n"})
    assert [(domain.name, domain.titles) for domain in found.catalog.domains] == [("book", {"7": "Emma"})]
    assert (len(found.ratings), len(found.events)) == (1, 1)
    assert "users_info.dat" in found.notes[0]


def test_a_files_name_gives_its_kind(write, tmp_path):
    found = folder(write, tmp_path, {"views.csv": PAIRS, "purchases.csv": PAIRS, "products.csv": TITLES})
    assert sorted(row[:4] for row in events_of(found.events)) == [
        ("default", "b", "7", "purchase"),
        ("default", "b", "7", "view"),
    ]
    assert found.items == {"default": {"7": {"title": "Emma"}}}


def test_files_of_ratings_keep_a_domain_each(write, tmp_path):
    found = folder(write, tmp_path, {"book_ratings.csv": RATINGS, "film_ratings.csv": RATINGS})
    assert [row[0] for row in rows_of(found.ratings)] == ["book_ratings", "film_ratings"]
