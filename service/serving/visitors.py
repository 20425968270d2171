"""The ratings and events of someone with no account, held to the same rules as stored ones."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ingest.fields import InvalidValue, clean_kind, clean_rating, clean_time
from ingest.scales import Spread
from ingest.store.domains import StoredDomain
from models.data.interactions import Activity
from service.serving.domains import resolve_domain
from service.serving.errors import Invalid
from service.serving.view import View

Rows = Sequence[Mapping[str, Any]]
_STEP_SECONDS = 0.001


def visitor_activity(view: View, ratings: Rows, events: Rows) -> Activity:
    """The last rating of each item counts, and items that the catalogue lacks are passed over.

    Events come oldest first. Those with no time are the steps of a sitting that ends now, after the ratings.
    """
    domains, pairs, kinds, times = view.items.domains, [], [], []
    for index, row in enumerate(events):
        with _blaming("events", index):
            pairs.append((resolve_domain(row.get("domain"), domains), row["item"]))
            kinds.append(clean_kind(row.get("kind")))
            times.append(clean_time(row.get("time")))
    latest: dict[tuple[str, str], tuple[float, float]] = {}
    # In the data's own time, which for an old log is long before the clock's.
    now = np.fmax.reduce([view.pipeline.now, *times, *(row.get("time") or np.nan for row in ratings)])
    for index, row in enumerate(ratings):
        with _blaming("ratings", index):
            domain = resolve_domain(row.get("domain"), domains)
            rating = _on_scale(clean_rating(row["rating"]), domains.get(domain))
            latest[domain, row["item"]] = rating, clean_time(row["time"]) if "time" in row else now
    values, rated_at = np.array(list(latest.values())).reshape(-1, 2).T
    names = {kind: code for code, kind in enumerate(sorted(set(kinds)))}
    return Activity.of_ratings(view.items.positions(latest), values, rated_at).with_events(
        view.items.positions(pairs),
        np.array([names[kind] for kind in kinds]),
        tuple(names),
        _steps(times, now),
    )


def _steps(times: list[float], now: float) -> np.ndarray:
    """An event with no time comes just before the next that has one, or if none has, just after now."""
    filled, following = np.array(times), now + (len(times) + 1) * _STEP_SECONDS
    for at in reversed(range(len(times))):
        following = filled[at] = following - _STEP_SECONDS if np.isnan(filled[at]) else filled[at]
    return filled


@contextmanager
def _blaming(batch: str, index: int) -> Iterator[None]:
    try:
        yield
    except (Invalid, InvalidValue) as error:
        raise Invalid(f"{batch}[{index}]: {str(error).removesuffix('.')}.") from None


def _on_scale(rating: float, domain: StoredDomain | None) -> float:
    if domain is None or domain.scale is None or domain.scale.low <= rating <= domain.scale.high:
        return rating
    spread = Spread()
    spread.add(np.array([rating]))
    widened = spread.scale(domain.scale, domain.ratings)
    if not widened.low <= rating <= widened.high:
        raise InvalidValue(widened.refusal(rating))
    return rating
