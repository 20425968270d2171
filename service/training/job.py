"""What every training job does around its fit: lock, record, read one snapshot, and store the result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from ingest.store.domains import read_domains
from ingest.store.load import load_training_data
from ingest.store.state import State
from models.errors import RankfillError
from models.options import Progress
from service.failures import explain
from service.registry import blobs, registry, runs
from service.registry.records import Origin
from service.training.lock import job_lock

if TYPE_CHECKING:
    from models.data.dataset import Dataset
    from models.model import Model


@dataclass(frozen=True)
class Job:
    """A recorded run that holds the lock."""

    engine: sa.Engine
    run_id: int
    progress: Progress
    confirm_lock: Callable[[], None]

    def counts(self) -> dict[str, int]:
        """The ratings of each domain that has any."""
        return {name: domain.ratings for name, domain in read_domains(self.engine).items() if domain.ratings}

    def event_counts(self) -> dict[str, int]:
        """The events of each domain that has any."""
        return {name: domain.events for name, domain in read_domains(self.engine).items() if domain.events}

    @contextmanager
    def snapshot(self, scheduler: str | None) -> Iterator[tuple["Dataset", State]]:
        """All the ratings, in this process or on a cluster's workers, and all the events."""
        if not (self.counts() or self.event_counts()):
            raise RankfillError("The database has no ratings or events. Load some with `rankfill ingest`.")
        if scheduler is None:
            from models.data.dataset import Dataset

            ratings, events, state = load_training_data(self.engine, self.progress)
            dataset = Dataset.of(ratings, events)
            del ratings  # this frame lives as long as the fit
            yield dataset, state
        else:
            from service.training.cluster.connection import connect

            with connect(scheduler) as cluster:
                yield cluster.load(self.engine.url.render_as_string(hide_password=False))

    def publish(self, model: "Model", origin: Origin, report: dict[str, Any], held_out: bytes) -> int:
        """Store and activate a model. Its row, its activation and the run's outcome are one transaction."""
        from models import artifact

        self.progress("Storing the model", 0, None)
        self.confirm_lock()
        upload = blobs.Upload(self.engine)
        artifact.write(model, upload)  # type: ignore[arg-type]
        columns = upload.finish()
        with registry.switching(self.engine) as connection:
            # Without the lock, another job may have swept these chunks away.
            self.confirm_lock()
            model_id = registry.add(connection, columns, origin, report, held_out)
            runs.finish(connection, self.run_id, "activated", model_id=model_id, report=report)
        return model_id

    def end(self, status: runs.Status, reason: str, report: dict[str, Any] | None = None) -> None:
        with self.engine.begin() as connection:
            runs.finish(connection, self.run_id, status, reason, report=report)


@contextmanager
def started(engine: sa.Engine, command: str, progress: Progress, *, wait: bool) -> Iterator[Job]:
    """Take the lock, clear up after any job that died, and record a failure of this one."""
    with job_lock(engine, wait=wait, progress=progress) as confirm_lock:
        job = Job(engine, runs.start(engine, command), progress, confirm_lock)
        try:
            blobs.sweep(engine)
            yield job
        except BaseException as error:
            # If the database is what failed, the next job marks this one as dead.
            with suppress(sa.exc.SQLAlchemyError):
                job.end("failed", _reason(error))
            raise


def _reason(error: BaseException) -> str:
    """Whoever holds the read key sees this, so it has no database error text, which may name hosts."""
    if isinstance(error, KeyboardInterrupt):
        return "The job was interrupted."
    if isinstance(error, RankfillError | MemoryError):
        return explain(error) or ""
    return f"The job failed with {type(error).__name__}. Its log has the details."
