"""A model's bytes, in every released format: named arrays, one of which is a description in JSON."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import IO, Any

import numpy as np

from models import tensors
from models.data.catalog import Catalog, Domain
from models.data.vocabulary import Vocabulary
from models.errors import FitError, ModelFormatError
from models.lists.interest import Interest
from models.lists.model import ListModel
from models.lists.new_items.model import NewItems
from models.lists.ranker import Head
from models.lists.sources.als import ImplicitAls
from models.lists.sources.table import SOURCES
from models.lists.sources.trends import Trends
from models.lists.together import Together
from models.model import Model
from models.rating.model import RatingModel
from models.rating.parts import RatingFactors, TrainingStatistics, Uncertainty
from models.tensors import Tensors

FORMAT = "rankfill-model"
VERSION = 2

# Each part of the rating model, and the stored key of each of its fields. Never change a key.
_RATING_PARTS: dict[str, tuple[Any, dict[str, str]]] = {
    "statistics": (
        TrainingStatistics,
        {
            "user_counts": "census.user_counts",
            "item_counts": "census.item_counts",
            "fingerprints": "census.fingerprints",
        },
    ),
    "rating_factors": (
        RatingFactors,
        {
            "users": "opinions.users",
            "items": "opinions.items",
            "baselines": "opinions.baselines",
            "averages": "opinions.averages",
            "weights": "opinions.weights",
            "prior": "opinions.prior",
            "anchors": "opinions.anchors",
            "temporal_bias": "opinions.mood",
            "units": "opinions.units",
        },
    ),
    "uncertainty": (
        Uncertainty,
        {
            "users": "spreads.users",
            "items": "spreads.items",
            "user_effects": "spreads.user_effects",
            "residuals": "spreads.residuals",
            "reach": "spreads.reach",
            "liked_centre": "spreads.liked_centre",
            "liked_slope": "spreads.liked_slope",
        },
    ),
}
# The lists' parts are stored under a prefix and their fields' names, which a test pins.
_SOURCE, _HEAD, _TOGETHER, _INTEREST = "sources.{}", "ranker.{}", "together", "interest"
_NEW_ITEMS = "new_items"
_FORMAT_1_ALS = "exposure"


def _arrays(part: Any, prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    if not is_dataclass(part):
        yield prefix, part
        return
    for field in fields(part):
        yield from _arrays(getattr(part, field.name), f"{prefix}.{field.name}")


def _list_arrays(lists: ListModel) -> Iterator[tuple[str, np.ndarray]]:
    parts: dict[str, Any] = {_SOURCE.format(name): source for name, source in lists.sources.items()}
    parts |= {_HEAD.format(name): head for name, head in lists.heads.items()}
    parts |= {_TOGETHER: lists.together} if lists.together else {}
    parts |= {_NEW_ITEMS: lists.new_items} if lists.new_items else {}
    for prefix, part in parts.items():
        yield from _arrays(part, prefix)
    yield from (
        (f"{_INTEREST}.edges", lists.interest.edges),
        (f"{_INTEREST}.weights", lists.interest.weights),
    )


def arrays_of(model: Model) -> dict[str, np.ndarray]:
    """The model's numbers by name. Refuses NaN and infinity, so that neither is ever stored or served."""
    arrays = dict(_list_arrays(model.lists))
    for part, (_, keys) in _RATING_PARTS.items() if model.rating else ():
        arrays |= {
            key: np.asarray(getattr(getattr(model.rating, part), field)) for field, key in keys.items()
        }
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise FitError(f"The fit gave numbers that are not finite, in {name}. Try another method.")
    return arrays


def write(model: Model, file: IO[bytes], extras: Mapping[str, np.ndarray] | None = None) -> None:
    """Stream a model to a binary file. `extras` are stored beside it, for `Tensors` to read."""
    catalog, lists = model.catalog, model.lists
    description = {
        "users": catalog.users.ids,
        "domains": [
            {"name": d.name, "low": d.low, "high": d.high, "rated": d.rated, "items": d.items.ids}
            for d in catalog.domains
        ],
        "rating": model.rating is not None,
        "lists": {
            "order": lists.order,
            "kinds": lists.interest.kinds,
            "sources": list(lists.sources),
            "heads": list(lists.heads),
            "together": lists.together is not None,
            "new_items": lists.new_items is not None,
            "liking_power": lists.liking_power,
        },
        "summary": model.summary,
    }
    arrays = arrays_of(model) | {"description": np.frombuffer(json.dumps(description).encode(), np.uint8)}
    tensors.write({**(extras or {}), **arrays}, {"format": FORMAT, "version": str(VERSION)}, file)


def read(buffer: Any) -> Model:
    """The model in a bytes-like object, whose memory its arrays then share."""
    try:
        return _read(Tensors(buffer))
    except Tensors.ERRORS as error:
        raise ModelFormatError(
            "These bytes are not a whole Rankfill model. Activate another model, or run `rankfill train`."
        ) from error


def _read(stored: Tensors) -> Model:
    if stored.metadata["format"] != FORMAT:
        raise ValueError(stored.metadata["format"])
    version = int(stored.metadata["version"])
    if version > VERSION:
        raise ModelFormatError(
            f"This model is in format {version}, and this release reads up to {VERSION}. "
            "Upgrade Rankfill, or run `rankfill train`."
        )
    description = json.loads(stored["description"].tobytes())
    domains = [
        Domain(d["name"], Vocabulary(d["items"]), d["low"], d["high"], rated=d.get("rated", True))
        for d in description["domains"]
    ]
    catalog = Catalog(Vocabulary(description["users"]), domains)
    lists = _format_1_lists(stored, catalog) if version == 1 else _lists(stored, description["lists"])
    rating = None
    if description.get("rating", True):
        parts = {
            part: kind(**{field: stored[key] for field, key in keys.items()})
            for part, (kind, keys) in _RATING_PARTS.items()
        }
        rating = RatingModel(catalog, **parts, implicit_factors=lists.als.fold_in)
    return Model(catalog, rating, lists, description["summary"])


def _part(stored: Tensors, kind: Any, prefix: str) -> Any:
    if kind is np.ndarray:
        return stored[prefix]
    return kind(**{field.name: _part(stored, field.type, f"{prefix}.{field.name}") for field in fields(kind)})


def _lists(stored: Tensors, described: dict[str, Any]) -> ListModel:
    return ListModel(
        described["order"],
        Interest(stored[f"{_INTEREST}.edges"], stored[f"{_INTEREST}.weights"], tuple(described["kinds"])),
        {name: _part(stored, SOURCES[name], _SOURCE.format(name)) for name in described["sources"]},
        {name: _part(stored, Head, _HEAD.format(name)) for name in described["heads"]},
        _part(stored, Together, _TOGETHER) if described["together"] else None,
        described["liking_power"],
        _part(stored, NewItems, _NEW_ITEMS) if described.get("new_items") else None,
    )


def _format_1_lists(stored: Tensors, catalog: Catalog) -> ListModel:
    """Implicit ALS alone, which counted every rating as interest."""
    sources = {"als": _part(stored, ImplicitAls, _FORMAT_1_ALS), "trends": Trends.none(catalog)}
    power = float(stored[f"{_FORMAT_1_ALS}.liking_power"])
    return ListModel("random", Interest.even(catalog), sources, liking_power=power)
