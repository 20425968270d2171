"""The ratings of someone with no account, held to the same rules as stored ones."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ingest.fields import InvalidValue, clean_rating
from ingest.scales import Spread
from ingest.store.domains import StoredDomain
from models.data.interactions import Activity
from models.lists.ranking import Ranking
from service.serving.active import ServingModel
from service.serving.domains import resolve_domain
from service.serving.errors import Invalid


def visitor_history(serving: ServingModel, ratings: Sequence[Mapping[str, Any]]) -> Ranking:
    """The last rating of each item counts, and items that the model does not know are passed over."""
    domains = serving.item_index.domains
    latest: dict[tuple[str, str], float] = {}
    for index, row in enumerate(ratings):
        try:
            domain = resolve_domain(row.get("domain"), domains)
            latest[domain, row["item"]] = _on_scale(clean_rating(row["rating"]), domains.get(domain))
        except (Invalid, InvalidValue) as error:
            raise Invalid(f"ratings[{index}]: {str(error).removesuffix('.')}.") from None
    return serving.model.pipeline.ranking(
        Activity.of_ratings(serving.item_index.positions(latest), np.array(list(latest.values())))
    )


def _on_scale(rating: float, domain: StoredDomain | None) -> float:
    if domain is None or domain.scale is None or domain.scale.low <= rating <= domain.scale.high:
        return rating
    spread = Spread()
    spread.add(np.array([rating]))
    widened = spread.scale(domain.scale, domain.ratings)
    if not widened.low <= rating <= widened.high:
        raise InvalidValue(widened.refusal(rating))
    return rating
