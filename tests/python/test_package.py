"""Importing `rankfill`, and the manual's Python examples."""

import inspect
import os
import re
import subprocess
import sys

import pytest

import models
import rankfill
from tests.support.needs import ROOT
from tests.support.processes import output

ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


def test_importing_loads_nothing_heavy_and_a_loaded_model_needs_no_numba(tmp_path):
    check = "assert not {%s} & sys.modules.keys()"
    script = [
        "import sys, rankfill",
        check % "'numpy', 'pandas', 'sqlalchemy'",
        "rankfill.load",
        check % "'numba'",
    ]
    assert output(sys.executable, "-c", "\n".join(script), cwd=tmp_path, env=ENVIRONMENT) == ""


def test_every_public_name_is_documented():
    public = [getattr(rankfill, name) for name in rankfill.__all__ if name != "__version__"]
    methods = [own for name, own in vars(rankfill.Model).items() if not name.startswith("_")]
    assert all(map(inspect.getdoc, public + methods)) and rankfill.complete is models.complete
    page = (ROOT / "docs" / "python.md").read_text()
    assert [
        own for own in public + methods if inspect.isfunction(own) and f"{own.__name__}(" not in page
    ] == []


@pytest.mark.parametrize(("file", "first"), [("models.py", ""), ("service/__init__.py", "import service; ")])
def test_a_package_of_the_same_name_is_named(tmp_path, file, first):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    command = [sys.executable, "-c", f"{first}import rankfill"]
    done = subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    assert re.search(rf"ImportError: .*{file} shadows it", done.stderr)


def test_a_mere_folder_of_the_same_name_does_no_harm(tmp_path):
    (tmp_path / "models").mkdir()
    assert output(sys.executable, "-c", "import rankfill", cwd=tmp_path, env=ENVIRONMENT) == ""


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run_and_touch_no_database(page, tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)
    script = f"{example}\nassert len(model.recommend('1')) == 10"
    environment = ENVIRONMENT | {"DATABASE_URL": "sqlite:///rankfill.db"}
    output(sys.executable, "-W", "error::UserWarning", "-c", script, cwd=tmp_path, env=environment)
    assert {path.name for path in tmp_path.iterdir()} <= {"model.rankfill"}
