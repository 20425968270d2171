"""Reading every source of one command. Ratings and events stream to sinks; the rest is gathered here."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from ingest import sample
from ingest.bad_rows import SHOWN, BadRows
from ingest.codes import Codes
from ingest.folders import Part, listed
from ingest.item_files import Fields, ItemFiles
from ingest.options import ReadOptions
from ingest.readers.columns import rating_likeness
from ingest.readers.events import EventReader
from ingest.readers.files import EmptyFile, ReadError
from ingest.readers.ids import Stored, about_ids
from ingest.readers.parse_warnings import about_encoding
from ingest.readers.ratings import RatingReader
from ingest.readers.rows import RowReader
from ingest.readers.wide import in_rows
from ingest.scales import Scale, Spread
from ingest.source_scales import Published, settle_scales
from ingest.sources import SAMPLE, Given, Source, is_sample, item_part, resolve, split_domain
from ingest.store.domains import StoredDomain, in_use
from ingest.summary import FileSummary
from models.errors import UsageError
from models.options import Progress

MAX_DOMAINS = 1000

Sink = Callable[[np.ndarray], None]


class SourceReader:
    """One read of some sources.

    `sink` gets their `RECORD`s and `event_sink` their `EVENT_RECORD`s, in file order, a block at a time.
    `rows` and `skipped` count the rows of rating files, and `event_rows` and `events_skipped` those of event
    files. `spreads` has the domains that got ratings, and `event_domains` those that got events.
    `stored` looks ids up in the database.
    """

    def __init__(
        self,
        options: ReadOptions,
        sink: Sink,
        progress: Progress,
        event_sink: Sink = lambda records: None,
        stored: Stored = lambda what, ids: (),
    ) -> None:
        self.options, self._sink, self._event_sink, self._progress = options, sink, event_sink, progress
        self.codes = Codes()
        self.spreads: dict[str, Spread] = defaultdict(Spread)
        self.event_domains: set[str] = set()
        self.files: list[FileSummary] = []
        self.notes: list[str] = []
        self.rows = self.skipped = self.event_rows = self.events_skipped = 0
        self.sample = False
        self._stored, self._bad = stored, BadRows(options.skip_bad, self.notes)
        self._items = ItemFiles(options, self.codes.item, stored, self._bad, self.notes)
        self._places: list[str] = []
        self._published: Published = {}
        self._done = self._total = 0

    def read(
        self,
        sources: Sequence[Given],
        test: bool = False,
        events: Sequence[Given] = (),
        items: Sequence[Given] = (),
    ) -> None:
        """`events` are sources that hold events for certain, and `items` add to the options' item files."""
        item_files = () if test else (*self.options.items, *items)
        texts = [given for given in (*sources, *events, *item_files) if isinstance(given, str)]
        if [split_domain(text)[1] for text in texts].count("-") > 1:
            raise UsageError("Standard input can be read only once, so only one source can be -.")
        if self.options.sample or any(map(is_sample, sources)):
            if events or any(given != SAMPLE for given in sources):
                raise UsageError("The sample is generated and never mixes with real ratings. Give it alone.")
            self._add_sample()
            sources = ()
        columns = {role: at for role, at in self.options.columns.items() if role != "rating"}
        of_events = replace(self.options, columns=columns, events=self.options.events or "")
        wanted = [(given, self.options) for given in sources] + [(given, of_events) for given in events]
        with ExitStack() as stack:
            resolved = [(resolve(given, how, stack, self._progress, test), how) for given, how in wanted]
            item_parts = [item_part(given, stack) for given in item_files]
            self._total = sum(part.size for source, _ in resolved for part in source.contents.ratings)
            for source, options in resolved:
                self._add_source(source, options, test)
            for part in item_parts:
                self._add_items(part, part.domain)
        if (self.rows or self.event_rows) and not (self.spreads or self.event_domains):
            raise self.nothing_left()
        if not self.sample:
            self.notes += about_ids("user", self.codes.user, self._stored)
            self.notes += about_ids("item", self.codes.item, self._stored)

    def _add_sample(self) -> None:
        ratings, events, catalogs = sample.generate(self.codes)
        self.sample = True
        self._items.found += catalogs.items()
        self._published |= dict.fromkeys(catalogs, (sample.SCALE, True))
        self._places.append(f"{SAMPLE}, row")
        for what, records in (("ratings", ratings), ("events", events)):
            self.files.append(FileSummary(SAMPLE, what, f"generated, not real {what}", rows=len(records)))
            self._take(records)

    def _add_source(self, source: Source, options: ReadOptions, test: bool) -> None:
        self.notes += source.contents.notes
        domains: set[str] = set()
        empty: dict[str, EmptyFile] = {}
        for part in source.contents.ratings:
            try:
                domains |= self._add_rows(part, options)
            except EmptyFile as error:
                empty[part.name] = error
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
                empty[part.name] = error
        if empty:
            self.notes.append(f"{source.label}: found no rows in {listed(list(empty))}.")

    def _add_items(self, part: Part, domain: str | None) -> None:
        self.files.append(self._items.add(part, domain, alone=not (self.rows or self.event_rows)))

    def _add_rows(self, part: Part, options: ReadOptions) -> set[str]:
        """Read one file, and return the domains that it has ratings or events in."""
        before, domains, doubts = self.rows + self.event_rows, set(), []
        with ExitStack() as stack:
            table, columns = in_rows(part.table(options, rating_likeness, stack), options)
            self.notes += about_encoding(table, options)
            self._places.append(f"{table.label}, {table.unit}")
            if part.kind and columns.kind and not (options.events or columns.orders):
                columns.kind = part.kind
            kinds = {RatingReader: "rating" in columns.positions, EventReader: bool(columns.kind)}
            for kind in filter(kinds.__getitem__, kinds):
                reader = kind(table, columns, options, self.codes, part.domain, part.forced)
                domains |= self._drain(reader, part)
                doubts += reader.doubts()
        self._done += part.size
        if before == self.rows + self.event_rows:
            what = "ratings" if "rating" in columns.positions else "events"
            raise EmptyFile(f"{table.label} has a header but no {what}. Export it again.")
        self.notes += dict.fromkeys(doubts)
        return domains

    def _drain(self, reader: RowReader, part: Part) -> set[str]:
        events, table = isinstance(reader, EventReader), reader.table
        what, columns = ("events" if events else "ratings"), reader.describe()
        summary = FileSummary(table.label, what, table.format, table.encoding, table.separator, columns)
        self.files.append(summary)
        bad_before, domains = self._bad.count, set()
        for records in reader.records(self._bad.add):
            records["file"] = len(self._places) - 1
            domains |= self._take(records)
            summary.rows += len(records)
            self._progress(f"Reading {what}", self._done + part.position, self._total)
        skipped = reader.skipped.total() + self._bad.count - bad_before
        summary.rows += skipped
        if events:
            self.event_rows, self.events_skipped = self.event_rows + skipped, self.events_skipped + skipped
        else:
            self.rows, self.skipped = self.rows + skipped, self.skipped + skipped
        return domains

    def _take(self, records: np.ndarray) -> set[str]:
        names = list(self.codes.domain)
        present = {names[code]: code for code in np.flatnonzero(np.bincount(records["domain"])).tolist()}
        if len(self.spreads.keys() | self.event_domains | present.keys()) > MAX_DOMAINS:
            raise ReadError(
                f"{self.files[-1].file} names more than {MAX_DOMAINS:,} domains. A domain is a catalogue, "
                "such as book or movie; if the column means something else, leave it out with --columns."
            )
        if "kind" in (records.dtype.names or ()):
            self.event_domains |= present.keys()
            self.event_rows += len(records)
            self._event_sink(records)
        else:
            for name, code in present.items():
                self.spreads[name].add(records["value"][records["domain"] == code])
            self.rows += len(records)
            self._sink(records)
        return set(present)

    def nothing_left(self) -> ReadError:
        reasons = " ".join(note for note in self.notes if note.startswith("Skipped") or ": skipped " in note)
        what = "rating" if self.rows else "event"
        return ReadError(f"No {what} is left: every row was skipped. {reasons}".strip())

    def catalogs(self, stored: Mapping[str, StoredDomain] | None = None) -> dict[str, Fields]:
        """The item files' contents by domain. A file that names none belongs to the implied domain."""
        return self._items.by_domain(self.spreads.keys() | self.event_domains or in_use(stored or {}))

    def scales(self, stored: Mapping[str, StoredDomain]) -> dict[str, Scale]:
        """The scale of each domain that has ratings here, or that --scale names.

        With no ratings, a --scale that names no domain is for those of the items and events.
        """
        others = [*self.catalogs(stored), *self.event_domains] if self.options.scales else []
        return settle_scales(self.options, self.spreads, others, self._published, stored, self.notes)

    def outside(self, records: np.ndarray, scales: dict[str, Scale]) -> np.ndarray:
        """A mask of the records that their domain's scale refuses."""
        bounds = [scales.get(name, Scale(0, 0)) for name in self.codes.domain]
        low, high = np.array([(scale.low, scale.high) for scale in bounds]).T
        return (records["value"] < low[records["domain"]]) | (records["value"] > high[records["domain"]])

    def refuse(self, records: np.ndarray, scales: dict[str, Scale]) -> None:
        """Treat records that are `outside` as bad rows."""
        names = list(self.codes.domain)
        for record in records[np.lexsort((records["line"], records["file"]))][: SHOWN + 1]:
            scale, value = scales[names[record["domain"]]], float(record["value"])
            cure = f"Correct it, state the right --scale, declare it with --no-rating {value:g}"
            self._bad.add(f"{self._places[record['file']]} {record['line']}", scale.refusal(value), cure)
        self.skipped += len(records)
