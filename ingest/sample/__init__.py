"""The `sample` data set: generated from a seed, with made-up titles. No real person did any of this."""

from typing import Any, NamedTuple

import numpy as np

from ingest.codes import Codes
from ingest.sample.details import details
from ingest.sample.events import events
from ingest.sample.ratings import DOMAINS, SCALE, SEED, ratings

__all__ = ["DOMAINS", "SCALE", "generate"]


class Sample(NamedTuple):
    """`RECORD`s, `EVENT_RECORD`s, and each domain's items with their fields."""

    ratings: np.ndarray
    events: np.ndarray
    items: dict[str, dict[str, dict[str, Any]]]


def generate(codes: Codes) -> Sample:
    rated, items, shops = ratings(codes)
    rng = np.random.default_rng(SEED + 1)
    for fields in (fields for catalog in items.values() for fields in catalog.values()):
        fields |= details(fields["tags"], rng)
    return Sample(rated, np.concatenate([events(shop, codes, rng) for shop in shops]), items)
