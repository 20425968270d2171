import hashlib
import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from models.errors import ModelFormatError
from service.registry import blobs, registry
from service.registry.tables import chunks


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(blobs, "CHUNK_BYTES", 100)


@pytest.mark.parametrize("lengths", [(0, 100, 100), (1, 99, 250, 0, 7)])
def test_bytes_come_back_whatever_the_sizes_of_the_writes(engine, store, small_chunks, lengths):
    parts = [np.random.default_rng(length).bytes(length) for length in lengths]
    stored = registry.get(engine, store(lambda file: file.writelines(parts)))
    copy = io.BytesIO()
    blobs.copy(engine, stored, copy)
    assert copy.getvalue() == b"".join(parts)
    assert (stored.size, stored.sha256) == (sum(lengths), hashlib.sha256(copy.getvalue()).hexdigest())


def test_a_changed_or_missing_chunk_is_noticed(engine, store, small_chunks):
    for damage in (chunks.update().values(data=b"x" * 100), chunks.delete()):
        stored = registry.get(engine, store(lambda file: file.write(bytes(300))))
        with engine.begin() as connection:
            connection.execute(damage.where(chunks.c.position == 1))
        with pytest.raises(ModelFormatError, match=f"Model {stored.id} is corrupt"):
            blobs.copy(engine, stored, None)


def test_a_sweep_takes_only_unfinished_uploads(engine, store, small_chunks):
    stored = registry.get(engine, store(lambda file: file.write(bytes(300))))
    blobs.Upload(engine).write(bytes(500))
    blobs.sweep(engine)
    with engine.connect() as connection:
        assert connection.scalars(sa.select(chunks.c.blob)).all() == [stored.blob] * 3


@pytest.mark.slow
def test_more_than_two_gibibytes_store_and_load_in_little_memory(engine, store):
    """Past both the largest value that either database takes and a 32-bit size."""
    block, blocks = np.random.default_rng(0).bytes(16 << 20), 130
    tracemalloc.start()
    try:
        stored = registry.get(engine, store(lambda file: file.writelines([block] * blocks)))
        blobs.copy(engine, stored, None)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert stored.size == len(block) * blocks > 2**31
    assert peak < 100 << 20
    if engine.name == "sqlite":  # pytest would keep the file for three more runs
        engine.dispose()
        Path(engine.url.database).unlink()
