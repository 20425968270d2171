"""Sources straight into memory, with no database."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ingest.codes import RECORD
from ingest.options import ReadOptions
from ingest.readers.files import ReadError
from ingest.scales import Scale
from ingest.source_reader import SourceReader
from ingest.store.merge import latest, pair_codes
from ingest.summary import FileSummary
from models.data.catalog import Catalog, Domain
from models.data.ratings import Ratings
from models.data.vocabulary import Vocabulary
from models.errors import UsageError
from models.options import Progress, silent


@dataclass(frozen=True)
class Reading:
    """`stated` holds the domains whose scale was not inferred. `notes` are warnings for the user."""

    ratings: Ratings
    stated: frozenset[str]
    notes: list[str]
    files: list[FileSummary]
    sample: bool


def read_ratings(
    sources: Sequence[str],
    options: ReadOptions | None = None,
    *,
    test: bool = False,
    progress: Progress = silent,
) -> Reading:
    """The sources' ratings in file order, as `ingest` would store them.

    With `test`, every rating stays: repeated pairs, and values outside the scale.
    """
    if not sources:
        raise UsageError("Name at least one file, folder or data set to read.")
    blocks = [np.empty(0, RECORD)]
    reader = SourceReader(options or ReadOptions(), blocks.append, progress)
    reader.read([str(source) for source in sources], test)
    if not reader.spreads:
        raise ReadError(f"There are only items in {', '.join(map(str, sources))}. Name a file of ratings.")
    scales = _test_scales(reader) if test else reader.scales({})
    if not test:
        masks = [reader.outside(block, scales) for block in blocks]
        if any(mask.any() for mask in masks):
            reader.refuse(
                np.concatenate([block[mask] for block, mask in zip(blocks, masks, strict=True)]), scales
            )
            blocks = [block[~mask] for block, mask in zip(blocks, masks, strict=True)]
    columns = {
        name: np.concatenate([block[name] for block in blocks])
        for name in RECORD.names or ()
        if name not in ("line", "file")
    }
    blocks.clear()
    if not len(columns["value"]):
        raise reader.nothing_left()
    ratings = _in_catalog(reader, columns, scales)
    if not test:
        kept = latest(pair_codes(ratings.user, ratings.item), ratings.time)
        if repeats := len(ratings) - len(kept):
            reader.notes.append(f"{repeats:,} ratings gave way to a later one for the same user and item.")
            ratings = ratings.take(np.sort(kept))
    stated = frozenset(name for name, scale in scales.items() if scale.stated)
    return Reading(ratings, stated, reader.notes, reader.files, reader.sample)


def _test_scales(reader: SourceReader) -> dict[str, Scale]:
    stated = reader.options.scales
    return {
        name: Scale(*bounds, True) if (bounds := stated.get(name) or stated.get(None)) else spread.extent()
        for name, spread in reader.spreads.items()
    }


def _in_catalog(reader: SourceReader, columns: dict[str, np.ndarray], scales: dict[str, Scale]) -> Ratings:
    """Turn codes into positions. Ids that occur only in skipped rows are left out."""
    codes, catalogs = reader.codes, reader.catalogs()
    user_ids, item_ids = list(codes.user), list(codes.item)
    users = Vocabulary(user_ids[code] for code in np.flatnonzero(np.bincount(columns["user"])).tolist())
    domains, rated = [], {}
    for name in reader.spreads:
        rows = columns["domain"] == codes.domain[name]
        if used := np.flatnonzero(np.bincount(columns["item"][rows])).tolist():
            rated[name], described = used, catalogs.get(name, {})
            items = Vocabulary([*described, *(item_ids[code] for code in used)])
            tags = {item: fields["tags"] for item, fields in described.items() if fields.get("tags")}
            scale = scales[name]
            domains.append(Domain(name, items, scale.low, scale.high, tags, stated=scale.stated))
    catalog = Catalog(users, domains)
    item, position = np.empty_like(columns["item"]), np.empty(len(item_ids), np.int32)
    for name, used in rated.items():
        rows = columns["domain"] == codes.domain[name]
        position[used] = catalog.item_positions(name, (item_ids[code] for code in used))
        item[rows] = position[columns["item"][rows]]
    time = None if np.isnan(columns["time"]).all() else columns["time"]
    return Ratings(catalog, users.positions(user_ids)[columns["user"]], item, columns["value"], time)
