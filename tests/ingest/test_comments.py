"""Ids and comments may start alike, and no rating is lost between the two in silence."""

import pytest

from ingest.readers.files import ReadError
from ingest.reading import read_ratings

HEAD = "user,item,rating\nann,x,3\n"


@pytest.mark.parametrize("row", ["#7,x,five", "#a1,x,4,more"])
def test_a_bad_row_whose_id_starts_with_a_hash_is_no_comment(read, row):
    with pytest.raises(ReadError, match="line 3"):
        read(f"{HEAD}{row}\n")


@pytest.mark.parametrize("row", ["#end", "#2024,,", "#todo,check,these", "#1 of 2, by date, ok", "# 3 rows"])
def test_a_comment_needs_no_warning(write, row):
    reading = read_ratings([write(f"{HEAD}{row}\n")])
    assert (len(reading.ratings), reading.notes) == (1, [])


@pytest.mark.parametrize("start", ["# 1 Crush", "% off", "// x"])
def test_a_comment_that_has_the_cells_of_a_rating_is_named(write, start):
    reading = read_ratings([write(f"item,user,rating\nx,ann,3\n{start},bob,4\n")])
    assert len(reading.ratings) == 1
    [note] = reading.notes
    assert f"line 3: '{start},bob,4' was taken for a comment" in note
