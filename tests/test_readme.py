"""The README's examples run, and the manual's links lead somewhere."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from tests.support.needs import ROOT, program
from tests.support.processes import RANKFILL, free_port, running, wait_until_ready

README = (ROOT / "README.md").read_text(encoding="utf-8")
MANUAL = sorted((ROOT / "docs").glob("*.md"))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def shape(value):
    """A reply less its figures, which differ a little from one machine to the next."""
    if isinstance(value, dict):
        return {key: own if key == "basis" else shape(own) for key, own in value.items()}
    if isinstance(value, list):
        return [shape(own) for own in value[:1]]
    return "number" if isinstance(value, int | float) else type(value).__name__


def test_the_readme_lists_every_page_of_the_manual():
    listed = re.findall(r"^\| \[.+?\]\((docs/[\w-]+\.md)\) \|", README, flags=re.MULTILINE)
    assert sorted(ROOT / page for page in listed) == MANUAL


@pytest.mark.parametrize("page", [ROOT / "README.md", *MANUAL], ids=lambda page: page.name)
def test_links_and_images_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src="|srcset=")(?!https?:)([^\s)"]+)', prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_make_targets_exist():
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), flags=re.MULTILINE)
    assert (
        {"run", "test"} <= set(re.findall(r"(?:^|`)make ([a-z-]+)", README, flags=re.MULTILINE)) <= {*targets}
    )


@pytest.mark.slow
def test_the_examples_run_and_answer_as_shown(tmp_path):
    program("curl")
    port = free_port()
    path = f"{Path(RANKFILL).parent}{os.pathsep}{os.environ['PATH']}"
    variables = {
        "PATH": path,
        "PORT": str(port),
        "RANKFILL_DATABASE_URL": "sqlite:///rankfill.db",
        "no_proxy": "*",
    }
    place = {"cwd": tmp_path, "env": {**os.environ, **variables}}
    sessions = "".join(re.findall(r"```console\n(.*?)```", README, flags=re.DOTALL)).replace("\\\n", "")
    examples = [step.partition("\n")[::2] for step in re.split(r"^\$ ", sessions, flags=re.MULTILINE)[1:]]
    assert len(examples) >= 5
    # This is what `make run` ends in, once it has installed the command.
    with running([RANKFILL, "up"], tmp_path / "log", **place) as server:
        wait_until_ready(server, port)
        for command, shown in examples:
            line = command.replace(":8000", f":{port}").replace("curl ", "curl --fail-with-body ")
            result = subprocess.run(line, shell=True, capture_output=True, text=True, check=False, **place)
            assert result.returncode == 0, (command, result.stdout, result.stderr)
            if shown:
                assert shape(json.loads(result.stdout)) == shape(json.loads(shown))
