"""What the store knows about a model besides its bytes."""

from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

from models.options import Options
from service.registry.tables import iso


@dataclass(frozen=True)
class Origin:
    """What a model was made from.

    `revision`, `generation` and `sample` are the store's state. `counts` has each domain's ratings, and
    `event_counts` its events. `latest_time` is the Unix time of the newest of them, if that is known.
    `tuned_at` and `tuned_ratings` describe the last search for a rank and penalties, which is an earlier
    model's if this one took over its choices.
    """

    options: Options
    revision: int
    generation: int
    sample: bool
    counts: dict[str, int]
    tuned_at: datetime
    tuned_ratings: int
    event_counts: dict[str, int] = field(default_factory=dict, kw_only=True)
    latest_time: float | None = field(default=None, kw_only=True)

    @property
    def method(self) -> str:
        return self.options.method

    @property
    def ratings(self) -> int:
        return sum(self.counts.values())

    @property
    def events(self) -> int:
        return sum(self.event_counts.values())


@dataclass(frozen=True)
class StoredModel(Origin):
    id: int
    created_at: datetime
    blob: str
    size: int
    sha256: str
    active: bool
    report: dict[str, Any] = field(repr=False)

    @property
    def ndcg(self) -> float | None:
        return (self.report.get("lists") or {}).get("ndcg")

    def describe(self) -> dict[str, Any]:
        """The model as JSON, with only the headline figures of its report."""
        return {
            "id": self.id,
            "active": self.active,
            "created_at": iso(self.created_at),
            "method": self.method,
            "options": asdict(self.options),
            "ratings": self.ratings,
            "events": self.events,
            "sample": self.sample,
            "size": self.size,
            "sha256": self.sha256,
            **_headline(self.report),
            "ndcg": self.ndcg,
            "domains": {name: _headline(own) for name, own in self.report.get("domains", {}).items()},
        }


def _headline(figures: dict[str, Any]) -> dict[str, Any]:
    return {name: figures.get(name) for name in ("rmse", "mae", "nmae", "rank")}
