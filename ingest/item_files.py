"""The item files of one read, and how well they match the items in use."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import ExitStack
from typing import Any

from ingest.bad_rows import BadRows
from ingest.fields import InvalidValue, quoted
from ingest.folders import Part
from ingest.options import ReadOptions
from ingest.readers.files import EmptyFile
from ingest.readers.ids import Stored, tidy
from ingest.readers.item_columns import item_likeness
from ingest.readers.items import ItemReader
from ingest.readers.parse_warnings import about_encoding
from ingest.store.domains import implied_domain
from ingest.summary import FileSummary
from models.errors import UsageError

Fields = dict[str, dict[str, Any]]
"""For each item's id, the fields that an item file gave."""

_LOOKED_UP = 2000


class ItemFiles:
    """`used` holds the ids of the items in this read's ratings and events."""

    def __init__(
        self, options: ReadOptions, used: Collection[str], stored: Stored, bad: BadRows, notes: list[str]
    ) -> None:
        self._options, self._used, self._stored, self._bad, self._notes = options, used, stored, bad, notes
        self.found: list[tuple[str | None, Fields]] = []

    def add(self, part: Part, domain: str | None, alone: bool) -> FileSummary:
        """`alone` says that the read has no ratings or events."""
        options = self._options
        # Beside ratings, the options that describe a dialect are theirs, and say nothing about an item file.
        dialect = options if alone else ReadOptions(encoding=options.encoding)
        with ExitStack() as stack:
            table = part.table(dialect, item_likeness, stack)
            reader = ItemReader(table, part.name, options, self._count_stored if alone else self._count_used)
            self._notes += about_encoding(table, options)
            columns = reader.describe()
            summary = FileSummary(
                table.label, "items", table.format, table.encoding, table.separator, columns
            )
            found: dict[str | None, Fields] = defaultdict(dict)
            for own, item, fields in reader.items(self._bad.add):
                found[domain if part.forced else own or domain][item] = fields
                summary.rows += 1
        if not found:
            raise EmptyFile(f"{table.label} has a header but no items. Export it again.")
        self.found += found.items()
        self._notes += reader.notes()
        if not alone:
            self._check_match(summary, {item for items in found.values() for item in items})
        return summary

    def _count_used(self, ids: Collection[str]) -> int:
        return sum(text in self._used for text in (map(tidy, ids) if self._options.tidy_ids else ids))

    def _count_stored(self, ids: Collection[str]) -> int:
        """An estimate from evenly spaced ids, where there are many."""
        step = len(ids) // _LOOKED_UP + 1
        return step * len(self._stored("item", sorted(ids)[::step]))

    def _check_match(self, summary: FileSummary, ids: set[str]) -> None:
        matched = self._count_used(ids)
        # A large catalogue may have few items in use, and a short file may describe only a few of them.
        if 2 * matched >= min(len(ids), len(self._used) - 1) and matched:
            return
        tidied = not set(map(tidy, self._used)).isdisjoint(map(tidy, ids - set(self._used)))
        cure = (
            "--tidy-ids joins ids such as 101 and 101.0"
            if tidied
            else "--item-columns item=NAME names another"
        )
        start = (
            f"Only {matched:,} of the items in {summary.file} have"
            if matched
            else f"No item in {summary.file} has"
        )
        self._notes.append(
            f"{start} a rating or an event here. Are the ids in column {quoted(summary.columns['item'])} "
            f"written alike in both? {cure}."
        )

    def by_domain(self, in_use: Collection[str]) -> dict[str, Fields]:
        """Later files add to earlier ones. One that names no domain belongs to the implied one."""
        merged: dict[str, Fields] = defaultdict(dict)
        for domain, items in self.found:
            try:
                catalog = merged[domain or implied_domain(in_use)]
            except InvalidValue as error:
                raise UsageError(
                    f"An item file needs its domain, as in --items DOMAIN=PATH: {error}."
                ) from None
            for item, fields in items.items():
                old = catalog.get(item, {})
                catalog[item] = old | fields
                if "properties" in old and "properties" in fields:
                    catalog[item]["properties"] = old["properties"] | fields["properties"]
        return dict(merged)
