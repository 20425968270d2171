import pytest

from tests.service.api.checks import even_books, ok, pairs, refused, share_even
from tests.support.shop import ITEMS, SCALES


def listed(client, query="", user="u0"):
    return ok(client.get(f"/users/{user}/recommendations?{query}"))


def test_a_list_follows_the_users_taste_and_holds_nothing_they_rated(each_client):
    answer = listed(each_client)
    rated = pairs(ok(each_client.get("/users/u0/ratings?n=1000"))["ratings"])
    rows = answer.pop("items")
    assert answer == {"user": "u0", "model": 2, "basis": "personal", "next_offset": 10}
    assert share_even(rows) == 1 and share_even(listed(each_client, user="u1")["items"]) == 0
    assert not set(pairs(rows)) & set(rated)
    assert [row["score"] for row in rows] == sorted((row["score"] for row in rows), reverse=True)
    for row in rows:
        low, high = SCALES[row["domain"]]
        assert low <= row["low"] <= row["predicted_rating"] <= row["high"] <= high
        assert row["title"] == f"{row['domain'].title()} {row['item']}"


@pytest.mark.parametrize("user", ["u0", "cold-user"])
@pytest.mark.parametrize("order", ["best", "rating"])
def test_pages_never_repeat_or_skip_and_end_with_what_there_is(client, user, order):
    whole = listed(client, f"n=1000&order={order}", user)
    rated = ok(client.get(f"/users/{user}/ratings?n=1000"))["ratings"]
    assert whole["next_offset"] is None and len(whole["items"]) == 2 * ITEMS - len(rated)
    for n in (1, 7, len(whole["items"])):
        rows, offset = [], 0
        while offset is not None:
            page = listed(client, f"n={n}&offset={offset}&order={order}", user)
            assert page["items"]
            rows, offset = rows + page["items"], page["next_offset"]
        assert rows == whole["items"]
    assert listed(client, "offset=2147483647", user)["items"] == []


def test_order_rating_sorts_by_what_is_shown(client):
    values = [row["predicted_rating"] for row in listed(client, "n=1000&order=rating")["items"]]
    assert values == sorted(values, reverse=True)


def test_filters_keep_the_order_of_the_whole_list(client):
    whole = pairs(listed(client, "n=1000")["items"])
    shared_id = next(item for domain, item in whole if domain == "book" and ("music", item) in whole)
    expected = {
        "domain=book": lambda domain, item: domain == "book",
        "domain=book&domain=music&tag=": lambda domain, item: True,
        "tag=shelf+1&tag=shelf%202": lambda domain, item: int(item) % 5 in (1, 2),
        "tag=shelf+1&domain=music": lambda domain, item: domain == "music" and int(item) % 5 == 1,
        "tag=shelf": lambda domain, item: False,
        f"exclude={shared_id}&exclude=unknown": lambda domain, item: item != shared_id,
        f"exclude.book={shared_id}": lambda domain, item: (domain, item) != ("book", shared_id),
    }
    for query, keeps in expected.items():
        assert pairs(listed(client, f"n=1000&{query}")["items"]) == [p for p in whole if keeps(*p)], query


def test_the_basis_says_what_a_list_rests_on(client):
    assert listed(client, "domain=book", "reader")["basis"] == "personal"
    assert listed(client, "domain=music&domain=book", "reader")["basis"] == "personal"
    assert listed(client, "domain=music", "reader")["basis"] == "other-domains"
    cold_user = listed(client, user="cold-user")
    assert cold_user["basis"] == "popular" and len(cold_user["items"]) == 10


def test_a_user_who_has_rated_only_books_gets_music_to_their_taste(client):
    assert share_even(listed(client, "domain=music", "reader")["items"]) >= 0.9


def test_explain_names_the_users_own_liked_ratings(client):
    rated = ok(client.get("/users/u0/ratings?n=1000"))["ratings"]
    own = [{name: row[name] for name in ("item", "domain", "title", "rating")} for row in rated]
    rows = listed(client, "explain=true&n=5")["items"]
    for row in rows:
        because = row.pop("because")
        assert because and all(reason in own for reason in because) and share_even(because) == 1
    assert rows == listed(client, "n=5")["items"]
    assert listed(client, "explain=true&n=1", "cold-user")["items"][0]["because"] == []


def test_a_visitor_gets_the_list_of_a_user_with_those_ratings_and_nothing_is_stored(client, new_client):
    visit = ok(client.post("/recommendations?n=20&explain=true", json={"ratings": even_books()}))
    assert visit["user"] is None and visit["basis"] == "personal" and share_even(visit["items"][:10]) >= 0.9
    assert ok(client.post("/ratings", json={"ratings": even_books(user="ann")}))["added"] == 12
    # Her ratings have moved the trends, for visitors too.
    client = new_client()
    visit = ok(client.post("/recommendations?n=20&explain=true", json={"ratings": even_books()}))
    assert listed(new_client(), "n=20&explain=true", "ann")["items"] == visit["items"]
    stored = ok(client.get("/users/ann/ratings?n=100"))
    assert ok(client.post("/recommendations?n=20&explain=true", json=stored)) == visit


def test_a_visitors_last_rating_of_an_item_counts_and_unknown_items_do_not(client):
    noise = [{"item": "0", "domain": "book", "rating": 1}, {"item": "?", "domain": "book", "rating": 3}]
    plain = ok(client.post("/recommendations", json={"ratings": even_books()}))
    assert ok(client.post("/recommendations", json={"ratings": noise + even_books()})) == plain
    for ratings in ([], noise[1:]):
        answer = ok(client.post("/recommendations", json={"ratings": ratings}))
        assert answer["basis"] == "popular" and answer["items"] == listed(client, user="cold-user")["items"]


def test_bad_options_are_refused_by_name(client):
    expected = {
        "n=0": "n: ",
        "n=1001": "1000",
        "n=1_0": "whole number",
        "n=1&n=2": "once",
        "offset=-1": "offset: ",
        "offset=" + "9" * 5000: "offset: ",
        "order=worst": "best, rating",
        "explain=perhaps": "explain: ",
        "domain=film": "Choose from: book, music",
        "exclude.film=1": "no domain 'film'",
        "exclude.=1": "exclude.",
        "tag=%00": "NUL",
    }
    for query, words in expected.items():
        assert words in refused(client.get(f"/users/u0/recommendations?{query}"), 422)
    assert "UTF-8" in refused(client.get("/users/u0/recommendations?tag=%FF"), 400)
    for row, words in (({"rating": 50, "domain": "book"}, "scale"), ({"rating": 5}, "several domains")):
        detail = refused(client.post("/recommendations", json={"ratings": [{"item": 1} | row]}), 422)
        assert detail.startswith("ratings[0]: ") and words in detail


def test_before_the_first_model_lists_name_the_command_to_run(sqlite_engine, new_client):
    client = new_client()
    for path in ("/users/1/recommendations", "/users/1/predictions?item=1", "/report", "/health/ready"):
        assert "`rankfill train`" in refused(client.get(path), 503)
    assert ok(client.get("/health/live")) == {"status": "live"}
    assert ok(client.get("/models")) == {"next_offset": None, "models": []}
    assert ok(client.get("/items"))["items"] == []


def test_the_command_gives_the_apis_list(client, cli):
    flags = ["-n", 4, "--offset", 1, "--domain", "book", "--exclude", 2, "--order", "rating", "--explain"]
    answer = listed(client, "n=4&offset=1&domain=book&exclude=2&order=rating&explain=true")
    assert cli("recommend", "u0", *flags, "--json").json == answer
    ok(client.patch(f"/items/{answer['items'][0]['item']}?domain=book", json={"title": "[red]\x1b[2J"}))
    assert "[red]\\x1b[2J" in cli("recommend", "u0", *flags).out
    assert "popular items" in cli("recommend", "cold-user").out
    assert "Choose from: book, music" in cli("recommend", "u0", "--domain", "film", status=2).err
    assert "1 to 1,000" in cli("recommend", "u0", "-n", 0, status=2).err
