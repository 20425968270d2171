"""The ratings and events of one ingest, between their reading and their storing."""

import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack

import numpy as np

from ingest.codes import EVENT_RECORD, NO_ID, RECORD
from ingest.identity import distinct_events
from ingest.options import ReadOptions
from ingest.readers.ids import Stored
from ingest.scales import Scale
from ingest.source_reader import SourceReader
from ingest.spool import Spool
from ingest.store.keys import Keys
from ingest.store.merge import Block
from models.options import Progress, silent


class Spooled:
    """A `reader` whose records go to temporary files, which last as long as `cleanup`."""

    def __init__(self, options: ReadOptions, progress: Progress, cleanup: ExitStack, stored: Stored) -> None:
        self.ratings, self.events = (
            Spool(cleanup.enter_context(tempfile.TemporaryFile(prefix="rankfill-")), layout)  # noqa: SIM115
            for layout in (RECORD, EVENT_RECORD)
        )
        self.reader = SourceReader(options, self.ratings.add, progress, self._add_events, stored)
        self.event_count = 0
        self._first_user = np.empty(0, np.int32)
        self._refusing: dict[str, Scale] = {}

    def _add_events(self, records: np.ndarray) -> None:
        """Blocks hold whole users, so an id that another user had first must be dropped here."""
        self.event_count += len(records)
        if len(named := np.flatnonzero(records["id"] != NO_ID)):
            ids, users = records["id"][named], records["user"][named]
            if ids.max() >= len(self._first_user):
                self._first_user = np.append(self._first_user, np.full(ids.max() + 1, -1, np.int32))
            distinct, first = np.unique(ids, return_index=True)
            new = self._first_user[distinct] < 0
            self._first_user[distinct[new]] = users[first[new]]
            records = np.delete(records, named[self._first_user[ids] != users])
        self.events.add(records)

    def refuse_strays(self, scales: dict[str, Scale]) -> None:
        """Treat the ratings outside their domain's scale as bad rows."""
        reader = self.reader
        if any(not scales[name].covers(spread.extent()) for name, spread in reader.spreads.items()):
            self._refusing = scales
            for run in self.ratings.runs():
                reader.refuse(run[reader.outside(run, scales)], scales)
        if reader.spreads and reader.skipped == reader.rows and not self.event_count:
            raise reader.nothing_left()

    def blocks(
        self, keys: Keys, users: Collection[str] | None = None, progress: Progress = silent
    ) -> Iterator[Block]:
        """The ratings and then the events, of everyone or of some users."""
        chosen = None if users is None else [self.reader.codes.user[user] for user in users]
        for spool, what in ((self.ratings, "ratings"), (self.events, "events")):
            done = 0
            for records in spool.by_user() if chosen is None else [spool.of_users(chosen)]:
                done += len(records)
                if spool is self.ratings and self._refusing:
                    records = records[~self.reader.outside(records, self._refusing)]
                if len(records):
                    yield (
                        keys.ratings(records)
                        if spool is self.ratings
                        else keys.events(distinct_events(records))
                    )
                progress(f"Storing {what}", done, len(spool))
