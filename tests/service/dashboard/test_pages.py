import html
import re
from urllib.parse import urlencode

import pytest

from models.options import Options
from service.training.training import train
from tests.service.dashboard.conftest import ODD_ITEM, ODD_USER, SCRIPT
from tests.support.tastes import put

NAMES = ("quality", "activity", "users", "user?id=u1", "items", "rules?filter=tag=x", "try", "models")
PAGES = ["/", *(f"/dashboard/{page}" for page in NAMES)]


@pytest.fixture
def client(open_client, url):
    return open_client(url)


def page(client, path, status=200, **query):
    reply = client.get(f"{path}?{urlencode(query, doseq=True)}" if query else path)
    assert (reply.status_code, reply.mimetype) == (status, "text/html"), reply.text
    assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
    assert "unsafe" not in reply.headers["Content-Security-Policy"]
    assert SCRIPT not in reply.text
    return reply.text


def listed(text):
    """The titles of a page's recommendations."""
    rows = text.partition("rows recommendations")[2].partition("</ol>")[0]
    return [html.unescape(title) for title in re.findall(r'class="title"><a [^>]*><bdi>(.*?)</bdi>', rows)]


def titles(reply):
    return [row["title"] or f"{row['domain'].capitalize()} {row['item']}" for row in reply.json["items"]]


def test_the_overview_shows_the_stored_report_the_data_and_the_runs(client):
    text, report = page(client, "/"), client.get("/report").json
    errors = report["rmse"], report["baselines"]["bias"]["rmse"], report["domains"]["wine"]["rmse"]
    assert all(f"{error:.4f}" in text for error in errors)
    assert "20 to 100" in text
    assert "made model 2" in text


def test_a_models_page_has_every_chart(client):
    assert set(re.findall(r"<figcaption>\s*<h3>(.*?)</h3>", page(client, "/dashboard/models/2"))) == {
        *("Finding the rank", "Singular values", "Convergence", "Interval calibration", "Gain from sharing"),
        *("Error by user activity", "Error beside the baselines"),
    }
    assert "Top-10 lists" in page(client, "/dashboard/models/2")
    assert "Activate this model" in page(client, "/dashboard/models/1")
    assert "Error over time" in page(client, "/dashboard/models")


@pytest.mark.parametrize("query", [{}, {"domain": "wine"}, {"order": "rating"}])
def test_a_users_page_lists_what_the_api_does(client, query):
    text = page(client, "/dashboard/user", id="u1", **query)
    assert listed(text) == titles(client.get("/users/u1/recommendations", query_string=query))
    assert "Because they rated" in text


def test_odd_ids_and_unknown_users_have_pages(client):
    assert ODD_USER in html.unescape(text := page(client, "/dashboard/user", id=ODD_USER))
    assert "Personal" in text
    assert "<i>" not in text
    assert "Popular items" in page(client, "/dashboard/user", id="nobody")
    assert "Similar in wine" in page(client, "/dashboard/item", domain="film", id=ODD_ITEM)


def test_try_it_lists_what_the_api_does_and_stores_nothing(client):
    before = client.get("/items/i3?domain=film").json, page(client, "/dashboard/items")
    text = page(client, "/dashboard/try", r=["film:1:i3", f"film:5:{ODD_ITEM}"], rate="film:4:i3")
    ratings = [{"domain": "film", "item": item, "rating": r} for item, r in [("i3", 4), (ODD_ITEM, 5)]]
    assert listed(text) == titles(client.post("/recommendations?n=8", json={"ratings": ratings}))
    assert (client.get("/items/i3?domain=film").json, page(client, "/dashboard/items")) == before


def test_try_it_ignores_ratings_that_make_no_sense_and_keeps_its_address_short(client):
    nonsense = ["film:9:i1", "film:nan:i1", "toy:3:i1", "film:3:gone", "film:3:\0", "film"]
    assert "Popular items" in page(client, "/dashboard/try", r=nonsense)
    long_ids = [f"{number}" + "é" * 100 for number in range(9)]
    client.post(
        "/ratings",
        json={"ratings": [{"user": "u1", "item": i, "rating": 3, "domain": "film"} for i in long_ids]},
    )
    text = page(client, "/dashboard/try", r=[f"film:5:{item}" for item in long_ids])
    assert "made room" in text
    assert max(map(len, re.findall(r'href="(/dashboard/try[^"]*)"', html.unescape(text)))) < 3000


def test_hidden_items_are_marked_and_never_offered(client):
    client.patch("/items/i7?domain=film", json={"hidden": True})
    assert ">hidden<" in page(client, "/dashboard/items", q="film 7")
    assert "Rate Film 7" not in page(client, "/dashboard/try", q="film 7")
    assert "Rate Film 17" in page(client, "/dashboard/try", q="film 7")


@pytest.mark.parametrize(
    "path", ["nowhere", "models/9", f"models/{10**30}", "item?domain=film&id=%00", "items?domain=toy"]
)
def test_what_is_not_there_gets_a_page_that_says_so(client, path):
    text = page(client, f"/dashboard/{path}", 404)
    assert "There is no" in text
    assert "&lt;code" not in text


@pytest.mark.parametrize("number", ["0", "-3", "x", str(10**30)])
def test_any_page_number_is_answered(client, number):
    for path in ("items", "user", "try"):
        page(client, f"/dashboard/{path}", id="u1", page=number, more=number, earlier=number)


def test_each_step_from_an_empty_database_says_what_to_do_next(open_client, engine, database_url):
    client = open_client(database_url)
    assert "rankfill ingest sample" in page(client, "/")
    for path in PAGES:
        page(client, path)
    put(engine, [("default", "u1", "x", 4.0)])
    assert "One step to go" in page(client, "/")
    assert "<code>rankfill train</code>" in page(client, "/dashboard/user?id=u1")
    for path in [*PAGES, "/dashboard/item?domain=default&id=x"]:
        page(client, path)
    train(engine, Options())
    assert "Too few ratings" in page(client, "/")
    for path in [*PAGES, "/dashboard/models/1", "/dashboard/item?domain=default&id=x"]:
        page(client, path)


def test_a_database_that_is_away_gives_a_page_and_none_of_its_own_words(open_client, tmp_path):
    text = page(open_client(f"sqlite:///{tmp_path}"), "/", 503)
    assert "database" in text
    assert "sqlite" not in text.lower()


def test_an_item_shows_its_mean_rating(client):
    ratings = [{"user": f"u{n}", "item": "new", "rating": r, "domain": "film"} for n, r in enumerate((2, 5))]
    client.post("/ratings", json={"ratings": ratings})
    assert re.search(
        "Mean rating.*?<b>3.5</b>", page(client, "/dashboard/item?domain=film&id=new"), re.DOTALL
    )
