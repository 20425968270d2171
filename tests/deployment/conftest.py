import shutil
import tempfile
from pathlib import Path

import pytest

from tests.support import needs
from tests.support.needs import ROOT
from tests.support.processes import output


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
