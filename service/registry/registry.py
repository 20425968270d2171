"""Which models there are, and which of them serves. Safe to import in a web worker."""

import mmap
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from ingest.database import is_sqlite, snapshot, writing
from ingest.schema import state
from ingest.store.state import read_state
from models.errors import RankfillError
from models.options import Options
from service.registry import blobs
from service.registry.records import Origin, StoredModel
from service.registry.tables import activations, models, now

if TYPE_CHECKING:
    from models.model import Model

_LARGEST_ID = 2**31 - 1

# A model of the sample belongs to an earlier generation once real ratings have replaced it.
_IS_CURRENT = models.c.generation == sa.select(state.c.generation).scalar_subquery()
_STACK = sa.select(activations.c.model_id).join(models).where(_IS_CURRENT).order_by(activations.c.id.desc())
_TOP = _STACK.limit(1)
_RECORDS = sa.select(*(column for column in models.c if column.name != "held_out"))


class UnknownModel(RankfillError):
    """No stored model has this id, or none is active."""


class CannotActivate(RankfillError):
    """The switch that was asked for makes no sense in the store's present state."""


def active_id(engine: sa.Engine) -> int | None:
    with engine.connect() as connection:
        return connection.scalar(_TOP)


def fallback_ids(engine: sa.Engine) -> list[int]:
    """The active model and then those that served before it, latest first."""
    with engine.connect() as connection:
        return _stack(connection)


def active(engine: sa.Engine) -> StoredModel | None:
    found = _select(engine, _RECORDS.where(models.c.id == _TOP.correlate(None).scalar_subquery()))
    return found[0] if found else None


def get(engine: sa.Engine, model_id: int) -> StoredModel:
    found = _select(engine, _RECORDS.where(models.c.id == model_id)) if 0 < model_id <= _LARGEST_ID else []
    if not found:
        raise UnknownModel(
            f"There is no model {model_id}. `rankfill models list` shows those that are stored."
        )
    return found[0]


def list_models(engine: sa.Engine, limit: int | None = None, offset: int = 0) -> list[StoredModel]:
    """Newest first."""
    return _select(engine, _RECORDS.order_by(models.c.id.desc()).limit(limit).offset(offset))


def held_out(engine: sa.Engine, model_id: int) -> bytes:
    """The predictions behind a model's report, as `add` was given them."""
    with engine.connect() as connection:
        return connection.scalar(sa.select(models.c.held_out).where(models.c.id == model_id)) or b""


def load(engine: sa.Engine, model_id: int) -> "Model":
    """A model, checked. Its arrays lie in an unnamed temporary file and take memory only as they are read."""
    from models import artifact

    with tempfile.TemporaryFile() as file:
        blobs.copy(engine, get(engine, model_id), file)
        return artifact.read(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


@contextmanager
def switching(engine: sa.Engine) -> Iterator[sa.Connection]:
    """A transaction that may add, activate or delete models. They take turns, and hold up no reader."""
    with writing(engine) as connection:
        if not is_sqlite(engine):
            connection.exec_driver_sql(f"LOCK TABLE {activations.name} IN EXCLUSIVE MODE")
        yield connection


def add(
    connection: sa.Connection,
    upload: dict[str, Any],
    origin: Origin,
    report: dict[str, Any],
    predictions: bytes,
) -> int:
    """Make a finished upload the active model, inside `switching`, and return its id."""
    row = {**asdict(origin), **upload, "created_at": now(), "report": report, "held_out": predictions}
    model_id = connection.execute(models.insert().values(row).returning(models.c.id)).scalar_one()
    _push(connection, model_id)
    return model_id


def activate(engine: sa.Engine, model_id: int) -> StoredModel:
    """Serve this model from now on. Raises `ModelFormatError` for one that no worker could load."""
    load(engine, model_id)
    with switching(engine) as connection:
        _push(connection, model_id)
    return get(engine, model_id)


def rollback(engine: sa.Engine) -> StoredModel:
    """Go back to the model that served before the active one. Repeating it goes further back."""
    while True:
        stack = fallback_ids(engine)
        if len(stack) < 2:
            raise CannotActivate(
                "There is no earlier model to roll back to. `rankfill models list` shows the stored ones."
            )
        # Outside the transaction: checking a large model is slow, and on SQLite writers would wait for it.
        load(engine, stack[1])
        with switching(engine) as connection:
            if _stack(connection)[:2] == stack[:2]:
                connection.execute(activations.delete().where(activations.c.model_id == stack[0]))
                break
    return get(engine, stack[1])


def prune(engine: sa.Engine, keep: int) -> list[int]:
    """Delete old models and return their ids. Hold the job lock, as for `blobs.sweep`.

    `keep` stay: the active one, the one that a rollback would restore, and then the newest.
    """
    with switching(engine) as connection:
        ids = connection.scalars(sa.select(models.c.id).order_by(models.c.id)).all()
        newest = connection.scalars(sa.select(models.c.id).where(_IS_CURRENT).order_by(models.c.id.desc()))
        kept = list(dict.fromkeys([*_stack(connection)[:2], *newest]))[: max(keep, 1)]
        connection.execute(activations.delete().where(activations.c.model_id.not_in(kept)))
        connection.execute(models.delete().where(models.c.id.not_in(kept)))
    blobs.sweep(engine)
    return [model_id for model_id in ids if model_id not in kept]


def _stack(connection: sa.Connection) -> list[int]:
    return list(connection.scalars(_STACK))


def _push(connection: sa.Connection, model_id: int) -> None:
    generation = connection.scalar(sa.select(models.c.generation).where(models.c.id == model_id))
    if generation is None:
        raise UnknownModel(f"Model {model_id} has just been pruned.")
    if generation != read_state(connection).generation:
        raise CannotActivate(
            "That model was trained on the generated sample, which real ratings have since replaced. "
            "Run `rankfill train`."
        )
    connection.execute(activations.delete().where(activations.c.model_id == model_id))
    connection.execute(activations.insert().values(model_id=model_id, activated_at=now()))


def _select(engine: sa.Engine, query: sa.Select) -> list[StoredModel]:
    with snapshot(engine) as connection:
        top = connection.scalar(_TOP)
        rows = connection.execute(query).all()
    return [
        StoredModel(**{**row._asdict(), "options": Options(**row.options)}, active=row.id == top)
        for row in rows
    ]
