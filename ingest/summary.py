"""What a read understood, and what an ingest did."""

from dataclasses import asdict, dataclass, field
from typing import Any

from ingest.options import SEPARATOR_NAMES
from ingest.store.domains import DomainSummary
from ingest.store.merge import Counts


@dataclass
class FileSummary:
    """`columns` maps each role to its column's name, or to its number from 1."""

    file: str
    kind: str
    format: str
    encoding: str | None = None
    separator: str | None = None
    columns: dict[str, str | int] = field(default_factory=dict)
    rows: int = 0

    def dialect(self) -> str:
        separator = self.separator and SEPARATOR_NAMES.get(self.separator, repr(self.separator))
        parts = [self.format != "text" and self.format, self.encoding, separator and f"separator {separator}"]
        return ", ".join(part for part in parts if part)

    def column_list(self) -> str:
        return ", ".join(
            f"{role} = column {name}" if isinstance(name, int) else f"{role} = {name}"
            for role, name in self.columns.items()
        )


@dataclass
class Summary:
    """Every row that was `read` is added, updated, unchanged, repeated or skipped.

    `skipped` counts bad rows and those that --no-rating matched. `domains` describes the whole database.
    Those are of ratings; each of the `events_read` is added, repeated or skipped.
    """

    files: list[FileSummary]
    notes: list[str]
    read: int
    skipped: int
    counts: Counts
    domains: dict[str, DomainSummary]
    dry_run: bool = False
    sample: bool = False
    sample_removed: bool = False
    events: Counts = field(default_factory=Counts)
    events_read: int = 0
    events_skipped: int = 0

    def as_json(self) -> dict[str, Any]:
        domains = {
            name: {
                "ratings": domain.ratings,
                "users": domain.users,
                "items": domain.items,
                "scale": domain.scale and [domain.scale.low, domain.scale.high],
            }
            | (
                {
                    "events": domain.events,
                    "event_users": domain.event_users,
                    "event_items": domain.event_items,
                }
                if domain.events
                else {}
            )
            for name, domain in self.domains.items()
        }
        return {
            "read": self.read,
            **asdict(self.counts),
            "skipped": self.skipped,
            "events": {
                "read": self.events_read,
                "added": self.events.added,
                "repeated": self.events.repeated,
            },
            "events_skipped": self.events_skipped,
            "domains": domains,
            "files": [asdict(file) for file in self.files],
            "warnings": self.notes,
            "dry_run": self.dry_run,
            "sample": self.sample,
            "sample_removed": self.sample_removed,
        }
