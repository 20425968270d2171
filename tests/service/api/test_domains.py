"""Which domain a request means when it names none."""

import pytest

from ingest.options import ReadOptions
from ingest.pipeline import ingest_sources
from ingest.store.ratings import NewRating, put_ratings
from models.options import Options
from service.training.training import train
from tests.service.api.checks import ok, pairs, refused

PREDICTION = "/users/u0/predictions?item=1"


@pytest.fixture
def books(engine, new_client):
    """A client of a database that holds only `book`."""
    put_ratings(engine, [NewRating(f"u{n // 5}", str(n % 5), 1 + n % 4, "book") for n in range(20)])
    train(engine, Options("bias"))
    return new_client()


def rate(client, **more):
    return client.post("/ratings", json={"ratings": [{"user": "ann", "item": "1", "rating": 4, **more}]})


@pytest.mark.parametrize("removal", ["/users/ann/ratings/1?domain=boook", "/users/ann"])
def test_a_mistyped_domain_counts_only_while_it_has_a_rating(books, new_client, removal):
    other = new_client()
    for _ in range(2):
        ok(rate(books, domain="boook"))
        for path in (PREDICTION, "/items/1"):
            assert refused(other.get(path), 422) == "There are several domains, so name one: book, boook."
        assert books.delete(removal).status_code == 204
        assert pairs(ok(other.get(PREDICTION))["predictions"]) == [("book", "1")]
        assert ok(other.get("/items/1"))["domain"] == "book"
        ok(other.get("/items/1/similar"))
        ok(other.post("/recommendations", json={"ratings": [{"item": "1", "rating": 4}]}))
    refused(books.delete(removal), 404)
    ok(rate(books))
    assert pairs(ok(other.get("/users/ann/ratings"))["ratings"]) == [("book", "1")]


def test_an_emptied_default_takes_no_more_requests(books):
    ok(rate(books, domain="default"))
    assert ok(books.get("/items/1"))["domain"] == "default"
    books.delete("/users/ann")
    assert ok(books.get("/items/1"))["domain"] == "book"


def test_an_item_file_goes_to_the_domain_that_is_left(books, engine, tmp_path):
    ok(rate(books, domain="boook"))
    books.delete("/users/ann")
    (tmp_path / "items.csv").write_text("item,title\n1,Emma\n")
    summary = ingest_sources(engine, [], ReadOptions(items=(str(tmp_path / "items.csv"),)))
    assert summary.notes == []
    assert ok(books.get("/items/1?domain=book"))["title"] == "Emma"


@pytest.mark.parametrize("description", [{"title": "Blue"}, {"tags": ["Folk"]}])
def test_a_domain_with_a_described_item_counts_without_ratings(books, description):
    ok(rate(books, domain="music"))
    ok(books.patch("/items/1?domain=music", json=description))
    books.delete("/users/ann")
    assert "book, music" in refused(books.get(PREDICTION), 422)
    ok(books.patch("/items/1?domain=music", json={"title": None, "tags": [], "hidden": True}))
    ok(books.get(PREDICTION))


def test_a_domain_with_a_stated_scale_counts_without_ratings(books, engine, tmp_path):
    (tmp_path / "music.csv").write_text("ann,1,7\n")
    ingest_sources(engine, [f"music={tmp_path}/music.csv"], ReadOptions(scales={"music": (1, 10)}))
    books.delete("/users/ann")
    assert "book, music" in refused(books.get(PREDICTION), 422)


def test_the_only_domain_is_meant_even_when_it_is_empty(books):
    for user in range(4):
        books.delete(f"/users/u{user}")
    ok(rate(books))
    assert pairs(ok(books.get("/users/ann/ratings"))["ratings"]) == [("book", "1")]
