"""Item files that are loaded by themselves, and their tags."""

import openpyxl
import pytest

from ingest.options import ReadOptions
from ingest.pipeline import ingest_sources
from ingest.readers.files import ReadError
from ingest.reading import read_ratings
from ingest.scales import Scale
from ingest.store.catalog import get_item
from ingest.store.ratings import NewRating, put_ratings
from models.errors import RankfillError, UsageError

ITEMS = "item,title\n7,Emma\n"


@pytest.mark.parametrize("named", ["book", None])
def test_a_scale_can_be_stated_before_the_first_rating(sqlite_engine, write, named):
    options = ReadOptions(items=(f"book={write(ITEMS)}",), scales={named: (1, 10)})
    assert ingest_sources(sqlite_engine, [], options).domains["book"].scale == Scale(1, 10, stated=True)
    with pytest.raises(RankfillError, match="outside the scale 1 to 10"):
        put_ratings(sqlite_engine, [NewRating("ann", "7", 11)])


def test_a_scale_for_an_unknown_domain_lists_those_that_there_are(sqlite_engine, write):
    options = ReadOptions(items=(f"book={write(ITEMS)}",), scales={"boko": (1, 10)})
    with pytest.raises(UsageError, match=r"the domains are: book\."):
        ingest_sources(sqlite_engine, [], options)


def test_with_no_source_the_sheet_and_separator_are_the_item_files(sqlite_engine, write, tmp_path):
    book = openpyxl.Workbook()
    for name in ("Books", "Music"):
        sheet = book.create_sheet(name)
        sheet.append(["item", "title"])
        sheet.append([8, name])
    book.save(tmp_path / "items.xlsx")
    ingest_sources(sqlite_engine, [], ReadOptions(items=(str(tmp_path / "items.xlsx"),), sheet="Music"))
    ingest_sources(sqlite_engine, [], ReadOptions(items=(write(ITEMS.replace(",", "~")),), separator="~"))
    assert [get_item(sqlite_engine, "default", item).title for item in "78"] == ["Emma", "Music"]


def test_a_folder_of_item_files_has_nothing_to_evaluate(write, tmp_path):
    write(ITEMS, "set/items.csv")
    with pytest.raises(ReadError, match="only items"):
        read_ratings([str(tmp_path / "set")])


def tags_of(write, cell):
    items = write('item,tags\n7,"{}"\n'.format(cell.replace('"', '""')), "items.csv")
    reading = read_ratings([write("ann,7,4\n")], ReadOptions(items=(items,)))
    return reading.ratings.catalog.domains[0].tags["7"]


@pytest.mark.parametrize(
    ("cell", "tags"),
    [
        ("['Jazz, old', \"Children's\"]", ("Jazz, old", "Children's")),
        ("['Jazz' 'Folk']", ("Jazz", "Folk")),
        ('[12, 3.50, "A"]', ("12", "3.50", "A")),
        ("[new] Jazz|Folk", ("[new] Jazz", "Folk")),
    ],
)
def test_a_list_gives_its_tags_without_brackets_or_quotes(write, cell, tags):
    assert tags_of(write, cell) == tags


@pytest.mark.parametrize("cell", ['[{"id": 28, "name": "Action"}]', "[['Books', 'Fiction']]"])
def test_a_nested_list_is_not_cut_into_tags(write, cell):
    with pytest.raises(ReadError, match="line 2: the tags"):
        tags_of(write, cell)
