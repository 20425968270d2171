"""The Prometheus metrics as figures for people: requests, errors and latency by route."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from prometheus_client.samples import Sample


@dataclass
class Requests:
    """`within` has, for each bound in seconds, how many requests took no longer."""

    statuses: Counter[int] = field(default_factory=Counter)
    within: Counter[float] = field(default_factory=Counter)

    @property
    def count(self) -> int:
        return self.statuses.total()

    @property
    def refused(self) -> int:
        return sum(count for status, count in self.statuses.items() if 400 <= status < 500)

    @property
    def failed(self) -> int:
        return sum(count for status, count in self.statuses.items() if status >= 500)

    def bound(self, share: float) -> float | None:
        """The least bound that holds this share of the requests. It may be infinite."""
        needed = share * max(self.within.values(), default=0)
        return min((bound for bound, count in self.within.items() if count and count >= needed), default=None)


@dataclass(frozen=True)
class Traffic:
    """`routes` are by method and route, the busiest first. `lists` counts users' lists by their basis."""

    total: Requests
    routes: dict[tuple[str, str], Requests]
    lists: Counter[str]


def summarize(samples: Iterable[Sample], wanted: Callable[[str], bool]) -> Traffic:
    """Of the routes that are `wanted`."""
    total, lists = Requests(), Counter[str]()
    routes: dict[tuple[str, str], Requests] = defaultdict(Requests)
    for name, labels, value, *_ in samples:
        if name == "rankfill_answers_total" and labels["kind"] not in ("prediction", "trending"):
            lists[labels["basis"]] += int(value)
        elif "route" in labels and wanted(labels["route"]):
            for own in (total, routes[labels["method"], labels["route"]]):
                if name == "rankfill_requests_total":
                    own.statuses[int(labels["status"])] += int(value)
                elif name == "rankfill_request_duration_seconds_bucket":
                    own.within[float(labels["le"])] += int(value)
    return Traffic(total, dict(sorted(routes.items(), key=lambda own: (-own[1].count, own[0]))), lists)
