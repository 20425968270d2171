"""`rankfill models`"""

from typing import TYPE_CHECKING, Annotated

import typer

from service.cli import console
from service.cli.database import opened
from service.cli.jobs import model_document, print_model, working
from service.cli.options import Json

if TYPE_CHECKING:
    from service.registry.records import StoredModel

app = typer.Typer(help="List, inspect, switch and prune the stored models.", no_args_is_help=True)

_MINUTE = "%Y-%m-%d %H:%M"


@app.command("list")
def list_models(json: Json = False) -> None:
    """List the stored models, newest first."""
    from rich.filesize import decimal

    from service.registry import registry

    with opened() as engine:
        models = registry.list_models(engine)
    if json:
        console.print_json({"models": [model.describe() for model in models]})
    elif not models:
        console.say("There is no model yet. Run `rankfill train`.")
    else:
        rows = [
            [
                str(model.id),
                "active" if model.active else "",
                f"{model.created_at:{_MINUTE}}",
                model.method,
                model.ratings,
                model.events,
                model.report["rank"],
                model.report["rmse"],
                model.ndcg,
                decimal(model.size),
            ]
            for model in models
        ]
        headers = ["Id", "", "Trained (UTC)", "Method", "Ratings", "Events", "Rank", "RMSE", "NDCG", "Size"]
        console.print_table(headers, rows, right=["Id", "Size"])


@app.command()
def show(
    model_id: Annotated[
        int | None, typer.Argument(metavar="ID", help="The active model if left out.")
    ] = None,
    json: Json = False,
) -> None:
    """Show a model and its report."""
    from service.registry import registry

    with opened() as engine:
        model = registry.active(engine) if model_id is None else registry.get(engine, model_id)
    if model is None:
        raise registry.UnknownModel("No model is active. Run `rankfill train`.")
    if json:
        console.print_json(model_document(model))
        return
    print_model(model)
    console.say(f"Trained {model.created_at:{_MINUTE}} UTC. {model.size:,} bytes, SHA-256 {model.sha256}.")


@app.command()
def activate(model_id: Annotated[int, typer.Argument(metavar="ID")], json: Json = False) -> None:
    """Serve this model. Running servers switch by themselves."""
    from service.registry import registry

    with opened() as engine:
        _print_switch(registry.activate(engine, model_id), json)


@app.command()
def rollback(json: Json = False) -> None:
    """Go back to the model that served before the active one."""
    from service.registry import registry

    with opened() as engine:
        _print_switch(registry.rollback(engine), json)


@app.command()
def prune(
    keep: Annotated[
        int | None,
        typer.Option(
            "--keep", metavar="N", min=1, help="How many stay. By default RANKFILL_KEEP_MODELS, or 5."
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Delete old models, never the active one."""
    from service.registry import registry
    from service.settings import load_settings
    from service.training.lock import job_lock

    with opened() as engine, working() as progress, job_lock(engine, wait=True, progress=progress):
        pruned = registry.prune(engine, keep or load_settings().keep_models)
    if json:
        console.print_json({"pruned": pruned})
    elif pruned:
        console.say(f"Deleted model{'s' * (len(pruned) > 1)} {', '.join(map(str, pruned))}.")
    else:
        console.say("There was nothing to prune.")


@app.command()
def runs(
    n: Annotated[int, typer.Option("-n", metavar="N", min=1, max=100_000, help="How many to show.")] = 10,
    json: Json = False,
) -> None:
    """List the latest training jobs and what came of each."""
    from service.registry.runs import recent

    with opened() as engine:
        latest = recent(engine, n)
    if json:
        console.print_json({"runs": [run.describe() for run in latest]})
    elif not latest:
        console.say("No job has run yet.")
    else:
        rows = [
            [
                f"{run.started_at:{_MINUTE}}",
                run.command,
                run.status,
                run.rmse,
                (run.lists or {}).get("ndcg"),
                run.foresight["lists"]["ndcg"] if run.foresight else None,
                run.reason or (f"Model {run.model_id}" if run.model_id else ""),
            ]
            for run in latest
        ]
        console.print_table(
            ["Started (UTC)", "Command", "Outcome", "RMSE", "NDCG", "Foresight", "Detail"], rows
        )


def _print_switch(model: "StoredModel", json: bool) -> None:
    if json:
        console.print_json(model.describe())
    else:
        console.say(f"Model {model.id} is active.")
