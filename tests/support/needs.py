"""Things that a test may need and a machine may lack."""

import os
import shutil
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NoReturn

import pytest

ROOT = Path(__file__).resolve().parents[2]


def missing(reason: str) -> NoReturn:
    """Skip the test, unless this machine was set up to run every test."""
    if os.environ.get("RANKFILL_TEST_STRICT"):
        pytest.fail(f"{reason} (RANKFILL_TEST_STRICT allows no skip)", pytrace=False)
    pytest.skip(reason)


def shared(relative: str = "") -> Path:
    """A path in the folder of public data sets and sample files, which is not ours to distribute."""
    path = Path(os.environ.get("RANKFILL_TEST_FILES", ROOT.parent / "shared"), relative)
    if not path.exists():
        missing(f"needs {relative or 'the public data sets'} in the folder that RANKFILL_TEST_FILES names")
    return path


def program(*names: str) -> str:
    """The path of the first of these programs that is installed."""
    for name in names:
        if path := shutil.which(name):
            return path
    missing(f"needs {names[0]} on the PATH")


def module(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        missing(f"needs the Python package {name}")
