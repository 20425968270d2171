"""The scale that a domain's ratings really use. One mistyped 9 must not turn 1 to 5 into 1 to 9."""

import math
from dataclasses import replace

import numpy as np

from models.data.catalog import Catalog, Domain
from models.data.dataset import Dataset
from models.linalg.blocks import Block, PerRow

FAR_ODDS = 20
"""Beyond a wide gap, ratings are strays if the others outnumber them so many times."""
CLIFF_ODDS = 100
"""Beyond any gap, they are if an equally wide stretch before the gap outnumbers them so many times."""
_WHOLE_SCALE = 5


def without_strays(dataset: Dataset) -> Dataset:
    """The same ratings, with each inferred scale narrowed to leave out strays, stored or long deleted."""
    catalog = dataset.catalog
    if all(domain.stated or domain.low == domain.high for domain in catalog.domains):
        return dataset
    where, values, counts = dataset.matrix.by_column.map(_histogram, PerRow(catalog.item_domain))
    domains = [
        _narrowed(domain, values[where == index], counts[where == index])
        for index, domain in enumerate(catalog.domains)
    ]
    if tuple(domains) == catalog.domains:
        return dataset
    return replace(dataset, catalog=Catalog(catalog.users, domains), inherited=dataset.rated)


def _histogram(block: Block, item_domain: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each domain's distinct ratings in a block of items, and their counts."""
    parts = [(np.empty(0, np.int32), block.values[:0], np.empty(0, np.int64))]
    for domain in np.unique(item_domain):
        first, stop = block.indptr[np.searchsorted(item_domain, [domain, domain + 1])]
        values, counts = np.unique(block.values[first:stop], return_counts=True)
        parts.append((np.full(len(values), domain), values, counts))
    return tuple(np.concatenate(field) for field in zip(*parts, strict=True))


def _narrowed(domain: Domain, values: np.ndarray, counts: np.ndarray) -> Domain:
    if domain.stated or not len(values):
        return domain
    ends = np.array([domain.low, domain.high], values.dtype)
    values, at = np.unique(np.append(values, ends), return_inverse=True)
    # An end that no rating has was once given, or is held out, so it counts as one rating.
    counts = np.maximum(np.bincount(at, np.append(counts, [0, 0])), 1)
    stop = _usual_count(values.astype(np.float64), counts)
    first = stop - _usual_count(-values[:stop][::-1].astype(np.float64), counts[:stop][::-1], falling=True)
    # Through text, a float32 gives back the decimal that was typed.
    low = float(str(values[first])) if first else domain.low
    high = float(str(values[stop - 1])) if stop < len(values) else domain.high
    return replace(domain, low=low, high=high)


def _usual_count(values: np.ndarray, counts: np.ndarray, falling: bool = False) -> int:
    """How many of these ascending values come before the strays. `falling` says that they are negated."""
    before = np.concatenate([[0], np.cumsum(counts)])
    few = max(math.sqrt(before[-1]) / 2, 3)
    # The other end may have strays too.
    start = values[min(int(np.searchsorted(before[1:], few, "right")), len(values) - 1)]
    for cut in range(max(int(np.searchsorted(before, before[-1] - few)), 2), len(values)):
        edge, strays = values[cut - 1], before[-1] - before[cut]
        gap = values[cut] - edge
        if edge <= start:
            continue
        # Most people rate high, so a first low rating is no stray unless a whole scale lies above it.
        if falling and values[cut] <= 0 and cut < _WHOLE_SCALE:
            continue
        far = gap > max((edge - start) / 2, 2 * (edge - values[cut - 2]))
        near = before[cut] - before[np.searchsorted(values, edge - 0.99 * gap)]
        if (far and before[cut] >= FAR_ODDS * strays) or near >= CLIFF_ODDS * strays:
            return cut
    return len(values)
