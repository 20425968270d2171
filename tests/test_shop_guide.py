"""The commands of docs/shop.md, against a real server."""

import json
import os
import re
from pathlib import Path

import pytest

from tests.service.api.checks import ids
from tests.support.needs import ROOT, program
from tests.support.processes import RANKFILL, free_port, output, running, wait_until_ready


@pytest.mark.slow
def test_the_guides_commands_run_and_do_what_it_says(tmp_path):
    program("curl")
    port, page = free_port(), (ROOT / "docs" / "shop.md").read_text()
    variables = {
        "PATH": f"{Path(RANKFILL).parent}{os.pathsep}{os.environ['PATH']}",
        "PORT": str(port),
        "RANKFILL_DATABASE_URL": "sqlite:///rankfill.db",
        "no_proxy": "*",
    }
    place = {"cwd": tmp_path, "env": {**os.environ, **variables}}
    files, serve, *calls, retrain = re.findall(r"```sh\n(.*?)```", page, flags=re.DOTALL)
    script = "".join(calls).replace("localhost:8000", f"127.0.0.1:{port}")
    output("sh", "-ec", files, **place)
    with running(["sh", "-ec", serve], tmp_path / "log", **place) as server:
        wait_until_ready(server, port)
        replies = output("sh", "-ec", script.replace("curl ", "curl --fail-with-body -w '\\n' "), **place)
        output("sh", "-ec", retrain, **place)
    print(replies)
    assert "warnings" not in replies
    sent, posted, home, rising, similar, together, ranked, cart, merged, signed_in = map(
        json.loads, replies.splitlines()
    )
    assert sent["added"] == posted["added"] == posted["updated"] == merged["events"] == 1
    assert home["basis"] == "personal" and sorted(ids(home)) == ["beans", "kettle", "strainer", "tea"]
    assert ids(home)[0] == ids(similar)[0] == ids(together)[0] == ids(ranked)[0] == ids(signed_in)[0] == "tea"
    assert home["items"][0]["properties"] == {"price": 6.9} and signed_in["items"][0]["because"]
    assert len(ids(rising)) == 4 and ids(cart)[0] == "beans"
