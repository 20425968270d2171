"""The OpenAPI document against the server that it describes, by Schemathesis and in a browser."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.shop import stock

pytestmark = pytest.mark.slow

# Real ids now and then, or nearly every request would end at "no such domain".
CONFIGURATION = """
[dictionaries]
users = { values = ["u1", "u2", "reader"] }
items = { values = ["1", "2", "3"] }
domains = { values = ["book", "music"] }

[parameters]
"path.user" = { dictionary = "users", probability = 0.5 }
"path.item" = { dictionary = "items", probability = 0.5 }
"query.domain" = { dictionary = "domains", probability = 0.7 }
"""


def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(engine, serve, tmp_path):
    needs.module("schemathesis")
    stock(engine)
    server = serve(workers=1, RANKFILL_API_KEY="full-secret")
    # So that a row which names no domain is stored, and goes past the first check.
    rating = {"user": "u1", "item": "1", "rating": 3, "domain": "default"}
    assert (
        server.call("POST", "/ratings", {"ratings": [rating]}, Authorization="Bearer full-secret")[0] == 200
    )
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [
        *(
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"http://127.0.0.1:{server.port}/openapi.json",
        ),
        *("--header", "X-API-Key: full-secret", "--checks", checks, "--phases", "examples,coverage,fuzzing"),
        *("--max-examples", "20", "--seed", "0", "--generation-database", "none", "--no-color"),
        *("--suppress-health-check", "all", "--request-timeout", "60"),
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    statuses = [record["status"] for record in server.records("request")]
    assert max(statuses) < 500 and statuses.count(200) > 100


def test_the_reference_page_works_with_nothing_from_outside(sqlite_engine, serve, chromium):
    from playwright.sync_api import expect, sync_playwright

    stock(sqlite_engine)
    origin = f"http://127.0.0.1:{serve(workers=1).port}"
    complaints, requested = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requested.append(request.url))
        policy = page.goto(f"{origin}/docs").headers["content-security-policy"]
        page.get_by_text("Recommend items to a user").click()
        page.get_by_placeholder("user").fill("u0")
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text('"basis": "personal"', timeout=60_000)
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert not complaints
    assert all(url.startswith((origin, "data:")) for url in requested)
