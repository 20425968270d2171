"""`rankfill retrain`"""

from typing import Annotated

import typer

from service.cli import console
from service.cli.database import opened
from service.cli.jobs import print_foresight, print_model, working
from service.cli.options import Json, Scheduler, TextModel

REFUSED = 3

At = Annotated[
    str | None,
    typer.Option("--at", metavar="HH:MM", help="Stay running, and retrain every day at this local time."),
]
Force = Annotated[bool, typer.Option("--force", help="Train although nothing changed, with a full search.")]
NoGate = Annotated[
    bool, typer.Option("--no-gate", help="Activate the candidate even if the gate would refuse it.")
]


def retrain(
    at: At = None,
    force: Force = False,
    no_gate: NoGate = False,
    text_model: TextModel = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """The nightly job: train again if the ratings or events changed.

    Uses the active model's method and options. If the candidate is clearly worse, or much data was lost,
    the old model keeps serving and the exit status is 3.
    """
    if at is not None:
        flags = {
            "--force": force,
            "--no-gate": no_gate,
            "--json": json,
            f"--scheduler={scheduler}": scheduler,
            f"--text-model={text_model}": text_model,
        }
        _keep_time(at, [flag for flag, given in flags.items() if given])
        return

    from service.registry import registry
    from service.settings import load_settings
    from service.training import nightly

    keep = load_settings().keep_models
    with opened() as engine:
        with working() as progress:
            run = nightly.retrain(
                engine,
                keep=keep,
                force=force,
                gated=not no_gate,
                text_model=text_model,
                scheduler=scheduler,
                progress=progress,
            )
        if run.foresight and not json:
            print_foresight(run.foresight)
        if json:
            console.print_json(run.describe())
        elif run.model_id is not None:
            print_model(registry.get(engine, run.model_id))
        else:
            console.say(f"{run.status.capitalize()}. {run.reason}")
    if run.status == "refused":
        console.fail(
            "The gate refused the candidate, and the active model has not changed. "
            "If the data is as it should be, run `rankfill retrain --no-gate`."
        )
        raise typer.Exit(REFUSED)


def _keep_time(at: str, flags: list[str]) -> None:
    from ingest.database import parse_url
    from service.processes import module_command
    from service.settings import load_settings
    from service.training import clock

    time_of_day = clock.parse_time(at)
    # A bad setting should show now and not at night. A database that is down now may be back by then.
    parse_url(load_settings().database_url)
    clock.run_daily(time_of_day, module_command("service.cli", "retrain", *flags), console.note)
