"""What a folder or an archive leaves unread, and what it says about that."""

import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ingest.readers.files import ReadError
from ingest.reading import read_ratings
from tests.ingest.support import zipped

HEADER = "user,item,rating\n"
RATINGS = HEADER + "u,7,4\n"
TITLES = "item,title\n7,Emma\n"


@pytest.fixture(params=["folder", "zip"])
def read(request, write, tmp_path):
    """Read these files as one source, and give its count of ratings and its warnings."""

    def call(files: dict[str, str | bytes]) -> tuple[int, list[str]]:
        for name, content in files.items():
            write(content, f"set/{name}")
        source = write(zipped(files), "set.zip") if request.param == "zip" else str(tmp_path / "set")
        reading = read_ratings([source])
        return len(reading.ratings), [note.replace(source, "SET") for note in reading.notes]

    return call


@pytest.mark.parametrize("taken", ["book.csv", "ratings.csv", "u.data", "unpacked/book.csv"])
@pytest.mark.parametrize(
    ("other", "named"),
    [
        *((name, name) for name in ("music.xls", "music.csv.zst", "users.csv", "tags.csv", "links.tsv")),
        ("news_sources.csv", "news_sources.csv"),
        ("more/music.csv", "more/"),
        ("year=2024/month=1/day=2/part-1.csv", "year=2024/"),
    ],
)
def test_what_may_hold_ratings_is_never_passed_over_in_silence(read, taken, other, named):
    inside = taken[: taken.rfind("/") + 1]
    count, (note,) = read({taken: RATINGS, inside + other: RATINGS})
    assert count == 1
    assert note.startswith(f"SET: did not read {inside}{named}. ")


def test_a_file_beside_movielens_is_named(read):
    assert "did not read music.csv." in read({"u.data": RATINGS, "music.csv": RATINGS})[1][0]


def test_a_folder_names_what_lies_beside_its_archive(write, tmp_path):
    write(zipped({"book.csv": RATINGS}), "set/book.zip")
    write(RATINGS, "set/music.xls")
    assert "did not read music.xls." in read_ratings([tmp_path / "set"]).notes[0]


@pytest.mark.parametrize(
    ("needed", "others"),
    [
        (
            {"u.data": RATINGS, "u.item": TITLES},
            "u.user u.info u.genre u.occupation u1.base u5.test ua.base ub.test allbut.pl mku.sh README",
        ),
        ({"ratings.dat": RATINGS, "movies.dat": TITLES}, "users.dat tags.dat README.html split_ratings.sh"),
        (
            {"ratings.csv": RATINGS, "movies.csv": TITLES},
            "tags.csv links.csv genome-scores.csv genome-tags.csv README.txt checksums.txt",
        ),
        ({"BX-Book-Ratings.csv": RATINGS}, "BX-Users.csv"),
        (
            {"book.dat": RATINGS},
            "LICENSE notes.md ~$book.xlsx .DS_Store Thumbs.db .git/index __MACOSX/book.dat covers/7.jpg",
        ),
        ({"part-0001.csv": RATINGS}, "_SUCCESS .part-0001.csv.crc"),
    ],
)
def test_known_layouts_and_paperwork_give_no_warning(read, needed, others):
    assert read(needed | dict.fromkeys(others.split(), "text")) == (1, [])


def test_a_folder_with_nothing_to_read_names_what_it_has(read):
    with pytest.raises(ReadError, match=r"holds no rating files.*music\.xls, users\.csv"):
        read({"music.xls": RATINGS, "users.csv": RATINGS})


def empty_parquet() -> bytes:
    buffer = io.BytesIO()
    pq.write_table(pa.table({"user": [], "item": [], "rating": []}), buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("empty", [HEADER, "", empty_parquet()], ids=["header", "nothing", "parquet"])
@pytest.mark.parametrize("name", ["part-0000.csv", "part-0002.csv", "music.csv", "items.csv"])
def test_an_empty_file_among_others_is_only_a_warning(read, name, empty):
    if name == "items.csv" and empty:
        empty = "item,title\n"
    files = {"part-0001.csv": RATINGS, "part-0003.csv": HEADER + "v,7,2\n", name: empty}
    assert read(files) == (2, [f"SET: found no rows in {name}."])


def test_a_folder_of_empty_files_is_refused(read):
    with pytest.raises(ReadError, match=r"part-0001\.csv has a header but no ratings"):
        read({"part-0001.csv": HEADER, "part-0002.csv": ""})


def test_an_empty_file_that_is_named_is_refused(write):
    with pytest.raises(ReadError, match="has a header but no ratings"):
        read_ratings([write(RATINGS, "a.csv"), write(HEADER, "b.csv")])
