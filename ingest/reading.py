"""Sources straight into memory, with no database."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ingest.codes import EVENT_RECORD, RECORD
from ingest.identity import distinct_events
from ingest.item_files import Fields
from ingest.options import ReadOptions
from ingest.readers.files import ReadError
from ingest.readers.frames import frame_table
from ingest.scales import Scale
from ingest.source_reader import SourceReader
from ingest.sources import Given
from ingest.store.merge import latest, pair_codes
from ingest.summary import FileSummary
from models.data.catalog import Catalog, Domain
from models.data.events import Events
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary
from models.errors import UsageError
from models.options import Progress, silent

if TYPE_CHECKING:
    from pandas import DataFrame

Rows: TypeAlias = "DataFrame | str | os.PathLike[str]"
Tables: TypeAlias = "Rows | Sequence[Rows] | None"
_Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Reading:
    """`ratings` and `events` share one catalog, and either may be empty. `notes` are warnings for the user.

    Ratings are in file order. Events are distinct, and ordered by user, time and file order, with unknown
    times first. `items` has, for each domain and id, those of `title`, `description`, `tags`, `hidden` and
    `properties` that an item file gave. `stated` holds the domains whose scale was not inferred.
    """

    ratings: Ratings
    events: Events
    items: dict[str, Fields]
    stated: frozenset[str]
    notes: list[str]
    files: list[FileSummary]
    sample: bool

    @property
    def catalog(self) -> Catalog:
        return self.ratings.catalog


def read_ratings(
    sources: Sequence[str],
    options: ReadOptions | None = None,
    *,
    test: bool = False,
    progress: Progress = silent,
) -> Reading:
    """The sources' ratings, events and items, as `ingest` would store them.

    With `test`, every rating stays: repeated pairs, and values outside the scale.
    """
    return read_tables(sources, options=options, test=test, progress=progress)


def read_tables(
    ratings: Tables = None,
    events: Tables = None,
    items: Tables = None,
    options: ReadOptions | None = None,
    *,
    test: bool = False,
    progress: Progress = silent,
) -> Reading:
    """As `read_ratings`, from DataFrames or SOURCEs, one or a list of each.

    `ratings` are read as `ingest` reads them, so they may turn out to be events. `events` are never ratings.
    """
    sources, logs = _given(ratings, "ratings"), _given(events, "events")
    if not (sources or logs):
        raise UsageError("Name at least one file, folder or data set to read.")
    blocks, event_blocks = [np.empty(0, RECORD)], [np.empty(0, EVENT_RECORD)]
    reader = SourceReader(options or ReadOptions(), blocks.append, progress, event_blocks.append)
    reader.read(sources, test, logs, _given(items, "items"))
    if not (reader.spreads or reader.event_domains):
        names = ", ".join(given for given in (*sources, *logs) if isinstance(given, str))
        raise ReadError(f"There are only items in {names}. Name a file of ratings or events.")
    scales = _test_scales(reader) if test else reader.scales({})
    rated = _columns(blocks) if test else _kept_ratings(reader, blocks, scales)
    # As bytes, because NumPy joins structured arrays one field at a time.
    joined = np.concatenate([block.view(np.uint8) for block in event_blocks]).view(EVENT_RECORD)
    event_blocks.clear()
    logged = _columns([distinct_events(joined)])
    if not (len(rated["user"]) or len(logged["user"])):
        raise reader.nothing_left()
    described = {name: _settled(fields) for name, fields in reader.catalogs().items()}
    catalog = _catalog(reader, rated, logged, scales, described)
    found = Ratings(catalog, *_positions(reader, catalog, rated), rated["value"], _times(rated["time"]))
    stated = frozenset(name for name, scale in scales.items() if scale.stated)
    history = _events(reader, catalog, logged)
    return Reading(found, history, described, stated, reader.notes, reader.files, reader.sample)


def _given(tables: Any, what: str) -> list[Given]:
    listed = [] if tables is None else tables if isinstance(tables, list | tuple) else [tables]
    for table in listed:
        if not (isinstance(table, str | os.PathLike) or (hasattr(table, "iloc") and table.ndim == 2)):
            raise UsageError(f"The {what} must be a pandas DataFrame or a path, not {type(table).__name__}.")
    return [
        os.fspath(table) if isinstance(table, str | os.PathLike) else frame_table(table, f"The {what} frame")
        for table in listed
    ]


def _test_scales(reader: SourceReader) -> dict[str, Scale]:
    stated = reader.options.scales
    return {
        name: Scale(*bounds, True) if (bounds := stated.get(name) or stated.get(None)) else spread.extent()
        for name, spread in reader.spreads.items()
    }


def _columns(blocks: list[np.ndarray]) -> _Arrays:
    """One array for each field. Empties `blocks`, to free their memory."""
    names = [name for name in blocks[0].dtype.names or () if name not in ("line", "file", "id")]
    columns = {name: np.concatenate([block[name] for block in blocks]) for name in names}
    blocks.clear()
    return columns


def _kept_ratings(reader: SourceReader, blocks: list[np.ndarray], scales: dict[str, Scale]) -> _Arrays:
    """Each pair's latest rating. An inferred scale in `scales` narrows to those."""
    masks = [reader.outside(block, scales) for block in blocks]
    if any(mask.any() for mask in masks):
        reader.refuse(
            np.concatenate([block[mask] for block, mask in zip(blocks, masks, strict=True)]), scales
        )
        blocks[:] = [block[~mask] for block, mask in zip(blocks, masks, strict=True)]
    columns = _columns(blocks)
    item = columns["item"]
    if len(reader.codes.domain) > 1:
        item = np.unique(pair_codes(columns["domain"], item), return_inverse=True)[1]
    kept = latest(pair_codes(columns["user"], item), _times(columns["time"]))
    if repeats := len(item) - len(kept):
        reader.notes.append(
            f"{repeats:,} rating{'s' * (repeats > 1)} gave way to a later one for the same user and item."
        )
        kept = np.sort(kept)
        columns = {name: column[kept] for name, column in columns.items()}
        for name in reader.spreads:
            values = columns["value"][columns["domain"] == reader.codes.domain[name]]
            if len(values) and not scales[name].stated:
                scales[name] = replace(scales[name], low=float(values.min()), high=float(values.max()))
    return columns


def _settled(items: Fields) -> Fields:
    """An empty cell removes a stored property, and here there is none to remove."""
    for fields in items.values():
        if "properties" in fields:
            fields["properties"] = {k: v for k, v in fields["properties"].items() if v is not None}
    return items


def _used(ids: list[str], *codes: np.ndarray) -> list[str]:
    return [ids[code] for part in codes for code in np.flatnonzero(np.bincount(part)).tolist()]


def _catalog(
    reader: SourceReader, rated: _Arrays, logged: _Arrays, scales: dict[str, Scale], items: dict[str, Fields]
) -> Catalog:
    """The domains with ratings or events. Ids that occur only in skipped rows are left out."""
    domains, item_ids = [], list(reader.codes.item)
    for name, code in reader.codes.domain.items():
        own = [columns["item"][columns["domain"] == code] for columns in (rated, logged)]
        if any(map(len, own)):
            described, scale = items.get(name, {}), scales[name] if len(own[0]) else Scale(0.0, 0.0)
            tags, titles, descriptions = (
                {item: fields[field] for item, fields in described.items() if fields.get(field)}
                for field in ("tags", "title", "description")
            )
            ids = Vocabulary([*described, *_used(item_ids, *own)])
            texts = {"tags": tags, "titles": titles, "descriptions": descriptions}
            domains.append(
                Domain(
                    name, ids, scale.low, scale.high, **texts, rated=bool(len(own[0])), stated=scale.stated
                )
            )
    return Catalog(Vocabulary(_used(list(reader.codes.user), rated["user"], logged["user"])), domains)


def _positions(reader: SourceReader, catalog: Catalog, columns: _Arrays) -> tuple[np.ndarray, np.ndarray]:
    """The users' and items' codes as positions in the catalog."""
    ids = list(reader.codes.item)
    item, position = np.empty_like(columns["item"]), np.empty(len(ids), np.int32)
    for domain in catalog.domains:
        rows = columns["domain"] == reader.codes.domain[domain.name]
        used = np.flatnonzero(np.bincount(columns["item"][rows])).tolist()
        position[used] = catalog.item_positions(domain.name, (ids[code] for code in used))
        item[rows] = position[columns["item"][rows]]
    users = catalog.users.positions(reader.codes.user if len(item) else ())
    return users[columns["user"]], item


def _times(time: np.ndarray) -> np.ndarray | None:
    return None if np.isnan(time).all() else time


def _events(reader: SourceReader, catalog: Catalog, columns: _Arrays) -> Events:
    user, item = _positions(reader, catalog, columns)
    kinds = Vocabulary(_used(list(reader.codes.kind), columns["kind"]))
    kind, quantity = (
        kinds.positions(reader.codes.kind)[columns["kind"]],
        columns["quantity"].astype(np.float32),
    )
    events = Events(catalog, user, item, kind, tuple(kinds), quantity, _times(columns["time"]))
    return events.take(np.lexsort((np.nan_to_num(columns["time"], nan=-np.inf), user)))
