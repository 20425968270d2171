"""`rankfill up`"""

from dataclasses import replace
from typing import TYPE_CHECKING

from ingest.options import ReadOptions
from models.errors import UsageError
from service.cli import console, reading
from service.cli.database import opened
from service.cli.ingest import run_ingest
from service.cli.jobs import print_model, working
from service.cli.serve import Host, NoAuth, Port, Workers

if TYPE_CHECKING:
    from sqlalchemy import Engine


@reading.with_options
def up(
    sources: reading.Sources = None,
    host: Host = "127.0.0.1",
    port: Port = None,
    workers: Workers = None,
    no_auth: NoAuth = False,
    *,
    options: ReadOptions,
) -> None:
    """Migrate, ingest, train if needed, and serve.

    With an empty database and no SOURCE, it loads the generated sample.
    """
    from ingest.database import migrate
    from ingest.store.domains import read_domains
    from service import server
    from service.settings import load_settings

    if options.scales and not (sources or options.items):
        raise UsageError("--scale describes a SOURCE or --items. Name one, or leave out --scale.")
    settings = load_settings()
    # A port that is taken should not show only after a long fit.
    server.check_binding(host, port, no_auth)
    with opened(migrated=False) as engine:
        migrate(engine)
        if not (sources or options.items or read_domains(engine)):
            options = replace(options, sample=True)
        if sources or options.items or options.sample:
            run_ingest(engine, sources or [], options)
        _refresh_model(engine, settings.keep_models, asked=bool(sources))
    server.serve(host, port, workers=workers, no_auth=no_auth)


def _refresh_model(engine: "Engine", keep: int, *, asked: bool) -> None:
    from ingest.store.domains import read_domains
    from service.registry import registry, runs
    from service.training import nightly

    active = registry.active(engine)
    if active and nightly.is_up_to_date(engine, active):
        console.say(f"Model {active.id} is up to date.")
    elif not any(domain.ratings or domain.events for domain in read_domains(engine).values()):
        console.warn(
            "The database has no ratings or events to train on. Add some, then run `rankfill train`."
        )
    else:
        # Whoever names ratings wants a model of them, but a mere restart must not undo a refusal.
        gated = not asked and active is not None and runs.refused_since(engine, active.created_at)
        with working() as progress:
            run = nightly.retrain(engine, keep=keep, gated=gated, wait=True, command="up", progress=progress)
        if run.model_id is not None:
            print_model(registry.get(engine, run.model_id))
        elif run.status == "refused":
            console.warn(f"{run.reason} The old model serves; `rankfill retrain --no-gate` would replace it.")
