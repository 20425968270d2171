"""A stored model's bytes as read-only mapped memory, which all workers on a machine share."""

import fcntl
import mmap
import tempfile
from pathlib import Path
from typing import IO

from sqlalchemy import Engine

from models.errors import ModelFormatError
from service.registry import blobs
from service.registry.records import StoredModel


def mapped(engine: Engine, stored: StoredModel, folder: Path | None) -> mmap.mmap:
    """The model's verified bytes. The first worker to ask copies them into `folder` for all."""
    if folder is None:
        with tempfile.TemporaryFile() as file:
            blobs.copy(engine, stored, file)
            return _map(file)

    # A cleaner of old temporary files may have been here.
    folder.parent.mkdir(mode=0o700, exist_ok=True)
    folder.mkdir(exist_ok=True)
    path = folder / f"{stored.id}-{stored.created_at.timestamp()}.model"
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            _fetch(engine, stored, path)
        with path.open("rb") as existing:
            return _map(existing)


def _fetch(engine: Engine, stored: StoredModel, path: Path) -> None:
    partial = path.with_name("partial")
    try:
        with partial.open("wb") as file:
            blobs.copy(engine, stored, file)
        # A worker that still maps an earlier file keeps its pages until it lets go.
        for earlier in path.parent.glob("*.model"):
            earlier.unlink()
        partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)


def _map(file: IO[bytes]) -> mmap.mmap:
    file.flush()
    try:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except ValueError:
        raise ModelFormatError("The stored model is empty. Train another with: rankfill train") from None
