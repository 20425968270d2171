"""The pages in Chromium, served by gunicorn."""

import csv
import os
from contextlib import ExitStack

import pytest

from tests.service.dashboard.conftest import ODD_ITEM, SCRIPT
from tests.support.processes import RANKFILL, fetch, free_port, running, wait_until_ready

pytestmark = pytest.mark.slow

KEY = "a-full-key-for-tests"
LIST = ".recommendations .title a"


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def expect(browser):
    from playwright.sync_api import expect

    return expect


@pytest.fixture
def serve(tmp_path):
    with ExitStack() as stack:

        def start(url, **variables):
            port = free_port()
            command = [RANKFILL, "serve", "--port", str(port), "--workers", "2"]
            environment = {**os.environ, "RANKFILL_DATABASE_URL": url, **variables}
            wait_until_ready(stack.enter_context(running(command, tmp_path / "log", env=environment)), port)
            return port

        yield start


@pytest.fixture
def visit(browser):
    """Open a page. The test fails on any console message, dialog or request to another place."""
    faults = []
    with ExitStack() as stack:

        def start(origin, path="/", **options):
            page = stack.enter_context(browser.new_context(base_url=origin, **options)).new_page()
            page.set_default_timeout(60_000)
            page.on("console", lambda message: faults.append(message.text))
            page.on("pageerror", faults.append)
            page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
            page.on("request", lambda sent: sent.url.startswith((origin, "data:")) or faults.append(sent.url))
            page.goto(origin + path)
            return page

        yield start
    assert faults == []


def at(port):
    return f"http://127.0.0.1:{port}"


def go(page, name):
    page.get_by_role("navigation", name="Pages", exact=True).get_by_role("link", name=name).click()


def test_from_the_overview_to_a_user_an_item_and_the_reference(serve, url, visit, expect):
    page = visit(at(serve(url)))
    expect(page.get_by_role("img", name="Error beside the baselines")).to_be_visible()
    page.get_by_role("link", name="Their history and whole list").click()
    expect(page.locator(LIST)).to_have_count(10)
    page.get_by_role("link", name="wine", exact=True).click()
    expect(page.locator(LIST).filter(has_not_text="Wine")).to_have_count(0)
    go(page, "Items")
    page.get_by_label("Title or id").fill("document.title")
    page.keyboard.press("Enter")
    expect(page.locator(".title a")).to_have_text([SCRIPT])
    page.locator(".title a").click()
    expect(page).to_have_title(f"{SCRIPT} · Rankfill")
    expect(page.locator(".eyebrow")).to_contain_text(ODD_ITEM)
    expect(page.locator("ol").last.locator("li")).to_have_count(10)
    page.get_by_role("link", name="Try it as a fan").click()
    expect(page.locator(".chips")).to_contain_text(SCRIPT)
    page.get_by_role("link", name="API reference").click()
    expect(page.get_by_text("/recommendations").first).to_be_visible()


@pytest.mark.parametrize("scripts", [True, False])
def test_rating_by_keyboard_changes_the_list(serve, url, visit, expect, scripts):
    page = visit(at(serve(url)), "/dashboard/try", java_script_enabled=scripts)
    popular = page.locator(LIST).all_inner_texts()
    page.get_by_label("Title or id").fill("Film 12")
    page.keyboard.press("Enter")
    expect(page.locator(".offered > li")).to_have_count(1)
    page.get_by_role("button", name="Search").focus()
    for key in ["Tab"] * 5 + ["Enter"]:
        page.keyboard.press(key)
    expect(page.locator(".chips .mark")).to_have_text(["5★"])
    assert page.locator(LIST).all_inner_texts() != popular
    expect(page.locator(".because").first).to_contain_text("Film 12")
    if scripts:
        expect(page.get_by_role("button", pressed=True)).to_be_focused()
        expect(page.get_by_role("status")).to_contain_text("Your top pick")
    page.reload()
    page.get_by_role("button", name="Remove Film 12").click()
    expect(page.locator(LIST)).to_have_text(popular)


def test_quick_clicks_lose_no_rating(serve, url, visit, expect):
    page = visit(at(serve(url)), "/dashboard/try")
    page.locator(".offered button:last-child").evaluate_all("buttons => buttons.forEach(one => one.click())")
    expect(page.locator(".chips .mark")).to_have_count(10)


def test_sign_in_roll_back_and_sign_out(serve, url, visit, expect):
    port = serve(url, RANKFILL_API_KEY=KEY)
    page = visit(at(port), "/dashboard/sign-in?next=/dashboard/models")
    page.get_by_label("Key").fill(KEY)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Roll back to model 1").click()
    expect(page.get_by_role("status")).to_have_text("Model 1 is now active.")
    assert fetch(port, "/report", key=KEY)["method"] == "bias"
    page.get_by_role("link", name="Model 2").click()
    page.get_by_role("button", name="Activate this model").click()
    expect(page.get_by_role("status")).to_have_text("Model 2 is now active.")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Key")).to_be_visible()
    assert page.request.get("/").status == 401


def test_every_page_fits_a_small_phone_and_charts_follow_the_colour_scheme(serve, url, visit):
    page = visit(at(serve(url)), viewport={"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    for path in [
        "quality",
        "activity",
        "rules?filter=tag=Drama",
        "users",
        "user?id=u1",
        "items",
        "item?domain=film&id=i1",
        "try?r=film:5:i1",
        "models",
        "models/2",
    ]:
        page.goto(f"/dashboard/{path}")
        assert page.evaluate("document.documentElement.scrollWidth") == 320, path
    colours = set()
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        colours.add(page.locator(".chart text").first.evaluate("text => getComputedStyle(text).fill"))
    assert len(colours) == 2


def test_an_operator_on_a_phone_tries_a_rule_hides_an_item_and_sees_every_workers_requests(
    serve, shop_url, visit, expect
):
    port = serve(shop_url, RANKFILL_API_KEY=KEY)
    page = visit(at(port), "/dashboard/sign-in?next=/dashboard/rules", viewport={"width": 320, "height": 640})
    page.get_by_label("Key").fill(KEY)
    page.keyboard.press("Enter")
    page.get_by_label("Filters").fill("price<50\nbrand=Bolt")
    page.get_by_role("button", name="Show the list").click()
    ruled = page.get_by_role("region", name="With the rules").get_by_role("listitem")
    expect(ruled.filter(has_text="brand Bolt")).to_have_count(10)
    first = ruled.first.get_by_role("link").inner_text()
    ruled.first.get_by_role("link").click()
    page.get_by_role("button", name="Hide from all lists").click()
    expect(page.get_by_role("status")).to_contain_text("hidden from all lists")
    for _ in range(20):
        listed = fetch(port, "/trending?n=200", key=KEY)["items"]
        assert len(listed) == 179
        assert first not in [row["title"] for row in listed]
    go(page, "Activity")
    expect(page.get_by_role("row", name="trending").get_by_role("cell").first).to_have_text("20")
    go(page, "Try it")
    page.get_by_role("button", name="Pick").first.click()
    expect(page.locator(".because").first).to_be_visible()
    for name in ("Overview", "Quality", "Activity", "Users", "Items", "Rules", "Models"):
        go(page, name)
        expect(page.locator("h1")).to_have_text(name)
        assert page.evaluate("document.documentElement.scrollWidth") == 320, name


def test_hostile_ids_and_titles_stay_text(cli, sqlite_engine, sqlite_url, shared, serve, visit, expect):
    ratings, items = shared("inputs/other/hostile-text.csv"), shared("inputs/other/hostile-items.csv")
    cli("ingest", ratings, "--items", items)
    cli("train")
    page = visit(at(serve(sqlite_url)))
    for row in csv.DictReader(items.read_text(encoding="utf-8").splitlines()):
        go(page, "Items")
        page.get_by_role("link", name=row["title"], exact=True).click()
        expect(page.locator("h1")).to_have_text(row["title"])
        expect(page).to_have_title(f"{row['title']} · Rankfill")
        page.get_by_role("link", name="Try it as a fan").click()
        expect(page.locator(".chips bdi")).to_have_text(row["title"])
    for user in {row["user"] for row in csv.DictReader(ratings.read_text(encoding="utf-8").splitlines())}:
        go(page, "Users")
        page.get_by_role("link", name=f"User {user}", exact=True).click()
        expect(page.locator("h1")).to_have_text(f"User {user}")
        expect(page.locator(".ratings")).to_contain_text(SCRIPT)


def test_the_html_report_is_one_file_that_loads_nothing(cli, url, tmp_path, monkeypatch, visit, expect):
    monkeypatch.setenv("RANKFILL_DATABASE_URL", url)
    source, report = tmp_path / "<b onclick='x'>&.csv", tmp_path / "report.html"
    cli("export", "ratings", "--out", source)
    found = cli("evaluate", source, "--method=alter-ista", "--method=ifbmc", "--html", report, "--json").json
    page = visit(report.as_uri(), "", viewport={"width": 360, "height": 640})
    expect(page.locator("h1")).to_have_text(str(source))
    expect(page.locator("svg.chart")).to_have_count(8)
    for result in found["results"]:
        expect(page.get_by_role("group", name="Predicted ratings")).to_contain_text(f"{result['rmse']:.4f}")
    assert page.locator(".stats").evaluate("list => getComputedStyle(list).display") == "grid"
    assert page.evaluate("document.documentElement.scrollWidth") == 360
