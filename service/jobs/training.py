"""Training on request: no gate, because someone asked for just this model."""

import sqlalchemy as sa

from models.options import Options, Progress, silent
from models.solvers.registry import check_options
from service.jobs.candidate import Candidate
from service.jobs.job import started
from service.store import registry
from service.store.records import StoredModel


def train(
    engine: sa.Engine, options: Options, *, scheduler: str | None = None, progress: Progress = silent
) -> StoredModel:
    """Fit, report, store and activate a model, after any job that is running has finished."""
    check_options(options)
    with started(engine, "train", progress, wait=True) as job, job.snapshot(scheduler) as (dataset, state):
        return registry.get(engine, Candidate(job, dataset, state, options).publish())
