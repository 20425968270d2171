"""Reading every source of one command. Ratings stream to a sink; ids, items and scales are gathered here."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from ingest import sample
from ingest.codes import Codes
from ingest.fields import InvalidValue
from ingest.folders import Part, listed
from ingest.options import ReadOptions
from ingest.readers.blocks import Table
from ingest.readers.columns import rating_likeness
from ingest.readers.files import EmptyFile, ReadError
from ingest.readers.items import ItemReader, item_likeness
from ingest.readers.parse_warnings import about_encoding, about_ids
from ingest.readers.ratings import RatingReader
from ingest.readers.tables import open_table
from ingest.scales import Scale, Spread
from ingest.sources import SAMPLE, Source, is_sample, open_file, resolve, split_domain
from ingest.store.domains import StoredDomain, implied_domain, in_use
from ingest.summary import FileSummary
from models.errors import UsageError
from models.options import Progress

MAX_DOMAINS = 1000
_SHOWN_BAD_ROWS = 5

Sink = Callable[[np.ndarray], None]
Fields = dict[str, dict[str, Any]]
"""For each item's id, the fields that an item file gave."""


class SourceReader:
    """One read of some sources.

    `sink` gets their `RECORD`s and `event_sink` their `EVENT_RECORD`s, in file order, a block at a time.
    `rows` and `skipped` count the rows of rating files, and `event_rows` and `events_skipped` those of event
    files. `spreads` has the domains that got ratings, and `event_domains` those that got events.
    """

    def __init__(
        self, options: ReadOptions, sink: Sink, progress: Progress, event_sink: Sink = lambda records: None
    ) -> None:
        self.options, self._sink, self._event_sink, self._progress = options, sink, event_sink, progress
        self.event_domains: set[str] = set()
        self.event_rows = self.events_skipped = 0
        self.codes = Codes()
        self.spreads: dict[str, Spread] = defaultdict(Spread)
        self.files: list[FileSummary] = []
        self.notes: list[str] = []
        self.rows = self.skipped = self.bad_rows = 0
        self.sample = False
        self._places: list[str] = []
        self._items: list[tuple[str | None, Fields]] = []
        self._published: dict[str, tuple[Scale, bool]] = {}
        self._done = self._total = 0

    def read(self, sources: Sequence[str], test: bool = False) -> None:
        item_files = [split_domain(text) for text in (() if test else self.options.items)]
        if [*(split_domain(text)[1] for text in sources), *(path for _, path in item_files)].count("-") > 1:
            raise UsageError("Standard input can be read only once, so only one source can be -.")
        if self.options.sample or any(map(is_sample, sources)):
            if set(sources) - {SAMPLE}:
                raise UsageError("The sample is generated and never mixes with real ratings. Give it alone.")
            self._add_sample()
            sources = ()
        with ExitStack() as stack:
            resolved = [resolve(text, self.options, stack, self._progress, test) for text in sources]
            item_parts = [Part(open_file(path, stack), domain, bool(domain)) for domain, path in item_files]
            self._total = sum(part.file.size for source in resolved for part in source.contents.ratings)
            for source in resolved:
                self._add_source(source, test)
            for part in item_parts:
                self._add_items(part, part.domain)
        if self.rows and not self.spreads:
            raise self.nothing_left()
        self.notes += [*about_ids("user", self.codes.user), *about_ids("item", self.codes.item)]

    def _add_sample(self) -> None:
        records, catalogs = sample.generate(self.codes)
        self.sample = True
        self._items += catalogs.items()
        self._published |= dict.fromkeys(catalogs, (sample.SCALE, True))
        self._places.append(f"{SAMPLE}, row")
        self.files.append(FileSummary(SAMPLE, "ratings", "generated, not real ratings", rows=len(records)))
        self._take(records)

    def _add_source(self, source: Source, test: bool) -> None:
        self.notes += source.contents.notes
        domains: set[str] = set()
        empty: dict[str, EmptyFile] = {}
        for part in source.contents.ratings:
            try:
                domains |= self._add_ratings(part)
            except EmptyFile as error:
                empty[part.file.name] = error
        if empty and len(empty) == len(source.contents.ratings):
            raise next(iter(empty.values()))
        if source.data_set:
            self._published |= dict.fromkeys(domains, (Scale(*source.data_set.scale, True), source.certain))
        for part in () if test else source.contents.items:
            try:
                self._add_items(part, part.domain or (next(iter(domains)) if len(domains) == 1 else None))
            except EmptyFile as error:
                if not source.contents.ratings:
                    raise
                empty[part.file.name] = error
        if empty:
            self.notes.append(f"{source.label}: found no rows in {listed(list(empty))}.")

    def _add_ratings(self, part: Part) -> set[str]:
        """Read one file, and return the domains that it has ratings in."""
        with ExitStack() as stack:
            table = open_table(part.file, self.options, rating_likeness, stack)
            reader = RatingReader(table, self.options, self.codes, part.domain, part.forced)
            summary = self._begin(table, "ratings", reader.columns.describe())
            self._places.append(f"{table.label}, {table.unit}")
            before, bad_before, domains = self.rows, self.bad_rows, set()
            for records in reader.records(self._bad_rating):
                records["file"] = len(self._places) - 1
                domains |= self._take(records)
                self._progress("Reading ratings", self._done + part.file.position, self._total)
        self._done += part.file.size
        self.rows += reader.not_rated
        self.skipped += reader.not_rated
        summary.rows = self.rows - before
        if not summary.rows and self.bad_rows == bad_before:
            raise EmptyFile(f"{table.label} has a header but no ratings. Export it again.")
        self.notes += reader.doubts()
        return domains

    def _take(self, records: np.ndarray) -> set[str]:
        names = list(self.codes.domain)
        present = np.flatnonzero(np.bincount(records["domain"])).tolist()
        if len(self.spreads.keys() | {names[code] for code in present}) > MAX_DOMAINS:
            raise ReadError(
                f"{self.files[-1].file} names more than {MAX_DOMAINS:,} domains. A domain is a catalogue, "
                "such as book or movie; if the column means something else, leave it out with --columns."
            )
        for code in present:
            self.spreads[names[code]].add(records["value"][records["domain"] == code])
        self.rows += len(records)
        self._sink(records)
        return {names[code] for code in present}

    def _add_items(self, part: Part, domain: str | None) -> None:
        # Beside ratings, the options that describe a dialect are theirs, and say nothing about an item file.
        options = ReadOptions(encoding=self.options.encoding) if self.rows else self.options
        with ExitStack() as stack:
            table = open_table(part.file, options, item_likeness, stack)
            reader = ItemReader(table, part.file.name)
            summary = self._begin(table, "items", reader.describe())
            found: dict[str | None, Fields] = defaultdict(dict)
            for own, item, fields in reader.items(self._bad_row):
                found[domain if part.forced else own or domain][item] = fields
                summary.rows += 1
        if not found:
            raise EmptyFile(f"{table.label} has a header but no items. Export it again.")
        self._items += found.items()
        if self.spreads and all(self.codes.item.keys().isdisjoint(items) for items in found.values()):
            self.notes.append(
                f"No item in {table.label} has a rating here. Are the ids written alike in both?"
            )

    def _begin(self, table: Table, kind: str, columns: dict[str, str | int]) -> FileSummary:
        self.notes += about_encoding(table, self.options)
        self.files.append(
            FileSummary(table.label, kind, table.format, table.encoding, table.separator, columns)
        )
        return self.files[-1]

    def _bad_row(self, place: str, reason: str, cure: str = "Correct it") -> None:
        if not self.options.skip_bad:
            raise ReadError(f"{place}: {reason}. {cure}, or add --skip-bad to leave out such rows.")
        self.bad_rows += 1
        if self.bad_rows <= _SHOWN_BAD_ROWS:
            self.notes.append(f"Skipped {place}: {reason}.")
        elif self.bad_rows == _SHOWN_BAD_ROWS + 1:
            self.notes.append("More rows were skipped than are listed here.")

    def _bad_rating(self, place: str, reason: str) -> None:
        self._bad_row(place, reason)
        self.rows += 1
        self.skipped += 1

    def nothing_left(self) -> ReadError:
        reasons = " ".join(note for note in self.notes if note.startswith("Skipped"))
        return ReadError(f"No rating is left: every row was skipped. {reasons}".strip())

    def catalogs(self, stored: Mapping[str, StoredDomain] | None = None) -> dict[str, Fields]:
        """The item files' contents by domain. A file that names none belongs to the implied domain."""
        merged: dict[str, Fields] = defaultdict(dict)
        for domain, items in self._items:
            try:
                catalog = merged[domain or implied_domain(self.spreads or in_use(stored or {}))]
            except InvalidValue as error:
                raise UsageError(
                    f"An item file needs its domain, as in --items DOMAIN=PATH: {error}."
                ) from None
            for item, fields in items.items():
                catalog[item] = catalog.get(item, {}) | fields
        return dict(merged)

    def scales(self, stored: dict[str, StoredDomain]) -> dict[str, Scale]:
        """The scale of each domain that has ratings here, or that --scale names.

        With only item files, a --scale that names no domain is for theirs.
        """
        stated = {name: Scale(low, high, True) for name, (low, high) in self.options.scales.items()}
        described = list(self.catalogs(stored)) if stated else []
        known = sorted({*self.spreads, *described, *stored})
        meant = self.spreads or (described if None in stated else [])
        scales = {}
        for name in dict.fromkeys([*meant, *filter(None, stated)]):
            if name not in known:
                raise UsageError(f"--scale names the domain {name}, but the domains are: {', '.join(known)}.")
            old = stored.get(name)
            scales[name] = stated.get(name) or stated.get(None) or self._unstated_scale(name, old)
        return scales

    def _unstated_scale(self, name: str, old: StoredDomain | None) -> Scale:
        spread, known = self.spreads[name], old.scale if old else None
        scale = spread.scale(known, old.ratings if old else 0)
        published, certain = self._published.get(name, (None, False))
        # A folder with a data set's name has its scale only if the ratings bear that out.
        borne_out = published and (scale.low, scale.high) == (published.low, published.high)
        if published and not scale.stated and (borne_out or (certain and not known)):
            return published
        if known and scale != known:
            self.notes.append(f"The scale of {name} widened from {known} to {scale}.")
        if not scale.stated and scale.low == 0 and scale.high >= 5 and spread.share(0) > 1 / 3:
            self.notes.append(
                f"{spread.share(0):.0%} of {name}'s ratings are 0. If 0 means not rated, add --no-rating 0."
            )
        return scale

    def outside(self, records: np.ndarray, scales: dict[str, Scale]) -> np.ndarray:
        """A mask of the records that their domain's scale refuses."""
        bounds = [scales.get(name, Scale(0, 0)) for name in self.codes.domain]
        low, high = np.array([(scale.low, scale.high) for scale in bounds]).T
        return (records["value"] < low[records["domain"]]) | (records["value"] > high[records["domain"]])

    def refuse(self, records: np.ndarray, scales: dict[str, Scale]) -> None:
        """Treat records that are `outside` as bad rows."""
        names = list(self.codes.domain)
        for record in records[np.lexsort((records["line"], records["file"]))][: _SHOWN_BAD_ROWS + 1]:
            scale, value = scales[names[record["domain"]]], float(record["value"])
            cure = f"Correct it, state the right --scale, declare it with --no-rating {value:g}"
            self._bad_row(f"{self._places[record['file']]} {record['line']}", scale.refusal(value), cure)
        self.skipped += len(records)
