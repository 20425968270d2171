"""Columns are chosen by their names and their values, and a close choice is never made in silence."""

import json
import re
import shlex
from datetime import UTC, datetime

import pytest

from ingest.options import ReadOptions, parse_columns
from ingest.readers.files import ReadError
from ingest.reading import read_ratings
from tests.ingest.support import rows_of

PAIRS = [
    (user, item, 1 + (3 * user + 2 * item + user * item) % 5) for user in range(1, 6) for item in range(1, 5)
]
EXPECTED = [(f"u{user}", f"p{item}", float(value)) for user, item, value in PAIRS]


def table(header: str, row: str) -> str:
    """`PAIRS` in a layout: `{u}`, `{i}` and `{r}` are the user, item and rating, and `{n}` counts rows."""
    rows = (
        row.format(
            u=f"u{user}", i=f"p{item}", r=value, n=n + 1, k=item, stars="★" * value + "☆" * (5 - value)
        )
        for n, (user, item, value) in enumerate(PAIRS)
    )
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def reading(write):
    return lambda content, **options: read_ratings([write(content)], ReadOptions(**options))


def triples(found):
    return [row[1:4] for row in rows_of(found.ratings)]


LAYOUTS = {
    "an average beside the user's own": ("user,item,rating,my_score", "{u},{i},3.{k}7,{r}"),
    "an average beside an unknown name": ("user,item,rating,points", "{u},{i},3.{k}7,{r}"),
    "a shop's reviews": (
        "review_id,product_handle,title,author,review_rating,helpful_votes,price,verified",
        "{n},{i},Fine {n},{u},{r},{n},{k}.99,true",
    ),
    "a name beside the id": ("reviewer,wine_name,wine_wineid,taste_score", "{u},Red,{i},{r}"),
    "a plain noun that merges": ("user,track,artist,track_code,stars", "{u},Intro,Band {k},{i},{r}"),
    "the finer of two ids": ("user_id,album_id,song_id,rating", "{u},a1,{i},{r}"),
    "an unknown noun": ("member_no,lipstick_id,Stars Given", "{u},{i},{r}"),
    "namesakes": ("reviewer_name,reviewer_email,product_id,rating", "Ann,{u},{i},{r}"),
    "an author who is a reviewer": ("author_id,product_id,rating,is_recommended", "{u},{i},{r},1"),
    "a form": ("Email Address,Which film did you see?,How much did you enjoy it?", "{u},{i},{r}"),
    "a type that only sounds like one": ("user,item,rate,type", "{u},{i},{r},playlist"),
    "German": ("Kundennummer;Artikelnummer;Sterne;Preis", "{u};{i};{r};1{k},50"),
    "signs": ("user,item,verdict", "{u},{i},{stars}"),
    "signs and no header": ("", "{u},{i},{stars}"),
    "fractions": ("user,item,rating", "{u},{i},{r}/5"),
    "labelled steps": ("user,item,rating", "{u},{i},{r} - some words"),
    "an empty column of stars": ("user,item,stars,thumbs value", "{u},{i},,{r}"),
    "a type that is no behaviour": ("user,item,rating,type,kind", "{u},{i},{r},TV,movie"),
    "spaces in every cell": ("Profile Name,Movie Key,Rating Type,Star Value", "{u},{i},five stars,{r}"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(reading, name):
    found = reading(table(*LAYOUTS[name]))
    assert (triples(found), len(found.events)) == (EXPECTED, 0)


@pytest.mark.parametrize(
    ("layout", "named", "field", "then"),
    [
        (("user,item,rating,my_score", "{u},{i},3.{k}7,{r}"), "'my_score'", 2, 3.17),
        (("user,beer_name,beer_code,rating", "{u},Ale {k},{i},{r}"), "'beer_code'", 1, "Ale 1"),
        (("user,movie,edition,rating", "{u},Dune,{i},{r}"), "'edition'", 1, "p1"),
        (("user,item,value", "{u},{i},{k}.99"), "'value'", 2, 1.99),
    ],
)
def test_the_option_in_a_warning_does_what_it_says(reading, layout, named, field, then):
    note = reading(table(*layout)).notes[0]
    assert named in note
    columns = shlex.split(re.search(r"--columns ('.*?'|[^ .]+)", note)[1])[0]
    assert triples(reading(table(*layout), columns=parse_columns(columns)))[0][field] == then


@pytest.mark.parametrize("cell", ["{r}", "{r}.5", "true"])
def test_an_unknown_column_that_could_be_the_rating_stops_the_read(reading, cell):
    content = table("user,item,wibble", "{u},{i}," + cell) + "u9,p1,false\n" * (cell == "true")
    with pytest.raises(ReadError, match=r"--columns rating=wibble.*--events"):
        reading(content)
    assert len(reading(content, columns={"rating": "wibble"}).ratings) >= len(PAIRS)
    assert len(reading(content, events="").events) >= len(PAIRS)


def test_unknown_words_are_not_dropped_in_silence(reading):
    (note,) = reading(table("user,item,opinion", "{u},{i},meh{r}")).notes
    assert "--columns rating=opinion" in note


@pytest.mark.parametrize(
    "layout",
    [
        ("user,item,price", "{u},{i},{r}"),
        ("user,item,play_count", "{u},{i},{r}"),
        ("user,item,value", "{u},{i},{n}{n}{r}"),
        ("user,item,avg_rating", "{u},{i},3.{k}"),
        ("user,item,rating", "{u},{i},3.{k}3"),
        ("user,item,event,score", "{u},{i},view,{r}"),
        ("user,item,seen", "{u},{i},1"),
    ],
)
def test_a_price_a_count_or_an_average_is_no_rating(reading, layout):
    found = reading(table(*layout))
    assert (len(found.ratings), len(found.events)) == (0, len(PAIRS))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["TRUE", "false", "True"], [1, 0, 1]),
        (["👍", "👎", "thumbs_up"], [1, 0, 1]),
        (["★★★½", "⭐️⭐️", "* * * *"], [3.5, 2, 4]),
        (["4.0 out of 5 stars", "1 star", "3,5 von 5 Sternen"], [4, 1, 3.5]),
        (["Strongly agree", "Neutral", "Disagree"], [5, 3, 2]),
        (["Very good", "Excellent", "Poor"], [4, 5, 1]),
        (["it was amazing", "liked it", "did not like it"], [5, 3, 1]),
    ],
)
def test_worded_ratings(read, cells, values):
    content = "user\titem\trecommended\n" + "".join(f"u{n}\tx\t{cell}\n" for n, cell in enumerate(cells))
    assert [row[2] for row in read(content)] == values


def test_ratings_on_two_scales_are_refused(read):
    with pytest.raises(ReadError, match="line 3: the rating '8/10' is not out of 5"):
        read("user,item,rating\na,x,4/5\nb,x,8/10\n")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("last_changed", "2024-03-14 09:30"),
        ("my_last_updated", "1710408600"),
        ("stamp", "1710408600000"),
        ("event_date,event_timestamp", "20240314,1710408600000000"),
        ("date,time", "14/03/2024,09:30"),
        ("Uhrzeit,Datum", "9:30 AM,2024-03-14T00:00:00"),
        ("day,hour", "20240314,09:30:00"),
        ("year,month,day,time", "2024,3,14,9:30"),
        ("release_date,stamp", "1999-01-01,2024-03-14T09:30Z"),
        ("time,watched_on", "95,2024-03-14T09:30Z"),
    ],
)
def test_times_are_found(read, header, cells):
    (row,) = read(f"user,item,rating,{header}\na,x,4,{cells}\n")
    assert row[3] == datetime(2024, 3, 14, 9, 30, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("header", "cells", "warning"),
    [
        ("premiere", "2001-0{k}-20", None),
        ("barcode", "171040860{n}", None),
        ("time", "Weekend", "'time' holds values such as 'Weekend'"),
        ("time", "09:3{k}", "'time' holds values such as '09:31'"),
        ("seen_on", "0{r}/0{k}/2024", "--date-order"),
    ],
)
def test_what_is_no_time_stops_no_rating(reading, header, cells, warning):
    found = reading(table(f"user,item,rating,{header}", "{u},{i},{r}," + cells))
    assert (triples(found), found.ratings.time) == (EXPECTED, None)
    assert [warning in note for note in found.notes] == [True] * bool(warning)


def test_a_bad_cell_in_a_time_column_that_no_name_asked_for_is_a_warning(reading):
    found = reading(table("user,item,rating,changed", "{u},{i},{r},2024-03-{n:02}") + "z,p1,3,0000-00-00\n")
    assert rows_of(found.ratings)[-1][3:] == (3, None)
    assert "line 22: '0000-00-00'" in found.notes[0]


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([-1, 1, 7, 10], "-1"),
        ([0, 1, 2, 3, 4, 5, 5, 5], "0"),
        ([0, 0, 0, 1, 5, 6, 7, 8, 9, 9, 10], "0"),
        ([1, 2, 3, 4, 5, 9], "9"),
        ([-1, 0, 1], None),
        ([-2, -1, 0, 1, 2, 3], None),
        ([0, 1], None),
        (range(11), None),
    ],
)
def test_a_code_for_not_rated_gets_a_warning(reading, values, code):
    content = "user,item,rating\n" + "".join(f"u{n},x,{value}\n" for n, value in enumerate(values))
    assert re.findall(r"--no-rating (-?\d)", " ".join(reading(content).notes)) == [code] * bool(code)
    assert not reading(content, scales={None: (-2, 10)}).notes


def test_a_replaced_rating_leaves_the_scale(reading):
    (domain,) = reading("a x 10\na x 3\nb x 1\nb y 5\n").catalog.domains
    assert (domain.low, domain.high) == (1, 5)


READING_LIST = """Book Id,Title,Author,My Rating,Average Rating,Number of Pages,Year Published,Date Read
11,Emma,Austen,4,4.03,474,1815,2024/03/14
12,Persuasion,Austen,0,4.15,249,1817,
13,Dune,Herbert,5,4.27,658,1965,2024/05/02
"""


def test_one_persons_export(reading):
    with pytest.raises(ReadError, match="--user ID"):
        reading(READING_LIST)
    found = reading(READING_LIST, user="me", no_rating=("0",))
    assert triples(found) == [("me", "11", 4), ("me", "13", 5)]
    assert found.ratings.time is not None
    assert triples(reading("Emma,4\n", user="me", columns=parse_columns("item,rating"))) == [
        ("me", "Emma", 4)
    ]


def test_many_peoples_ratings_are_not_given_to_one(reading):
    with pytest.raises(ReadError, match="names its users"):
        reading(table("user,item,rating", "{u},{i},{r}"), user="me")


@pytest.mark.parametrize(("odd", "plain"), [("ann\xa0lee", "ann lee"), ("ann\u200b", "ann"), ("7.0", "7")])
def test_ids_that_look_alike(reading, odd, plain):
    content = f"user,item,rating\n{plain},x,4\n{odd},y,2\n"
    assert "--tidy-ids" in reading(content).notes[0]
    assert reading(content, tidy_ids=True).catalog.users.ids == [plain]


def test_a_time_that_first_shows_late_in_a_file_is_found(read):
    rows = [{"user": n, "item": 1, "rating": 3, "edited": None} for n in range(500)]
    rows[-1]["edited"] = "1970-01-02"
    assert read("\n".join(map(json.dumps, rows)))[-1][3] == 86_400
