"""The nightly job: keep the active model up to date, and never replace it with a bad one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from ingest.store.state import read_state
from models.errors import FitError, ModelFormatError
from models.options import Options, Progress, silent
from service.registry import blobs, registry, runs
from service.registry.records import StoredModel
from service.registry.tables import iso, now
from service.training import gate
from service.training.job import Job, started
from service.training.lock import Busy

if TYPE_CHECKING:
    from models.data.dataset import Dataset
    from service.training.challenger import Challenger, Hyperparameters

# The last search's choices hold for this long, and while the number of ratings stays this close.
SEARCH_EVERY = timedelta(days=7)
SEARCH_DRIFT = 0.1
# Lists that stay worse on so many new states of the data, or for so long, are the site's new level.
LIST_REFUSALS = 3
LIST_PATIENCE = timedelta(days=7)


def retrain(
    engine: sa.Engine,
    *,
    keep: int,
    force: bool = False,
    gated: bool = True,
    wait: bool = False,
    command: str = "retrain",
    text_model: str | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> runs.Run:
    """Train with the active model's options, and return the record of what came of it.

    `force` trains although nothing changed, with a full search. `keep` models survive the pruning.
    A `text_model` takes the place of the active model's.
    """
    try:
        with started(engine, command, progress, wait=wait) as job:
            active = registry.active(engine)
            options = active.options if active else Options()
            if text_model is not None:
                options = replace(options, text_model=text_model)
            if not force and active and options == active.options and is_up_to_date(engine, active):
                job.end("skipped", f"Nothing has changed since the last training. Model {active.id} serves.")
                if active.revision != read_state(engine).data_revision:
                    # Only the model that was rolled back shows that this data has had its training.
                    return runs.get(engine, job.run_id)
            elif gated and active and (reason := _lost_data(job, active)):
                job.end("refused", reason)
            else:
                _replace(job, active, options, search=force, gated=gated, scheduler=scheduler)
            registry.prune(engine, keep)
            return runs.get(engine, job.run_id)
    except Busy as busy:
        return runs.get(engine, runs.record_skip(engine, command, str(busy)))


def is_up_to_date(engine: sa.Engine, active: StoredModel) -> bool:
    """Is the active model whole, and would training now only make a model that is stored already?

    That need not be the active one: a model that was rolled back is not made a second time.
    """
    revision = read_state(engine).data_revision
    stored = registry.list_models(engine)
    if not any(model.revision == revision and model.options == active.options for model in stored):
        return False
    try:
        blobs.copy(engine, active, None)
    except ModelFormatError:
        return False
    return True


def choices_hold(active: StoredModel, counts: Mapping[str, int]) -> bool:
    """Has the data changed so little since the last search that another would choose the same?"""
    if counts.keys() != active.counts.keys() or now() - active.tuned_at > SEARCH_EVERY:
        return False
    pairs = [(active.tuned_ratings, sum(counts.values()))]
    pairs += [(active.counts[name], count) for name, count in counts.items()]
    return all(abs(new - old) <= SEARCH_DRIFT * old for old, new in pairs)


def has_waited(refusals: Sequence[runs.Run], revision: int) -> bool:
    """Have worse lists been refused for long enough? A model that grows stale gets worse too."""
    states = {run.revision for run in refusals} - {revision}
    return len(states) >= LIST_REFUSALS or any(now() - run.started_at > LIST_PATIENCE for run in refusals)


def _lost_data(job: Job, active: StoredModel) -> str | None:
    events = gate.lost_data(active.event_counts, job.event_counts(), "events")
    return gate.lost_data(active.counts, job.counts()) or events


def _replace(
    job: Job,
    active: StoredModel | None,
    options: Options,
    *,
    search: bool,
    gated: bool,
    scheduler: str | None,
) -> None:
    # Imported here so that a night with nothing to do loads no kernels.
    from models.text.encoder import check_text_model
    from service.training.challenger import Challenger

    check_text_model(options)
    with job.snapshot(scheduler) as (dataset, state):
        runs.note(job.engine, job.run_id, foresight=_foresight(job, active, dataset) if active else None)
        hyperparameters = None if search or not active else _hyperparameters(job, active)
        try:
            challenger = Challenger(job, dataset, state, options, hyperparameters)
            if hyperparameters and _objection(job, challenger, active):
                # Old choices may be all that is wrong.
                challenger = Challenger(job, dataset, state, options)
            del hyperparameters
            reason = _objection(job, challenger, active) if gated else None
            if gated and active and not reason:
                challenger.finish()
                if not has_waited(runs.list_refusals(job.engine), state.data_revision):
                    reason = gate.lists_got_worse(challenger.report, active.report)
            if reason:
                job.end("refused", reason, challenger.report)
            else:
                challenger.publish()
        except FitError as error:
            if not gated:
                raise
            job.end("refused", f"The candidate went numerically wrong. {error}")


def _foresight(job: Job, active: StoredModel, dataset: "Dataset") -> dict[str, Any] | None:
    from models.evaluation.foresight import foresight, latest_time

    since = active.created_at.timestamp() if active.latest_time is None else active.latest_time
    until = latest_time(dataset)
    if until is None or until <= since:
        return None
    job.progress("Scoring the active model", 0, None)
    try:
        found = foresight(registry.load(job.engine, active.id), dataset.interactions(), since, until)
    except ModelFormatError:
        return None
    first, last = (iso(datetime.fromtimestamp(moment, UTC)) for moment in (since, until))
    return found and {"model": active.id, "since": first, "until": last, **found}


def _hyperparameters(job: Job, active: StoredModel) -> "Hyperparameters | None":
    from service.training.challenger import Hyperparameters

    # A model too small for a report made its choices on every rating, today's held-out ones included.
    if active.report["rmse"] is None or not choices_hold(active, job.counts()):
        return None
    try:
        return Hyperparameters(active, registry.load(job.engine, active.id))
    except ModelFormatError:
        return None


def _objection(job: Job, challenger: "Challenger", active: StoredModel | None) -> str | None:
    held_out, report = challenger.held_out, challenger.report
    if held_out is None:
        return None
    reason = gate.worse_than_baseline(held_out, report)
    if reason or active is None:
        return reason
    return gate.error_rose(report, active.report, held_out.ratings.catalog) or gate.worse_than_active(
        held_out, registry.held_out(job.engine, active.id)
    )
