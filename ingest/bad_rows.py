"""What becomes of a row that cannot be read."""

from ingest.readers.files import ReadError

SHOWN = 5


class BadRows:
    """Stops at the first, unless they are to be skipped. Then it counts them, and adds a few to `notes`."""

    def __init__(self, skip: bool, notes: list[str]) -> None:
        self._skip, self._notes = skip, notes
        self.count = 0

    def add(self, place: str, reason: str, cure: str = "Correct it") -> None:
        if not self._skip:
            raise ReadError(f"{place}: {reason}. {cure}, or add --skip-bad to leave out such rows.")
        self.count += 1
        if self.count <= SHOWN:
            self._notes.append(f"Skipped {place}: {reason}.")
        elif self.count == SHOWN + 1:
            self._notes.append("More rows were skipped than are listed here.")
