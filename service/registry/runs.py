"""The record of every training job, whatever came of it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa

from service.registry.tables import iso, now, runs

Status = Literal["running", "activated", "skipped", "refused", "failed"]


@dataclass(frozen=True)
class Run:
    """`rmse` and `lists` are from the candidate's report, and `revision` is that of the data that it read.

    `foresight` says how well the model that was serving foresaw what came in after it was trained.
    """

    id: int
    command: str
    status: Status
    reason: str | None
    started_at: datetime
    finished_at: datetime | None
    model_id: int | None
    rmse: float | None
    revision: int | None = None
    lists: dict[str, Any] | None = None
    foresight: dict[str, Any] | None = None

    def describe(self) -> dict[str, Any]:
        return {
            key: iso(value) if isinstance(value, datetime) else value for key, value in asdict(self).items()
        }


def start(engine: sa.Engine, command: str) -> int:
    """Record a job that holds the lock. Any other that still seems to run has therefore died."""
    died = runs.update().where(runs.c.status == "running")
    with engine.begin() as connection:
        connection.execute(died.values(status="failed", reason="The job died before it finished."))
        row = runs.insert().values(command=command, status="running", started_at=now())
        return connection.execute(row.returning(runs.c.id)).scalar_one()


def finish(
    connection: sa.Connection,
    run_id: int,
    status: Status,
    reason: str | None = None,
    *,
    model_id: int | None = None,
    report: Mapping[str, Any] | None = None,
) -> None:
    """Record the outcome and the candidate's figures, unless there is an outcome already."""
    figures = {name: (report or {}).get(name) for name in ("rmse", "lists")}
    update = runs.update().where(runs.c.id == run_id, runs.c.status == "running")
    connection.execute(
        update.values(status=status, reason=reason, finished_at=now(), model_id=model_id, **figures)
    )


def note(engine: sa.Engine, run_id: int, **columns: Any) -> None:
    """Record what a running job has found so far."""
    with engine.begin() as connection:
        connection.execute(runs.update().where(runs.c.id == run_id).values(columns))


def record_skip(engine: sa.Engine, command: str, reason: str) -> int:
    """Record a job that never took the lock."""
    row = runs.insert().values(
        command=command, status="skipped", reason=reason, started_at=now(), finished_at=now()
    )
    with engine.begin() as connection:
        return connection.execute(row.returning(runs.c.id)).scalar_one()


def refused_since(engine: sa.Engine, moment: datetime) -> bool:
    with engine.connect() as connection:
        refusal = sa.select(runs.c.id).where(runs.c.status == "refused", runs.c.started_at > moment)
        return connection.scalar(refusal.limit(1)) is not None


def list_refusals(engine: sa.Engine) -> list[Run]:
    """The runs since the last activation that were refused for their lists, oldest first."""
    activated = sa.select(sa.func.coalesce(sa.func.max(runs.c.id), 0)).where(runs.c.status == "activated")
    # A candidate that is refused for anything else never gets as far as its lists.
    query = runs.select().where(runs.c.status == "refused", runs.c.lists.is_not(None))
    query = query.where(runs.c.id > activated.correlate(None).scalar_subquery()).order_by(runs.c.id)
    with engine.connect() as connection:
        return [Run(**row._asdict()) for row in connection.execute(query)]


def get(engine: sa.Engine, run_id: int) -> Run:
    with engine.connect() as connection:
        return Run(**connection.execute(runs.select().where(runs.c.id == run_id)).one()._asdict())


def last(engine: sa.Engine) -> Run | None:
    """The run that ended, or else began, last. A skip for a taken lock ends before the lock's holder."""
    moment = sa.func.coalesce(runs.c.finished_at, runs.c.started_at)
    with engine.connect() as connection:
        row = connection.execute(runs.select().order_by(moment.desc(), runs.c.id.desc()).limit(1)).first()
    return None if row is None else Run(**row._asdict())


def last_foresight(engine: sa.Engine) -> dict[str, Any] | None:
    query = sa.select(runs.c.foresight).where(runs.c.foresight.is_not(None)).order_by(runs.c.id.desc())
    with engine.connect() as connection:
        return connection.scalar(query.limit(1))


def recent(engine: sa.Engine, limit: int = 10) -> list[Run]:
    """The latest runs, newest first."""
    with engine.connect() as connection:
        rows = connection.execute(runs.select().order_by(runs.c.id.desc()).limit(limit))
        return [Run(**row._asdict()) for row in rows]
