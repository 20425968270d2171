"""A model's bytes: the safetensors layout, with versioned JSON in its metadata and no pickle.

The layout is written and read here because the safetensors library copies in both directions, while a
model of several GiB has to stream out, and workers have to share one mapping of it.
"""

import json
import math
import struct
from typing import IO, Any

import numpy as np

from models.data.catalog import Catalog, Domain
from models.data.vocabulary import Vocabulary
from models.errors import FitError, ModelFormatError
from models.model import Model
from models.rating.parts import ImplicitAls, RatingFactors, TrainingStatistics, Uncertainty

FORMAT = "rankfill-model"
VERSION = 1

# Each part's class, and the stored key of each of its fields. The keys are the format: never change one.
_PARTS: dict[str, tuple[Any, dict[str, str]]] = {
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
    "als": (
        ImplicitAls,
        {
            "users": "exposure.users",
            "items": "exposure.items",
            "gram": "exposure.gram",
            "confidence": "exposure.confidence",
            "popularity": "exposure.popularity",
            "floor": "exposure.floor",
            "liking_power": "exposure.liking_power",
        },
    ),
}
_TYPES = {"F64": "<f8", "I64": "<i8", "U64": "<u8", "F32": "<f4", "I32": "<i4", "U8": "u1"}
_TYPE_NAMES = {np.dtype(code): name for name, code in _TYPES.items()}
_LENGTH = struct.Struct("<Q")
_WRITE_BYTES = 1 << 24


def arrays_of(model: Model) -> dict[str, np.ndarray]:
    """The model's numbers by name. Refuses NaN and infinity, so that neither is ever stored or served."""
    arrays = {
        key: np.asarray(getattr(getattr(model, part), field))
        for part, (_, keys) in _PARTS.items()
        for field, key in keys.items()
    }
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise FitError(f"The fit gave numbers that are not finite, in {name}. Try another method.")
    return arrays


def write(model: Model, file: IO[bytes]) -> None:
    """Stream a model to a binary file."""
    catalog = model.catalog
    description = {
        "users": catalog.users.ids,
        "domains": [
            {"name": d.name, "low": d.low, "high": d.high, "items": d.items.ids} for d in catalog.domains
        ],
        "summary": model.summary,
    }
    arrays = arrays_of(model) | {"description": np.frombuffer(json.dumps(description).encode(), np.uint8)}
    # The layout allows no gaps, so the widest types go first to keep every array aligned.
    names = sorted(arrays, key=lambda name: (-arrays[name].itemsize, name))
    header: dict[str, Any] = {"__metadata__": {"format": FORMAT, "version": str(VERSION)}}
    offset = 0
    for name in names:
        array = arrays[name]
        span = [offset, offset := offset + array.nbytes]
        header[name] = {"dtype": _TYPE_NAMES[array.dtype], "shape": array.shape, "data_offsets": span}
    text = json.dumps(header).encode()
    text += b" " * (-(len(text) + _LENGTH.size) % 64)
    file.write(_LENGTH.pack(len(text)) + text)
    for name in names:
        raw = arrays[name].reshape(-1).view(np.uint8)
        for start in range(0, len(raw), _WRITE_BYTES):
            file.write(raw[start : start + _WRITE_BYTES].tobytes())


def read(buffer: Any) -> Model:
    """The model in a bytes-like object, whose memory its arrays then share."""
    try:
        return _read(memoryview(buffer))
    except (ValueError, KeyError, TypeError, struct.error) as error:
        raise ModelFormatError(
            "These bytes are not a whole Rankfill model. Activate another model, or run `rankfill train`."
        ) from error


def _read(view: memoryview) -> Model:
    start = _LENGTH.size + _LENGTH.unpack_from(view)[0]
    header = json.loads(bytes(view[_LENGTH.size : start]))
    metadata = header["__metadata__"]
    if metadata["format"] != FORMAT:
        raise ValueError(metadata["format"])
    if int(metadata["version"]) > VERSION:
        raise ModelFormatError(
            f"This model is in format {metadata['version']}, and this release reads up to {VERSION}. "
            "Upgrade Rankfill, or run `rankfill train`."
        )

    def array(name: str) -> np.ndarray:
        entry = header[name]
        offset = start + entry["data_offsets"][0]
        return np.frombuffer(view, _TYPES[entry["dtype"]], math.prod(entry["shape"]), offset).reshape(
            entry["shape"]
        )

    description = json.loads(array("description").tobytes())
    domains = [Domain(d["name"], Vocabulary(d["items"]), d["low"], d["high"]) for d in description["domains"]]
    parts = {
        part: kind(**{field: array(key) for field, key in keys.items()})
        for part, (kind, keys) in _PARTS.items()
    }
    return Model(Catalog(Vocabulary(description["users"]), domains), summary=description["summary"], **parts)
