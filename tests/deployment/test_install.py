"""The package as users get it, in a new environment outside the checkout. Needs a package index."""

import os
import sys
import tomllib
import zipfile
from contextlib import suppress

import pytest
from packaging.requirements import Requirement

from tests.support import needs
from tests.support.needs import ROOT
from tests.support.processes import ACCOUNT, fetch, free_port, output, running, wait_until_ready

pytestmark = pytest.mark.slow

PACKAGES = ("ingest/", "migrations/", "models/", "rankfill/", "service/")


def python_that_the_account_may_run():
    """Root may write anywhere, so it hands the part of the service account to someone else."""
    for python in (os.path.realpath(sys.executable), "/usr/bin/python3"):
        with suppress(OSError, AssertionError):
            output(python, "-c", "import sys; assert sys.version_info >= (3, 11)", cwd="/", **ACCOUNT)
            return python
    return needs.missing("needs a Python 3.11 or newer that the account `nobody` may run")


@pytest.fixture(scope="module")
def wheel(folder, repository):
    output(sys.executable, "-m", "build", "--outdir", folder / "dist", repository)
    return next((folder / "dist").glob("*.whl"))


@pytest.fixture(scope="module")
def install(folder):
    """A function that puts the package, and only what it declares, into one environment."""
    environment = folder / "environment"
    output(python_that_the_account_may_run(), "-m", "venv", "--without-pip", environment)
    pip = (sys.executable, "-m", "pip", "--python", environment / "bin/python")

    def replace_with(source, constraints):
        output("chmod", "-R", "u+w", environment)
        output(*pip, "uninstall", "--yes", "rankfill", cwd=folder)
        output(*pip, "install", "--constraint", constraints, source, cwd=folder)
        output("chmod", "-R", "a+rX,a-w", environment)
        return environment / "bin/rankfill"

    return replace_with


def test_the_wheel_holds_every_file_of_the_product_and_no_other(wheel, repository):
    sources = {
        name for name in output("git", "ls-files", cwd=repository).split() if name.startswith(PACKAGES)
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == sources


def lowest_versions(folder):
    """A file of constraints that holds each dependency to the lowest version that we declare."""
    declared = map(
        Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    )
    lines = [
        f"{own.name}=={bound.version}"
        for own in declared
        for bound in own.specifier
        if bound.operator == ">="
    ]
    (folder / "lowest.txt").write_text("\n".join(lines))
    return folder / "lowest.txt"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_up_beside_a_foreign_models_py_with_no_home_and_a_read_only_install(
    origin, folder, install, wheel, repository
):
    """The wheel gets the pinned dependencies, and the install from git the lowest ones."""
    if origin == "wheel":
        rankfill = install(wheel, ROOT / "requirements.txt")
    else:
        rankfill = install(f"git+{repository.as_uri()}", lowest_versions(folder))
    work, temporary, port = folder / f"work-{origin}", folder / "tmp", free_port()
    for writable in (work, temporary):
        writable.mkdir(exist_ok=True)
        writable.chmod(0o1777)
    for name in ("models", "service", "ingest", "migrations"):
        (work / f"{name}.py").write_text("raise SystemExit('not ours')")
    environment = {"PATH": os.defpath, "HOME": "/nonexistent", "TMPDIR": str(temporary)}

    command = [rankfill, "up", "--port", str(port)]
    with running(command, folder / f"{origin}.log", cwd=work, env=environment, **ACCOUNT) as server:
        wait_until_ready(server, port)
        reply = fetch(port, "/users/1/recommendations")
        assert reply["basis"] == "personal"
        assert [bool(item["title"]) for item in reply["items"]] == [True] * 10
        assert fetch(port, "/report")["nmae"] < 0.25
        for page in ("/", "/docs", "/dashboard/models/1"):
            assert "<html" in fetch(port, page)
        server.terminate()
        assert server.wait(120) == 0
    assert "Traceback" not in (folder / f"{origin}.log").read_text()
