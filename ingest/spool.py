"""Ratings or events parked on disk between reading and storing, and handed back grouped by user.

Files are read in full before the write lock is taken, so a bad row or a slow pipe holds up no other writer.
"""

from collections.abc import Iterator
from typing import IO

import numpy as np

RUN_ROWS = 200_000
BLOCK_USERS = 20_000


class Spool:
    """An external sort on the user's code that keeps each user's records in the order given."""

    def __init__(self, file: IO[bytes], layout: np.dtype) -> None:
        self._file, self._layout = file, layout
        self._waiting: list[np.ndarray] = []
        self._runs = [0]
        self._per_user = np.zeros(0, np.int64)

    def add(self, records: np.ndarray) -> None:
        self._waiting.append(records)
        if sum(map(len, self._waiting)) >= RUN_ROWS:
            self._flush()

    def __len__(self) -> int:
        return self._runs[-1] + sum(map(len, self._waiting))

    def _flush(self) -> None:
        records = self._joined(self._waiting)
        self._waiting = []
        if not len(records):
            return
        counts = np.bincount(records["user"], minlength=len(self._per_user))
        counts[: len(self._per_user)] += self._per_user
        self._per_user = counts
        self._file.seek(self._runs[-1] * self._layout.itemsize)
        self._file.write(records.take(np.argsort(records["user"], kind="stable")).data)
        self._runs.append(self._runs[-1] + len(records))

    def _read(self, start: int, end: int) -> np.ndarray:
        self._file.seek(start * self._layout.itemsize)
        return np.frombuffer(self._file.read((end - start) * self._layout.itemsize), self._layout)

    def runs(self) -> Iterator[np.ndarray]:
        """Every record, in runs that follow one another in file order."""
        self._flush()
        return map(self._read, self._runs, self._runs[1:])

    def of_users(self, codes: list[int]) -> np.ndarray:
        return self._joined([run.compress(np.isin(run["user"], codes)) for run in self.runs()])

    def by_user(self) -> Iterator[np.ndarray]:
        """Every record, in blocks that each hold all the records of their users."""
        self._flush()
        if not self:
            return
        block = np.cumsum(self._per_user) // RUN_ROWS + np.arange(len(self._per_user)) // BLOCK_USERS
        firsts = np.append(np.flatnonzero(np.diff(block, prepend=-1)), len(block))
        cuts = [
            start + np.searchsorted(run["user"], firsts)
            for start, run in zip(self._runs, self.runs(), strict=False)
        ]
        for index in range(len(firsts) - 1):
            yield self._joined([self._read(int(cut[index]), int(cut[index + 1])) for cut in cuts])

    def _joined(self, parts: list[np.ndarray]) -> np.ndarray:
        # As bytes, because NumPy joins structured arrays one field at a time.
        pieces = [np.empty(0, np.uint8), *(np.ascontiguousarray(part).view(np.uint8) for part in parts)]
        return np.concatenate(pieces).view(self._layout)
