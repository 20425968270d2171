"""The private folder in which the processes of a server or an export share a model's bytes, and metrics."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PREFIX = "rankfill-serve-"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A new folder that only this user can enter, locked while this process or one forked from it lives."""
    _sweep()
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    owner = os.getpid()
    handle = os.open(folder, os.O_RDONLY)
    fcntl.flock(handle, fcntl.LOCK_EX)
    for name in ("models", "metrics"):
        (folder / name).mkdir()
    try:
        yield folder
    finally:
        # A forked worker leaves through here too.
        if os.getpid() == owner:
            shutil.rmtree(folder, ignore_errors=True)
            os.close(handle)


def _sweep() -> None:
    """Remove what killed servers left behind, which can be gigabytes."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            try:
                # A folder without `models` may belong to a server that has yet to lock it.
                if os.fstat(handle).st_uid == os.getuid() and (folder / "models").is_dir():
                    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(folder)
            finally:
                os.close(handle)
