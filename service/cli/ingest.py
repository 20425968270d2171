"""`rankfill ingest`: load ratings, events and items into the database."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from ingest.options import ReadOptions
from models.errors import UsageError
from service.cli import console, reading
from service.cli.options import Json

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from ingest.summary import FileSummary, Summary

_FILES_LISTED = 8


@reading.with_options
def ingest(
    sources: reading.Sources = None,
    *,
    options: ReadOptions,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what was understood; store nothing.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Load ratings, events and items into the database, all or nothing.

    The format, encoding, separator, columns and scale are worked out from each file. Loading the same
    file again changes nothing.
    """
    if not sources and not options.items:
        raise UsageError("Name a SOURCE to load, as in: rankfill ingest ratings.csv")
    with _database(dry_run) as engine:
        run_ingest(engine, sources or [], options, dry_run=dry_run, as_json=as_json)


@contextmanager
def _database(dry_run: bool) -> Iterator["Engine"]:
    """The database, migrated. A dry run creates and changes none: for a new one it uses a stand-in."""
    from tempfile import TemporaryDirectory

    from ingest.database import connect, migrate, require_current, schema_version
    from service.settings import load_settings

    engine = connect(load_settings().database_url)
    with ExitStack() as stack:
        try:
            if dry_run and schema_version(engine) is None:
                engine.dispose()
                scratch = stack.enter_context(TemporaryDirectory(prefix="rankfill-"))
                engine = connect(f"sqlite:///{scratch}/dry-run.db")
            elif dry_run:
                require_current(engine)
            migrate(engine)
            yield engine
        finally:
            engine.dispose()


def run_ingest(
    engine: "Engine",
    sources: Sequence[str],
    options: ReadOptions | None = None,
    *,
    dry_run: bool = False,
    as_json: bool = False,
) -> "Summary":
    """Ingest into a migrated database with a progress bar, and print the summary."""
    from ingest.pipeline import ingest_sources

    with console.progress() as progress:
        options = options or reading.read_options()
        summary = ingest_sources(engine, sources, options, dry_run=dry_run, progress=progress)
    for note in summary.notes:
        console.warn(note)
    if as_json:
        console.print_json(summary.as_json())
    else:
        _print_files(summary.files)
        _print_counts(summary)
    return summary


def _print_files(files: list["FileSummary"]) -> None:
    for (kind, dialect, columns), group in groupby(
        files, lambda file: (file.kind, file.dialect(), file.column_list())
    ):
        alike = list(group)
        names = [(file.file, file.rows) for file in alike]
        if len(alike) > _FILES_LISTED:
            names = [(f"{alike[0].file} and {len(alike) - 1:,} more files", sum(file.rows for file in alike))]
        for name, rows in names:
            console.say(f"{name}: {rows:,} {kind.removesuffix('s' * (rows == 1))} ({dialect})")
        if columns:
            console.say(f"  {columns}", "dim")


def _print_counts(summary: "Summary") -> None:
    domains, counts, events = summary.domains.values(), summary.counts, summary.events
    logged = [(own.name, own.events, own.event_users, own.event_items) for own in domains if own.events]
    rated = [
        (own.name, own.ratings, own.users, own.items, own.scale and own.scale.describe())
        for own in domains
        if own.ratings or not own.events
    ]
    if rated:
        console.say()
        console.print_table(("Domain", "Ratings", "Users", "Rated items", "Scale"), rated)
    if logged:
        console.say()
        console.print_table(("Domain", "Events", "Users", "Items"), logged)
    console.say()
    if summary.read or not summary.events_read:
        console.say(
            f"Read {summary.read:,}: {counts.added:,} added, {counts.updated:,} updated, "
            f"{counts.unchanged:,} unchanged, {counts.repeated:,} repeated, {summary.skipped:,} skipped.",
            "bold",
        )
    if summary.events_read:
        console.say(
            f"Read {summary.events_read:,} event{'s' * (summary.events_read != 1)}: {events.added:,} added, "
            f"{events.repeated:,} repeated, {summary.events_skipped:,} skipped.",
            "bold",
        )
    if summary.dry_run:
        console.say("This was a dry run: nothing was stored.")
