"""`rankfill export`: ratings, events, items or every user's list, as CSV or Parquet."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from models.options import Progress
from service.cli import console
from service.cli.database import opened

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from ingest.export.files import Columns, Kind
    from service.serving.recommender import Recommender

app = typer.Typer(
    help="Write the ratings, events, items or every user's list, to CSV or Parquet.", no_args_is_help=True
)

Out = Annotated[
    str,
    typer.Option("--out", metavar="FILE", help="A .csv or .parquet file, or - for CSV on standard output."),
]

_LIST_KINDS: dict[str, "Kind"] = {
    "user": "text",
    "position": "integer",
    "domain": "text",
    "item": "text",
    "score": "number",
    "predicted_rating": "number",
}
_BLOCK_ROWS = 20_000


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
    domain: Annotated[
        list[str] | None, typer.Option("--domain", metavar="D", help="List only this domain. Repeatable.")
    ] = None,
) -> None:
    """Write each user's list, the same as the API's, from the active model."""
    from ingest.export.files import check_target, write_table
    from service.serving.recommender import Recommender

    check_target(out)
    with opened() as engine, console.progress() as progress:
        recommender = Recommender(engine)
        # With no model, fail before anything is written.
        recommender.model()
        rows = write_table(out, _LIST_KINDS, _lists(engine, recommender, n, tuple(domain or ()), progress))
    _report(rows, "recommendations", out)


def _lists(
    engine: "Engine", recommender: "Recommender", n: int, domains: tuple[str, ...], progress: Progress
) -> Iterator["Columns"]:
    from ingest.store.users import count_users, user_pages
    from service.serving.query import Query

    query, done, total = Query(n=n, domains=domains), 0, count_users(engine)
    for users in user_pages(engine, max(1, _BLOCK_ROWS // n)):
        rows = [
            (user, position, row["domain"], row["item"], row["score"], row["predicted_rating"])
            for user in users
            for position, row in enumerate(recommender.recommend(user, query)["items"], 1)
        ]
        if rows:
            yield list(zip(*rows, strict=True))
        done += len(users)
        progress("Writing recommendations", done, max(total, done))


def _report(rows: int, what: str, out: str) -> None:
    if out != "-":
        console.say(f"Wrote {rows:,} {what} to {out}.")
