"""A model's bytes as numbered chunks, of which a process holds one at a time.

Each chunk is a transaction of its own, so storing a large model never holds up the writing of ratings.
"""

import hashlib
import io
import uuid
from typing import IO, Any

import sqlalchemy as sa

from models.errors import ModelFormatError
from service.registry.records import StoredModel
from service.registry.tables import chunks, models

CHUNK_BYTES = 4 << 20


class Upload(io.RawIOBase):
    """A file that writes to the database. Nothing reads its chunks until a model's row names `blob`."""

    def __init__(self, engine: sa.Engine) -> None:
        self.blob = uuid.uuid4().hex
        self._engine = engine
        self._digest = hashlib.sha256()
        self._pending = bytearray()
        self._chunks = 0
        self._size = 0

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._size

    def write(self, data: Any) -> int:
        view = memoryview(data)
        length = view.nbytes
        rest = view.cast("B") if length else view
        while rest.nbytes:
            room = CHUNK_BYTES - len(self._pending)
            self._pending += rest[:room]
            rest = rest[room:]
            if len(self._pending) == CHUNK_BYTES:
                self._send()
        self._size += length
        return length

    def finish(self) -> dict[str, Any]:
        """Send the last chunk, and return the columns by which a model's row finds and checks the bytes."""
        if self._pending:
            self._send()
        return {"blob": self.blob, "size": self._size, "sha256": self._digest.hexdigest()}

    def _send(self) -> None:
        self._digest.update(self._pending)
        with self._engine.begin() as connection:
            row = {"blob": self.blob, "position": self._chunks, "data": self._pending}
            connection.execute(chunks.insert(), row)
        self._chunks += 1
        self._pending = bytearray()


def copy(engine: sa.Engine, model: StoredModel, file: IO[bytes] | None) -> None:
    """Check a model's bytes against its checksum, writing them to `file` on the way if there is one."""
    digest = hashlib.sha256()
    query = sa.select(chunks.c.data).where(
        chunks.c.blob == model.blob, chunks.c.position == sa.bindparam("at")
    )
    with engine.connect() as connection:
        position = 0
        while (data := connection.scalar(query, {"at": position})) is not None:
            digest.update(data)
            if file is not None:
                file.write(data)
            position += 1
    if digest.hexdigest() != model.sha256:
        raise ModelFormatError(
            f"Model {model.id} is corrupt: its bytes do not match their checksum. "
            "Activate another model, or make a new one with `rankfill train`."
        )
    if file is not None:
        file.flush()


def sweep(engine: sa.Engine) -> None:
    """Delete the chunks of pruned models and dead jobs. Hold the job lock: an upload looks the same."""
    orphans = sa.select(chunks.c.blob, chunks.c.position).where(
        chunks.c.blob.not_in(sa.select(models.c.blob))
    )
    with engine.connect() as connection:
        keys = connection.execute(orphans).all()
    for blob, position in keys:
        with engine.begin() as connection:
            connection.execute(chunks.delete().where(chunks.c.blob == blob, chunks.c.position == position))
