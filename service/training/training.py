"""Training on request: no gate, because someone asked for just this model."""

import sqlalchemy as sa

from models.completion.solvers.registry import check_options
from models.options import Options, Progress, silent
from models.text.encoder import check_text_model
from service.registry import registry
from service.registry.records import StoredModel
from service.training.challenger import Challenger
from service.training.job import started


def train(
    engine: sa.Engine, options: Options, *, scheduler: str | None = None, progress: Progress = silent
) -> StoredModel:
    """Fit, report, store and activate a model, after any job that is running has finished."""
    check_options(options)
    check_text_model(options)
    with started(engine, "train", progress, wait=True) as job, job.snapshot(scheduler) as (dataset, state):
        return registry.get(engine, Challenger(job, dataset, state, options).publish())
