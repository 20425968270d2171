"""Ingest into both databases."""

import numpy as np
import pytest

from ingest import spool
from ingest.options import ReadOptions
from ingest.pipeline import ingest_sources
from ingest.reading import read_ratings
from ingest.store.catalog import get_item
from ingest.store.items import update_item
from ingest.store.merge import Counts
from ingest.store.ratings import NewRating, put_ratings
from ingest.store.state import read_state
from models.errors import RankfillError
from tests.ingest.support import rows_of, stored
from tests.support.stored import load_ratings

TIMED = "user,item,rating,time\n"


def test_repeating_an_ingest_changes_nothing(engine, write):
    source = write(TIMED + "a,x,2,300\na,x,5,100\nb,x,4.1,\nb,y,3,200.5\n")
    options = ReadOptions(items=(write("item,title,tags\nx,X,A|B\nz,Z,\n", "items.csv"),))
    assert ingest_sources(engine, [source], options).counts == Counts(added=3, repeated=1)
    state = read_state(engine)
    again = ingest_sources(engine, [source], options)
    assert again.counts == Counts(unchanged=3, repeated=1) and "scale" not in "".join(again.notes)
    assert read_state(engine) == state
    assert [row[1:] for row in stored(engine)] == [
        ("a", "x", 2, 300),
        ("b", "x", 4.1, None),
        ("b", "y", 3, 200.5),
    ]
    domain = load_ratings(engine)[0].catalog.domains[0]
    assert (domain.items.ids, domain.tags) == (["x", "y", "z"], {"x": ("A", "B")})


def test_an_older_file_never_undoes_a_later_rating(engine, write):
    ingest_sources(engine, [write(TIMED + "a,x,2,300\na,y,2,300\na,z,2,300\na,w,2,300\n")])
    summary = ingest_sources(engine, [write(TIMED + "a,x,5,200\na,y,5,400\na,z,5,\na,w,2,\n")])
    assert summary.counts == Counts(updated=2, unchanged=2)
    assert [row[2:] for row in stored(engine)] == [
        ("w", 2, 300),
        ("x", 2, 300),
        ("y", 5, 400),
        ("z", 5, None),
    ]


def test_a_failure_in_any_source_stores_nothing(engine, write):
    ingest_sources(engine, [write("a,x,2\nb,x,4\n")])
    before = stored(engine), read_state(engine)
    good = write("c,y,3\n", "good.csv")
    with pytest.raises(RankfillError, match=r"bad\.csv, line 2"):
        ingest_sources(engine, [good, write("d,y,3\nd,z,45\n", "bad.csv")])
    with pytest.raises(RankfillError, match="stored ratings of default run from 2 to 4"):
        ingest_sources(engine, [good], ReadOptions(scales={None: (3, 5)}))
    assert ingest_sources(engine, [good], dry_run=True).domains["default"].ratings == 3
    assert (stored(engine), read_state(engine)) == before


def test_a_stated_scale_is_remembered_and_an_inferred_one_widens(sqlite_engine, write):
    ingest = lambda *sources, **options: ingest_sources(sqlite_engine, sources, ReadOptions(**options))  # noqa: E731
    ingest("a=" + write("u,x,2\n"), "b=" + write("u,x,2\n"), scales={"a": (1, 5)})
    summary = ingest("b=" + write("u,y,6\n"))
    assert summary.as_json()["domains"]["b"]["scale"] == [2, 6]
    assert "The scale of b widened from 2 to 2 to 2 to 6." in summary.notes
    with pytest.raises(RankfillError, match="line 1: the rating 6 is outside the scale 1 to 5"):
        ingest("a=" + write("u,y,6\n"))
    summary = ingest("a=" + write("v,y,6\nu,z,1\n"), skip_bad=True)
    assert (summary.read, summary.skipped, summary.domains["a"].catalog_items) == (2, 1, 2)


def test_many_runs_on_disk_give_what_memory_gives(engine, write, monkeypatch):
    monkeypatch.setattr(spool, "RUN_ROWS", 150)
    monkeypatch.setattr(spool, "BLOCK_USERS", 7)
    rng = np.random.default_rng(0)
    sources = []
    for number in range(4):
        rows = rng.integers((0, 0, 0, 1, 1), (2, 40, 15, 6, 9), (400, 5))
        text = "".join(f"d{d},{u},{i},{r},{t}\n" for d, u, i, r, t in rows)
        sources.append(write("domain,user,item,rating,time\n" + text, f"{number}.csv"))
    ingest_sources(engine, sources[:2])
    summary = ingest_sources(engine, sources[2:])
    expected = sorted(rows_of(read_ratings(sources).ratings))
    assert stored(engine) == expected
    for name, domain in summary.domains.items():
        own = [row for row in expected if row[0] == name]
        counts = len(own), len({row[1] for row in own}), len({row[2] for row in own})
        assert (domain.ratings, domain.users, domain.items) == counts


def test_an_item_file_leaves_alone_what_it_does_not_give(sqlite_engine, write):
    ingest_sources(sqlite_engine, ["book=" + write("u,x,2\n")])
    update_item(sqlite_engine, "book", "x", {"hidden": True, "tags": ["A"]})
    ingest_sources(sqlite_engine, [], ReadOptions(items=(write("item,title\nx,X\n"),)))
    assert get_item(sqlite_engine, "book", "x")[3:6] == ("X", ("A",), True)


def test_the_sample_never_mixes_with_real_ratings(engine, write):
    assert ingest_sources(engine, ["sample"]).sample
    state = read_state(engine)
    assert ingest_sources(engine, ["sample"]).counts.added == 0
    with pytest.raises(RankfillError, match="never mixes"):
        put_ratings(engine, [NewRating("1", "1", 4, "movie")])
    with pytest.raises(RankfillError, match="line 2"):
        ingest_sources(engine, [write("1,1,4\n1,2,x\n")])
    assert read_state(engine) == state

    assert ingest_sources(engine, [write("1,1,4\n")]).sample_removed
    assert stored(engine) == [("default", "1", "1", 4, None)]
    assert (read_state(engine).sample, read_state(engine).generation) == (False, 1)
    with pytest.raises(RankfillError, match="never mixes"):
        ingest_sources(engine, ["sample"])


def test_the_sample_has_a_long_tail_and_tastes_that_cross_domains():
    ratings = read_ratings(["sample"]).ratings
    assert rows_of(ratings.take(np.arange(99))) == rows_of(
        read_ratings(["sample"]).ratings.take(np.arange(99))
    )
    counts = np.sort(np.bincount(ratings.item))
    assert counts[-len(counts) // 5 :].sum() > 0.45 * len(ratings)

    catalog = ratings.catalog
    first_tags = [domain.tags[item][0] for domain in catalog.domains for item in domain.items]
    _, genre = np.unique(first_tags, return_inverse=True)
    sums = np.zeros((2, catalog.shape[0], genre.max() + 1))
    np.add.at(sums, (ratings.domain, ratings.user, genre[ratings.item]), ratings.value - ratings.value.mean())
    sums -= sums.mean(axis=2, keepdims=True)
    assert np.corrcoef(sums[0].ravel(), sums[1].ravel())[0, 1] > 0.3
