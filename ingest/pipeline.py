"""An ingest: read every source, then store it all in one transaction."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from functools import partial

from sqlalchemy import Connection, Engine

from ingest.database import is_sqlite, writing
from ingest.fields import MAX_PROPERTIES, quoted
from ingest.options import ReadOptions
from ingest.scales import Scale
from ingest.source_reader import SourceReader
from ingest.spooled import Spooled
from ingest.store import bulk
from ingest.store.domains import StoredDomain, read_domains, save_domain, summarize_domains
from ingest.store.items import save_items
from ingest.store.keys import Keys
from ingest.store.lookup import stored_ids
from ingest.store.merge import Counts
from ingest.store.staging import Stage, one_load
from ingest.store.state import Change, changing, locked, read_state
from ingest.store.tally import rating_extent
from ingest.store.writer import Writer
from ingest.summary import Summary
from models.errors import RankfillError, UsageError
from models.options import Progress, silent

BULK_ROWS = 20_000
"""With more ratings and events than this, an ingest is a bulk load."""
_ITEMS_AT_ONCE = 20_000


def ingest_sources(
    engine: Engine,
    sources: Sequence[str],
    options: ReadOptions | None = None,
    *,
    dry_run: bool = False,
    progress: Progress = silent,
) -> Summary:
    """Store the sources in a migrated database, all or nothing. A dry run only says what that would do."""
    options = options or ReadOptions()
    if not (sources or options.items or options.sample):
        raise UsageError("Name a file, a folder or a data set to load, as in: rankfill ingest ratings.csv")
    with ExitStack() as cleanup:
        spooled = Spooled(options, progress, cleanup, partial(stored_ids, engine))
        reader = spooled.reader
        reader.read([str(source) for source in sources])
        before = read_domains(engine)
        with _stored(engine, spooled, dry_run, progress) as writer:
            change, tally = writer.change, writer.finish()
            domains = summarize_domains(change.connection)
    if tally.ratings.added + tally.events.added > BULK_ROWS and not dry_run:
        with engine.begin() as connection:
            bulk.refresh_statistics(connection)
    if removed := change.before.sample and not change.state.sample:
        verb = "would be" if dry_run else "was"
        reader.notes.append(f"The generated sample {verb} removed: it never mixes with real ratings.")
    for name, domain in domains.items():
        old, new = before[name].binding_scale if name in before and not removed else None, domain.scale
        if old and new and not new.stated and old != new:
            reader.notes.append(
                f"The scale of {name} {'widened' if new.covers(old) else 'changed'} from {old} to {new}."
            )
        if not (domain.ratings or domain.events) and name in reader.catalogs(domains):
            reader.notes.append(f"The domain {name} has items but no ratings or events yet.")
    return Summary(
        *(reader.files, reader.notes, reader.rows, reader.skipped, tally.ratings, domains),
        dry_run=dry_run,
        sample=change.state.sample,
        sample_removed=removed,
        events=Counts(added=tally.events.added, repeated=spooled.event_count - tally.events.added),
        events_read=spooled.event_count + reader.events_skipped,
        events_skipped=reader.events_skipped,
    )


@contextmanager
def _stored(engine: Engine, spooled: Spooled, dry_run: bool, progress: Progress) -> Iterator[Writer]:
    """A writer that has had every block, and holds the lock until it has finished."""
    reader = spooled.reader
    bulk_load = len(spooled.ratings) + len(spooled.events) > BULK_ROWS
    alongside = bulk_load and not is_sqlite(engine)
    with one_load(engine) if alongside else writing(engine) as connection:
        if alongside and not (reader.sample or read_state(connection).sample):
            with _staged(engine, connection, spooled, dry_run, progress) as writer:
                yield writer
            return
        with locked(connection, rehearsal=dry_run) as change:
            _keep_sample_apart(change, reader)
            stored = read_domains(connection)
            scales = reader.scales(stored)
            spooled.refuse_strays(scales)
            _save_catalogs(change, reader, scales, stored)
            writer = Writer(change, bulk_load=bulk_load)
            for block in spooled.blocks(Keys(reader.codes, lambda: nullcontext(change)), progress=progress):
                writer.write(block)
            _check_narrowed(change, scales, stored)
            yield writer


@contextmanager
def _staged(
    engine: Engine, connection: Connection, spooled: Spooled, dry_run: bool, progress: Progress
) -> Iterator[Writer]:
    reader = spooled.reader
    scales = reader.scales(read_domains(connection))
    spooled.refuse_strays(scales)
    keys = Keys(reader.codes, partial(changing, engine), pending=True)
    with closing(Stage(engine, connection, partial(spooled.blocks, keys))) as stage:
        for block in spooled.blocks(keys, progress=progress):
            stage.write(block)
        stage.catch_up()
        progress("Committing", 0, None)
        with locked(connection, rehearsal=dry_run) as change:
            if change.state.sample:
                raise RankfillError("The sample was loaded meanwhile, so nothing was stored. Run this again.")
            stored = read_domains(connection)
            for name, scale in scales.items():
                _check_unstated(scale, stored.get(name))
            writer = stage.settle(change)
            _save_catalogs(change, reader, scales, stored)
            _check_narrowed(change, scales, stored)
            yield writer


def _check_unstated(scale: Scale, now: StoredDomain | None) -> None:
    """Another ingest may have stated a scale since this one was inferred."""
    if not scale.stated and now and now.scale and now.scale.stated and not now.scale.covers(scale):
        raise RankfillError(
            f"The scale of {now.name} became {now.scale} meanwhile, so nothing was stored. Run this again."
        )


def _keep_sample_apart(change: Change, reader: SourceReader) -> None:
    if reader.sample and not change.state.sample:
        if read_domains(change.connection):
            raise RankfillError(
                "The database holds real data, and the generated sample never mixes with it. To try the "
                "sample, use another database, as in RANKFILL_DATABASE_URL=sqlite:///sample.db."
            )
        change.mark_sample()
    elif change.state.sample and not reader.sample:
        names = read_domains(change.connection).keys()
        if reader.spreads or reader.event_domains or not reader.catalogs().keys() <= names:
            change.remove_sample()


def _save_catalogs(
    change: Change, reader: SourceReader, scales: dict[str, Scale], stored: dict[str, StoredDomain]
) -> None:
    catalogs = reader.catalogs(stored)
    for name in sorted(scales.keys() | catalogs.keys() | reader.event_domains):
        save_domain(change, name, scales.get(name), stored.get(name))
    for name, catalog in catalogs.items():
        crowded = []
        for part in bulk.chunks(list(catalog), _ITEMS_AT_ONCE):
            crowded += save_items(change, name, {item: catalog[item] for item in part})
        if crowded:
            reader.notes.append(
                f"An item can have {MAX_PROPERTIES} properties, so some were left out of {len(crowded):,} "
                f"in {name}, such as {quoted(crowded[0])}. Remove some with POST /items."
            )


def _check_narrowed(change: Change, scales: dict[str, Scale], stored: dict[str, StoredDomain]) -> None:
    """A stated scale must still hold every stored rating."""
    for name, scale in scales.items():
        old = stored.get(name)
        if scale.stated and old and old.ratings and old.scale and not scale.covers(old.scale):
            extent = Scale(*rating_extent(change.connection, name))
            if not scale.covers(extent):
                raise RankfillError(
                    f"The stored ratings of {name} run from {extent}, outside the scale {scale}. "
                    "State a wider --scale, or load these ratings as another domain with DOMAIN=PATH."
                )
