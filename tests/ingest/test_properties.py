"""An item file's description, properties and key."""

import csv
import io
import json

import pytest

from ingest.options import ReadOptions
from ingest.pipeline import ingest_sources
from ingest.readers.files import ReadError
from ingest.reading import read_ratings
from ingest.store.catalog import get_item

RATINGS = "user,item,rating\n" + "".join(f"a,{item},{item}\n" for item in range(1, 5))


@pytest.fixture
def items(write):
    def call(content, **options):
        how = ReadOptions(items=(write(content, "items.csv"),), **options)
        found = read_ratings([write(RATINGS)], how)
        return found.items["default"], found.notes

    return call


@pytest.fixture
def column(items):
    def call(name, cells, **options):
        csv.writer(text := io.StringIO()).writerows([("item", name), *enumerate(cells, 1)])
        found, notes = items(text.getvalue(), **options)
        return [fields["properties"].get(name) for fields in found.values()], notes

    return call


@pytest.mark.parametrize(
    ("name", "cells", "values"),
    [
        ("price", ["$1,299.00", "12,50", "€ 5", "7 EUR", "", "N/A"], [1299, 12.5, 5, 7, None, None]),
        ("price", ["1.299,00 €", "1.299 €", "-3,5", "9,-"], [1299, 1299, -3.5, 9]),
        ("price", ["$1,299", "£12", "CHF 1’250.50", "1\xa0000"], [1299, 12, 1250.5, 1000]),
        ("weight", ["1.250", "2", "1e3"], [1.25, 2, 1000]),
        ("sale", ["yes", "TRUE", "No", "false", ""], [True, True, False, False, None]),
        ("in_stock", ["1", "0"], [True, False]),
        ("stock", ["1", "0"], [1, 0]),
        ("size", ["8", "XL", "S"], ["8", "XL", "S"]),
        ("sex", ["F", "F"], ["F", "F"]),
        ("code", ["007", "12"], ["007", "12"]),
        ("ean", ["4006381333931"], ["4006381333931"]),
        ("colours", ["red|blue", "red"], [["red", "blue"], ["red"]]),
        ("colours", ['["red", "blue"]', "['red']"], [["red", "blue"], ["red"]]),
    ],
)
def test_a_column_is_typed_by_its_values(column, name, cells, values):
    found, notes = column(name, cells)
    assert (json.dumps(found), notes) == (json.dumps(values), [])


@pytest.mark.parametrize(
    ("name", "cells", "message"),
    [
        ("price", ["5", "on request"], "line 3: 'on request' in 'price' is not a number"),
        ("price", ["5", "1,299"], "line 3: the mark in '1,299'"),
        ("sale", ["yes", "no", "no", "no", "soon"], "line 6: 'soon' in 'sale' is not true or false"),
        ("note", ["a", "b" * 5000], "line 3: the value of 'note'"),
    ],
)
def test_a_cell_that_does_not_fit_is_named_and_stops_nothing(column, name, cells, message):
    found, (note,) = column(name, cells)
    assert (found[-1], found[0] is None) == (None, False)
    assert message in note


def test_the_decimal_option_settles_a_price(column):
    assert column("price", ["1,299"], decimal=".") == ([1299], [])


def test_no_other_column_stops_a_file_of_titles(items):
    header = ["", "item", "title", "description", "a=b", "x", "x", *(f"c{n}" for n in range(120))]
    found, notes = items(",".join(header) + "\n" + ",".join(["0", "1", "Emma", "d" * 30_000, *"z" * 123]))
    assert (found["1"]["title"], len(found["1"]["description"])) == ("Emma", 20_000)
    assert len(found["1"]["properties"]) == 100
    assert ["'a=b'" in notes[0], "only a part was kept" in notes[1]] == [True, True]


def test_json_properties_keep_their_types(items):
    properties = {"zip": "12", "price": 12.0, "new": False, "sizes": ["8"]}
    found, notes = items(json.dumps({"items": [{"item": 1, "description": "Oak", "properties": properties}]}))
    assert (found, notes) == ({"1": {"description": "Oak", "properties": properties}}, [])


KEYED = "id,book_id,brand_id,title\n1,70411,1,Emma\n2,3,2,Dune\n3,5120,3,Ulysses\n4,2,4,Beloved\n9,8,4,Kim\n"


def test_the_key_is_the_column_that_matches_most(items):
    found, (note,) = items(KEYED)
    assert found["3"]["title"] == "Ulysses"
    assert "--item-columns item=book_id" in note
    assert items(KEYED, item_columns={"item": "book_id"})[0]["3"]["title"] == "Dune"


def test_a_gap_in_a_key_that_no_name_asked_for_stops_nothing(items):
    found, notes = items("item,isbn,title\n" + "".join(f"b{n},{n or ''},T\n" for n in range(20)))
    assert (len(found), "line 2 has no id" in notes[1]) == (19, True)


def test_the_key_is_matched_against_stored_items_too(sqlite_engine, write):
    ingest_sources(sqlite_engine, [write(RATINGS)])
    ingest_sources(sqlite_engine, [], ReadOptions(items=(write(KEYED, "items.csv"),)))
    assert get_item(sqlite_engine, "default", "3").title == "Ulysses"


def test_few_matches_get_a_warning(items):
    (note,) = items("item,title\n" + "".join(f"{n},T\n" for n in range(4, 20)))[1]
    assert "Only 1 of the items" in note


@pytest.mark.parametrize(("before", "after"), [("101", "101.0"), ("101.0", "101")])
def test_an_id_that_looks_like_a_stored_one(engine, write, before, after):
    ingest_sources(engine, [write(f"user,item,rating\na,{before},4\n")])
    (note,) = ingest_sources(engine, [write(f"user,item,rating\na,{after},4\n")]).notes
    assert f"'{after}' looks like the stored '{before}'" in note
    assert "--tidy-ids" in note


@pytest.mark.parametrize("units", [",,USD", "id,text,(€)"])
def test_a_row_of_units_is_no_item(items, units):
    found, (note,) = items(f"item,title,price\n{units}\n1,Emma,5\n2,Dune,6\n")
    assert list(found) == ["1", "2"]
    assert "line 2" in note


def test_a_row_of_totals_is_no_item(items):
    found, (note,) = items("item,title,price\n1,Emma,5\n2,Total,6\nTotal,,11\n")
    assert (list(found), "line 4" in note) == (["1", "2"], True)


def test_a_first_item_with_no_digits_is_an_item(items):
    assert list(items("item,title,size\nshirt,Shirt,M\n1,Shoe,8\nhat,Hat,L\n")[0]) == ["shirt", "1", "hat"]


def test_a_title_in_the_first_row_makes_no_header(items):
    assert items("toy-story,Toy Story\n")[0] == {"toy-story": {"title": "Toy Story"}}


def test_ratings_are_not_taken_for_properties(items):
    with pytest.raises(ReadError, match="does not look like the start of an item file"):
        items(RATINGS)
