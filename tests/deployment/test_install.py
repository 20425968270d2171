"""The package as users get it, in a new environment outside the checkout. Needs a package index."""

import os
import pwd
import shutil
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.needs import ROOT
from tests.support.processes import fetch, free_port, running, wait_until_ready

pytestmark = pytest.mark.slow

PACKAGES = ("ingest/", "migrations/", "models/", "service/")
# Root may write anywhere, so it hands the part of the service account to someone else.
NOBODY = pwd.getpwnam("nobody")
ACCOUNT = {"user": NOBODY.pw_uid, "group": NOBODY.pw_gid, "extra_groups": []} if os.geteuid() == 0 else {}


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python_that_the_account_may_run():
    for python in (os.path.realpath(sys.executable), "/usr/bin/python3"):
        with suppress(OSError, AssertionError):
            output(python, "-c", "import sys; assert sys.version_info >= (3, 11)", cwd="/", **ACCOUNT)
            return python
    return needs.missing("needs a Python 3.11 or newer that the account `nobody` may run")


@pytest.fixture(scope="module")
def folder():
    # Not pytest's own, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="rankfill-install-") as name:
        Path(name).chmod(0o755)
        yield Path(name)


@pytest.fixture(scope="module")
def repository(folder):
    """The checkout's files as they are now, committed to a new repository."""
    git, copy = needs.program("git"), folder / "repository"
    for name in output(git, "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for arguments in (["init"], ["add", "."], ["commit", "--message=Test"]):
        output(git, *identity, *arguments, cwd=copy)
    return copy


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

    def replace_with(source):
        output("chmod", "-R", "u+w", environment)
        output(*pip, "uninstall", "--yes", "rankfill", cwd=folder)
        output(*pip, "install", "--constraint", ROOT / "requirements.txt", source, cwd=folder)
        output("chmod", "-R", "a+rX,a-w", environment)
        return environment / "bin/rankfill"

    return replace_with


def test_the_wheel_holds_every_file_of_the_product_and_no_other(wheel, repository):
    sources = {
        name for name in output("git", "ls-files", cwd=repository).split() if name.startswith(PACKAGES)
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == sources


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_up_beside_a_foreign_models_py_with_no_home_and_a_read_only_install(
    origin, folder, install, wheel, repository
):
    rankfill = install(wheel if origin == "wheel" else f"git+{repository.as_uri()}")
    # One database for both: an account with no cache compiles the kernels for every training.
    work, temporary, port = folder / "work", folder / "tmp", free_port()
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
