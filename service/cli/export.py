"""`rankfill export`: ratings, events, items or every user's list, as CSV or Parquet."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from models.options import Progress
from service.cli import console
from service.cli import list_options as flags
from service.cli.database import opened

if TYPE_CHECKING:
    from sqlalchemy import Engine

app = typer.Typer(
    help="Write the ratings, events, items or every user's list, to CSV or Parquet.", no_args_is_help=True
)

Out = Annotated[
    str,
    typer.Option("--out", metavar="FILE", help="A .csv or .parquet file, or - for CSV on standard output."),
]


@app.command()
def ratings(out: Out) -> None:
    """Write every rating. `ingest` reads the file back unchanged."""
    from ingest.export.ratings import export_ratings

    _export(export_ratings, "ratings", out)


@app.command()
def events(out: Out) -> None:
    """Write every event. `ingest` reads the file back unchanged."""
    from ingest.export.events import export_events

    _export(export_events, "events", out)


@app.command()
def items(out: Out) -> None:
    """Write the catalogue. `ingest --items` reads the file back unchanged."""
    from ingest.export.items import export_items

    _export(export_items, "items", out)


def _export(write: Callable[["Engine", str, Progress], int], what: str, out: str) -> None:
    from ingest.export.files import check_target

    check_target(out)
    with opened() as engine, console.progress() as progress:
        rows = write(engine, out, progress)
    _report(rows, what, out)


@app.command()
def recommendations(
    out: Out,
    n: Annotated[int, typer.Option("-n", min=1, max=1000, metavar="N", help="The length of each list.")] = 10,
    domain: flags.Domains = None,
    tag: flags.Tags = None,
    seen: flags.Seen = "exclude",
    filters: flags.Filters = None,
    boost: flags.Boosts = None,
    max_per: flags.MaxPer = None,
    fields: flags.Fields = None,
) -> None:
    """Write each user's list, the same as the API's, from the active model."""
    from ingest.export.files import check_target
    from service.serving.export import export_lists
    from service.serving.query import Query

    check_target(out)
    rules = flags.texts(
        domains=domain, tags=tag, filters=filters, boosts=boost, max_per=max_per, fields=fields
    )
    query = Query(n, seen=seen, **rules)
    with opened() as engine, console.progress() as progress:
        rows = export_lists(engine, query, out, progress, console.warn)
    _report(rows, "recommendations", out)


def _report(rows: int, what: str, out: str) -> None:
    if out != "-":
        console.say(f"Wrote {rows:,} {what} to {out}.")
