"""Train as a site does: ingest into SQLite, then all of `rankfill train`."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from sqlalchemy import Engine

from benchmarks.generated import generate_events
from ingest import database
from ingest.options import ReadOptions
from ingest.pipeline import ingest_sources
from ingest.store.load import load_training_data
from models.data.interactions import Interactions
from models.model import Model
from models.options import Options
from service.registry import registry
from service.training.training import train


@dataclass(frozen=True)
class Trained:
    """`rows` is all that the model was trained on. The times are of the whole job."""

    model: Model
    rows: Interactions
    seconds: float
    cpu_seconds: float


@contextmanager
def loaded(source: Path, items: Path | None = None) -> Iterator[Engine]:
    with tempfile.TemporaryDirectory() as folder:
        engine = database.connect(f"sqlite:///{folder}/rankfill.db")
        try:
            database.migrate(engine)
            ingest_sources(engine, [str(source)], ReadOptions(items=(str(items),) if items else ()))
            yield engine
        finally:
            engine.dispose()


def trained(engine: Engine, options: Options) -> Trained:
    started, cpu = time.perf_counter(), time.process_time()
    stored = train(engine, options)
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    model = registry.load(engine, stored.id)
    rows = Interactions.of(*load_training_data(engine)[:2])
    return Trained(model, replace(rows, catalog=model.catalog), seconds, cpu)


def warm_up() -> None:
    """Load or compile the kernels, which no figure should include."""
    events = generate_events(1500, 60, 80)
    ratings = events.drop_duplicates(["user", "item"]).drop(columns="kind")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        ratings.assign(rating=1 + (ratings["user"] + ratings["item"]) % 5).to_csv(
            Path(folder, "a.csv"), index=False
        )
        with loaded(Path(folder, "a.csv")) as engine:
            train(engine, Options())
