"""An ingest: read every source, then store it all in one transaction."""

import tempfile
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Engine, func, select

from ingest.options import ReadOptions
from ingest.scales import Scale
from ingest.schema import items, ratings
from ingest.source_reader import SourceReader
from ingest.spool import Spool
from ingest.store import bulk
from ingest.store.catalog import save_items
from ingest.store.domains import read_domains, save_domain, summarize_domains
from ingest.store.merge import Counts, Merger
from ingest.store.state import Change, changing
from ingest.summary import Summary
from models.errors import RankfillError, UsageError
from models.options import Progress, silent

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
    with tempfile.TemporaryFile(prefix="rankfill-") as scratch:
        spool = Spool(scratch)
        reader = SourceReader(options, spool.add, progress)
        reader.read([str(source) for source in sources])
        with changing(engine, rehearsal=dry_run) as change:
            removed = _keep_sample_apart(change, reader)
            counts = _store(change, reader, spool, progress)
            domains = summarize_domains(change.connection)
    if removed:
        verb = "would be" if dry_run else "was"
        reader.notes.append(f"The generated sample {verb} removed: it never mixes with real ratings.")
    for name, domain in domains.items():
        if not domain.ratings and name in reader.catalogs(domains):
            reader.notes.append(f"The domain {name} has items but no ratings yet.")
    return Summary(
        *(reader.files, reader.notes, reader.rows, reader.skipped, counts, domains),
        dry_run=dry_run,
        sample=change.state.sample,
        sample_removed=removed,
    )


def _keep_sample_apart(change: Change, reader: SourceReader) -> bool:
    """Returns whether real data has replaced the sample."""
    if reader.sample and not change.state.sample:
        if read_domains(change.connection):
            raise RankfillError(
                "The database holds real data, and the generated sample never mixes with it. To try the "
                "sample, use another database, as in RANKFILL_DATABASE_URL=sqlite:///sample.db."
            )
        change.mark_sample()
    elif change.state.sample and not reader.sample:
        names = read_domains(change.connection).keys()
        if reader.spreads or not reader.catalogs().keys() <= names:
            change.remove_sample()
            return True
    return False


def _store(change: Change, reader: SourceReader, spool: Spool, progress: Progress) -> Counts:
    stored = read_domains(change.connection)
    scales, catalogs = reader.scales(stored), reader.catalogs(stored)
    strays = any(not scales[name].covers(spread.extent()) for name, spread in reader.spreads.items())
    if strays:
        for run in spool.runs():
            reader.refuse(run[reader.outside(run, scales)], scales)
    if reader.spreads and reader.skipped == reader.rows:
        raise reader.nothing_left()
    for name in sorted(scales.keys() | catalogs.keys()):
        if name in scales or name not in stored:
            save_domain(change, name, scales.get(name), stored.get(name))

    keys = _ItemKeys(change, reader)
    for name, catalog in catalogs.items():
        for part in bulk.chunks(list(catalog), _ITEMS_AT_ONCE):
            save_items(change, name, {item: catalog[item] for item in part})
    merger, user_ids, done = Merger(change), list(reader.codes.user), 0
    for records in spool.by_user():
        if strays:
            records = records[~reader.outside(records, scales)]
        if len(records):
            rows = np.empty(len(records), bulk.ROW)
            users, rows["user"] = _distinct(records["user"])
            rows["item"], rows["value"], rows["time"] = keys.of(records), records["value"], records["time"]
            merger.merge([user_ids[code] for code in users.tolist()], rows)
        done += len(records)
        progress("Storing ratings", done, reader.rows - reader.skipped)
    counts = merger.finish()
    for name, scale in scales.items():
        if name in stored and (old := stored[name].scale) and not scale.covers(old):
            _check_stored_ratings(change, name, scale)
    if counts.added > _ITEMS_AT_ONCE:
        bulk.refresh_statistics(change.connection)
    return counts


def _distinct(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` with its inverse, for codes in a range small enough to need no sort."""
    low = codes.min()
    present = np.bincount(codes - low) > 0
    return np.flatnonzero(present) + low, (np.cumsum(present) - 1)[codes - low]


class _ItemKeys:
    """The key of each record's item, which is created when it is first met."""

    def __init__(self, change: Change, reader: SourceReader) -> None:
        self._change = change
        self._domains, self._ids = list(reader.codes.domain), list(reader.codes.item)
        self._known: dict[int, dict[int, int]] = {}

    def of(self, records: np.ndarray) -> np.ndarray:
        keys = np.empty(len(records), np.int32)
        for domain in np.flatnonzero(np.bincount(records["domain"])).tolist():
            rows, known = records["domain"] == domain, self._known.setdefault(domain, {})
            distinct, inverse = _distinct(records["item"][rows])
            codes = distinct.tolist()
            if new := [code for code in codes if code not in known]:
                saved = save_items(self._change, self._domains[domain], {self._ids[code]: {} for code in new})
                known.update((code, saved[self._ids[code]]) for code in new)
            keys[rows] = np.array([known[code] for code in codes], np.int32)[inverse]
        return keys


def _check_stored_ratings(change: Change, name: str, scale: Scale) -> None:
    """A scale that was narrowed must still hold every stored rating."""
    query = (
        select(func.min(ratings.c.rating), func.max(ratings.c.rating))
        .join_from(ratings, items, items.c.item_key == ratings.c.item_key)
        .where(items.c.domain == name)
    )
    low, high = change.connection.execute(query).one()
    if low is not None and not scale.covers(Scale(low, high)):
        raise RankfillError(
            f"The stored ratings of {name} run from {Scale(low, high)}, outside the scale {scale}. "
            "State a wider --scale, or load these ratings as another domain with DOMAIN=PATH."
        )
