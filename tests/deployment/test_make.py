"""Which Python `make` builds its environment with."""

import shutil
import sys

import pytest

from tests.support import needs
from tests.support.needs import ROOT
from tests.support.processes import output

# Runs the Makefile's own question in a real interpreter that claims another version.
PYTHON = """#!/bin/sh
exec {real} -S -c "import sys; sys.version_info = {version}; sys.executable = '$0'; $2"
"""


@pytest.mark.parametrize(
    ("installed", "chosen"),
    [
        ({"python3": (3, 11), "python3.14": (3, 14)}, "python3"),
        ({"python3": (3, 15), "python3.14": (3, 14)}, "python3.14"),
        ({"python3": (3, 10), "python": (3, 12)}, "python"),
        ({"python3": (3, 15), "python": (3, 10)}, None),
    ],
)
def test_make_takes_a_python_that_the_pins_have_wheels_for(installed, chosen, tmp_path):
    for name in ("cat", "cksum", "cut"):
        (tmp_path / name).symlink_to(shutil.which(name))
    for name, version in installed.items():
        (tmp_path / name).write_text(PYTHON.format(real=sys.executable, version=version))
        (tmp_path / name).chmod(0o755)
    command = (needs.program("make"), "--dry-run", "install", f"VENV={tmp_path}/environment")
    plan = output(*command, cwd=ROOT, env={"PATH": str(tmp_path)})
    assert f'"{tmp_path / chosen if chosen else ""}" -m venv' in plan
