"""docs/api.md against the code."""

import json
import re

from prometheus_client.parser import text_string_to_metric_families

from ingest import fields
from ingest.fields import MAX_ID_LENGTH
from service.api import limits
from service.registry import registry, runs
from service.serving.query import MAX_LENGTH
from tests.service.api.checks import ok
from tests.support.needs import ROOT

PAGE = (ROOT / "docs" / "api.md").read_text()


def table(heading: str) -> list[list[str]]:
    """The rows of the first table under a heading."""
    lines = re.search(r"(^\|.*\n)+", PAGE.partition(f"# {heading}\n")[2], re.MULTILINE)[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def operations(client) -> dict[str, dict]:
    paths = ok(client.get("/openapi.json"))["paths"]
    return {f"`{method.upper()} {path}`": own for path in paths for method, own in paths[path].items()}


def test_every_route_is_listed_with_its_parameters(client):
    rules = " ".join(names for names, _ in table("Lists"))
    listed = {route: names.replace("[rules](#lists)", rules) for route, names, _ in table("Routes")}
    assert {route: set(re.findall(r"\w+", names)) for route, names in listed.items()} == {
        route: {parameter["name"] for parameter in operation["parameters"] if parameter["in"] == "query"}
        for route, operation in operations(client).items()
    }


def test_every_body_has_an_example_that_the_server_takes(client):
    examples = {route: json.loads(body.strip("`")) for route, body, _ in table("Bodies")}
    assert set(examples) == {route for route, own in operations(client).items() if "requestBody" in own}
    for route, body in examples.items():
        method, path = route.strip("`").replace("{item}", "7?domain=book").replace("{user}", "ann").split()
        ok(client.open(path, method=method, json=body))


def test_the_example_reply_has_the_fields_of_a_real_one(client):
    shown = json.loads(re.search(r"explain=true'\n(.*?)```", PAGE, re.DOTALL)[1])
    real = ok(client.get("/users/u0/recommendations?n=1&explain=true"))
    for part in (lambda a: a, lambda a: a["items"][0], lambda a: a["items"][0]["because"][0]):
        assert list(part(shown)) == list(part(real))


def test_every_error_and_limit_is_stated(client):
    causes = dict(table("Errors and limits"))
    assert set(causes) == set(ok(client.get("/openapi.json"))["components"]["responses"])
    assert f"{limits.MAX_BODY_BYTES >> 20} MiB" in causes["413"]
    assert f"{limits.MAX_REQUEST_LINE_BYTES >> 10} KiB" in causes["414"]
    assert re.findall(r"over ([\d,]*\d)", causes["422"]) == [
        f"{limit:,}" for limit in (MAX_ID_LENGTH, limits.MAX_BATCH_ROWS, MAX_LENGTH)
    ]
    assert f"{limits.WRITE_WAIT_SECONDS} seconds" in causes["503"]


def test_every_metric_is_listed(client, sqlite_engine):
    found = {"rmse": 1.0, "lists": registry.active(sqlite_engine).report["lists"]}
    runs.note(sqlite_engine, runs.last(sqlite_engine).id, foresight=found)
    listed = {name for names, _ in table("Metrics and logs") for name in re.findall(r"\w+", names)}
    families = text_string_to_metric_families(client.get("/metrics").text)
    served = {family.name for family in families if not family.name.endswith("_created")}
    assert {name.removesuffix("_total") for name in listed} == served


def test_the_limits_of_an_item_are_stated():
    stated = re.findall(r"\d[\d,]*\d", " ".join(limit for _, limit in table("Items")))
    names = ["TITLE_LENGTH", "DESCRIPTION_LENGTH", "TAGS", "TAG_LENGTH", "PROPERTIES", "PROPERTY_NAME_LENGTH"]
    names += ["PROPERTY_VALUES", "PROPERTY_LENGTH"]
    assert stated == [f"{getattr(fields, f'MAX_{name}'):,}" for name in names]
