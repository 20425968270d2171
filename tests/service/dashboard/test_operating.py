"""The pages of quality, activity and rules, and hiding an item, on a site with events and no ratings."""

import html
import re

import pytest

from ingest.store.users import first_revision
from service.api.context import engine, parts
from service.registry import registry, runs
from service.registry.tables import models
from tests.service.dashboard.conftest import SCRIPT
from tests.service.dashboard.test_pages import PAGES, listed, page, titles

FULL, READ = "a-full-key-for-tests", "a-read-key-for-tests"
ITEM = "/dashboard/item?domain=default&id=i0"
HIDE = "/dashboard/item/hidden?domain=default&id=i0"


@pytest.fixture
def client(open_client, shop_url):
    return open_client(shop_url)


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", markup.replace("<wbr>", ""))).split())


def card(text, name):
    return text.partition(f'aria-labelledby="{name}"')[2].partition("</section>")[0]


def linked(markup):
    return re.findall(r'class="title"><a [^>]*><bdi>(.*?)</bdi>', markup)


def test_no_page_shows_a_figure_of_ratings(client):
    for path in [*PAGES, ITEM, "/dashboard/models/1"]:
        assert not re.search(r"None|\bnan\b|RMSE|Rank\b|Mean rating|interval", words(page(client, path))), (
            path
        )


@pytest.mark.parametrize(("low", "overlap"), [(0.25, True), (0.26, False)])
def test_a_lead_says_when_the_intervals_overlap(client, low, overlap):
    def figures(ndcg, *ends):
        return {"ndcg": ndcg, "recall": 0.5, "coverage": 0.5, "users": 9, "confidence": {"ndcg": ends}}

    restate(client, lists=figures(0.3, low, 0.35) | {"popularity": figures(0.2, 0.15, 0.25)})
    text = words(page(client, "/"))
    assert "Over popularity +50% Which scores 0.200" in text
    assert ("intervals overlap" in text) == overlap


def restate(client, **fields):
    database = engine(client.application)
    report = registry.active(database).report | fields
    with database.begin() as connection:
        connection.execute(models.update().values(report=report))


def night(database, ndcg, status="activated", revision=10**6):
    def lists(own):
        return {"ndcg": own, "popularity": {"ndcg": own / 10}, "trending": {"ndcg": own / 2}}

    run = runs.start(database, "retrain")
    runs.note(database, run, revision=revision, foresight={"lists": lists(ndcg / 2)})
    with database.begin() as connection:
        runs.finish(connection, run, status, report={"lists": lists(ndcg)})


def test_quality_follows_the_runs_beside_the_baselines_and_leaves_out_those_on_earlier_data(client):
    assert "No figure yet" in page(client, "/dashboard/quality")
    database = engine(client.application)
    night(database, 0.9876, revision=first_revision(database) - 1)
    night(database, 0.8, revision=first_revision(database))
    night(database, 0.6, "refused")
    text = page(client, "/dashboard/quality")
    tested, foreseen = (
        re.findall(r'<td class="number">(.*?)<', figure)
        for figure in re.findall("<figure.*?</figure>", text, re.DOTALL)
    )
    own = client.get("/report").json["lists"]
    first = [f"{figures['ndcg']:.3f}" for figures in (own, own["trending"], own["popularity"])]
    assert tested == [first[0], "0.800", "0.600", first[1], "0.400", "0.300", first[2], "0.080", "0.060"]
    assert foreseen == ["0.400", "0.300", "0.200", "0.150", "0.040", "0.030"]
    assert "A ring marks one that was refused" in text


def test_sources_are_shown_by_their_share_under_each_head(client):
    assert "Which sources carry" in page(client, "/dashboard/quality")
    shares = {"next": {"als": 0.25, "next": 0.75}, "later": {}, "cold": {"trends": 0.6, "brand_new": 0.4}}
    restate(client, fit={"lists": {"sources": shares, "weights": {"kinds": {"view": 0.2, SCRIPT: 1.0}}}})
    text = words(page(client, "/dashboard/quality"))
    assert re.search("In a sitting New users Next item .* 75% – Trends .* – 60% Brand new – 40% Taste", text)
    assert f"{SCRIPT} 1.00 view 0.20" in text


def test_activity_shows_new_events_the_trend_and_the_requests(client):
    assert "No request has reached" in (text := page(client, "/dashboard/activity"))
    assert "days old" in text
    events = [{"user": "u1", "item": f"i{n}", "kind": SCRIPT} for n in range(3)]
    client.post("/events", json={"events": events})
    for path in ("/users/u1/recommendations", "/users/nobody/recommendations", "/items/gone", "/health/live"):
        client.get(path)
    parts(client.application).metrics.count_request("GET", "/items/<id:item>", "503", 60)
    text = page(client, "/dashboard/activity")
    assert "days old" not in text
    assert re.search(f"Day {re.escape(SCRIPT)} \\d+ \\w+ 3 ", words(text))
    assert "Requests 5 Failed (5xx) 20% 95% within over 10 s Personal lists 50%" in words(text)
    assert "GET /items/{item} 2 1 1" in words(text)
    assert linked(card(text, "trending")) == titles(client.get("/trending"))


def test_a_users_events_are_those_of_the_api_page_by_page(client):
    events = [{"user": "u1", "item": f"i{n}", "kind": SCRIPT, "quantity": 2} for n in range(20)]
    client.post("/events", json={"events": events})
    shown = [card(page(client, "/dashboard/user", id="u1", earlier=number), "logged") for number in (1, 2)]
    stored = client.get("/users/u1/events?n=32").json["events"]
    assert linked("".join(shown)) == [event["title"] for event in stored]
    assert f"{SCRIPT} × 20" in words(shown[0])


def test_an_item_shows_its_properties_and_what_goes_with_it(client):
    client.patch("/items/i0", json={"description": SCRIPT, "properties": {"size": [SCRIPT, "L"]}})
    text = page(client, ITEM)
    assert all(part in words(text) for part in ("price 0 ", "in_stock false", f"size {SCRIPT}, L"))
    assert linked(card(text, "together")) == titles(client.get("/items/i0/together"))
    assert linked(card(text, "together"))[0] == "Thing 6"


def test_try_it_takes_picks_as_events(client):
    events = [{"item": item, "kind": "pick"} for item in ("i1", "i7")]
    text = page(client, "/dashboard/try", r="default::i1", rate="default::i7")
    assert listed(text) == titles(client.post("/recommendations?n=8", json={"events": events}))
    assert "Personal" in text


@pytest.mark.parametrize("user", ["u1", ""])
def test_a_list_with_rules_is_what_the_request_beneath_it_gives(client, user):
    rules = {"filter": "price<50\r\n\r\nin_stock=true", "boost": "9:brand=Bolt", "max_per": "brand:3"}
    text = page(client, "/dashboard/rules", id=user, **rules)
    address = html.unescape(re.search("GET (.*?)</pre>", text)[1])
    assert address.count("filter=") == 2
    ruled, plain = linked(card(text, "ruled")), linked(card(text, "plain"))
    assert ruled == titles(client.get(address)) != plain == titles(client.get(address.partition("?")[0]))
    assert text.count(">new<") == len({*ruled} - {*plain})
    assert text.count(">out<") == len({*plain} - {*ruled})


def test_every_suggested_filter_gives_a_list(client):
    links = re.findall('class="badge example" href="(.*?)"', page(client, "/dashboard/rules"))
    assert len(links) == 5
    assert all(len(linked(card(page(client, html.unescape(link)), "ruled"))) == 10 for link in links)


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ({"filter": "price"}, "must be a name"),
        ({"filter": "prize<3"}, "No item has the property"),
        ({"boost": SCRIPT}, "must be a factor"),
        ({"filter": "tag=aisle"}, "matches no item"),
        ({"filter": "price<0"}, "No item is left"),
    ],
)
def test_a_wrong_rule_is_explained_and_stays_in_the_form(client, rule, said):
    text = page(client, "/dashboard/rules", **rule)
    assert said in text
    assert f">{html.escape(*rule.values())}</textarea>" in text


def signed_in(open_client, url, key):
    client = open_client(url, api_key=FULL, read_key=READ)
    client.post("/dashboard/sign-in", data={"key": key, "token": token(client.get("/"))})
    return client


def token(reply):
    return re.search('name="token" value="(.*?)"', reply.text)[1]


def hidden(client):
    return client.get("/items/i0", headers={"Authorization": f"Bearer {FULL}"}).json["hidden"]


def test_the_full_key_hides_an_item_and_shows_it_again(open_client, shop_url):
    client = signed_in(open_client, shop_url, FULL)
    form = {"token": token(client.get(ITEM))}
    reply = client.post(HIDE, data=form | {"hidden": "true"}, follow_redirects=True)
    assert "Show in lists again" in reply.text
    assert client.post(HIDE, data=form).status_code == 422
    assert client.post(f"{HIDE}gone", data=form | {"hidden": "true"}).status_code == 404
    assert hidden(client)
    client.post(HIDE, data=form | {"hidden": "false"})
    assert not hidden(client)


@pytest.mark.parametrize(
    ("key", "form", "site"),
    [(READ, {}, "same-origin"), (FULL, {"token": "x"}, "none"), (FULL, {}, "cross-site")],
)
def test_neither_the_read_key_nor_another_site_hides_an_item(open_client, shop_url, key, form, site):
    client = signed_in(open_client, shop_url, key)
    shown = client.get(ITEM)
    assert ("Hide from all lists" in shown.text) == (key == FULL)
    data = {"token": token(shown), "hidden": "true"} | form
    assert client.post(HIDE, data=data, headers={"Sec-Fetch-Site": site}).status_code == 403
    assert not hidden(client)
