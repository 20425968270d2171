"""What is known of a user or an item besides its ratings' values: what it rated, how much, and tags."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from models.completion.rank_search.offsets import domain_indicator
from models.completion.rank_search.task import Task
from models.data.catalog import Catalog
from models.linalg.dense import orthonormal, thin_svd
from models.linalg.sparse import Sparse

_LEAST_VECTORS, _MOST_VECTORS, _MOST_NUMBERS = 128, 512, 30_000_000
MOST_TAGS = 48
LEAST_TAGGED = 5


@dataclass(frozen=True)
class Features:
    """Columns in groups. The prior learns how much each group matters, so a useless one is switched off."""

    values: np.ndarray
    groups: np.ndarray

    def rows(self, rows: slice) -> "Features":
        return Features(self.values[rows], self.groups)


def features_of(task: Task, catalog: Catalog, rng: np.random.Generator) -> tuple[Features, Features]:
    """The features of the users and of the items."""
    pattern = task.matrix.pattern()
    # The log count extrapolates badly to none at all, so a row with no rating counts as having one.
    counts = pattern @ domain_indicator(task.bounds) + (pattern.counts == 0)[:, None] / len(task.domains)
    item_counts = np.maximum(pattern.T.counts, 1)[:, None]
    users = [0.5 * np.log1p(counts), *_in_bands(_pattern_vectors(pattern, rng))]
    items = [0.5 * np.log1p(item_counts), *_in_bands(_pattern_vectors(pattern.T, rng))]
    tags = tag_matrix(catalog, common_tags(catalog)).toarray()
    if tags.shape[1]:
        users.append(3 * (pattern @ tags) / (pattern.counts[:, None] + 5).astype(np.float32))
        items.append(tags)
    return _grouped(users), _grouped(items)


def _grouped(parts: list[np.ndarray]) -> Features:
    groups = np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])
    return Features(np.hstack(parts, dtype=np.float32), groups)


def _in_bands(vectors: np.ndarray) -> list[np.ndarray]:
    """Leading singular vectors matter most, so bands of doubling width each get their own weight."""
    return np.split(
        vectors, [edge for edge in (2, 6, 14, 30, 62, 126, 254) if edge < vectors.shape[1]], axis=1
    )


def _vector_count(pattern: Sparse) -> int:
    """More ratings can tell the effects of more vectors apart, as far as memory allows."""
    supported = min(pattern.size // 1500, _MOST_VECTORS, _MOST_NUMBERS // sum(pattern.shape))
    return min(max(supported // 16 * 16, _LEAST_VECTORS), *pattern.shape)


def _pattern_vectors(pattern: Sparse, rng: np.random.Generator) -> np.ndarray:
    """Each row's direction among the leading singular vectors of who rated what.

    Rows are divided by √count and columns by its fourth root, or the busiest would be all that they show.
    """
    rows = (np.maximum(pattern.counts, 1) ** -0.5).astype(np.float32)[:, None]
    columns = ((pattern.T.counts + 1.0) ** -0.25).astype(np.float32)[:, None]
    basis = rng.standard_normal((pattern.shape[1], _vector_count(pattern)), np.float32)
    for _ in range(2):
        basis = orthonormal(columns * (pattern.T @ (rows * rows * (pattern @ (columns * basis)))))
    left, values, _ = thin_svd(rows * (pattern @ (columns * basis)))
    left *= values.astype(np.float32)
    rated = (pattern.counts > 0)[:, None]
    left -= rated * left.sum(axis=0) / np.float32(rated.sum())
    return left / np.maximum(np.linalg.norm(left, axis=1, keepdims=True), 1e-6)


def common_tags(catalog: Catalog, among: np.ndarray | None = None) -> list[str]:
    """The tags that most items have, or most of those in a mask."""
    uses = Counter(tag for item, tags in _tagged(catalog) if among is None or among[item] for tag in tags)
    common = sorted((tag for tag in uses if uses[tag] >= LEAST_TAGGED), key=lambda tag: (-uses[tag], tag))
    return common[:MOST_TAGS]


def tag_matrix(catalog: Catalog, tags: list[str]) -> sparse.csr_array:
    """Items × these tags, with rows of unit length."""
    position = {tag: index for index, tag in enumerate(tags)}
    pairs = [(item, position[tag]) for item, own in _tagged(catalog) for tag in own if tag in position]
    rows, columns = np.array(pairs, np.int32).reshape(-1, 2).T
    weights = 1 / np.sqrt(np.bincount(rows)[rows], dtype=np.float32)
    return sparse.csr_array((weights, (rows, columns)), (catalog.shape[1], len(tags)))


def _tagged(catalog: Catalog) -> Iterator[tuple[int, set[str]]]:
    for domain in catalog.domains:
        items = catalog.item_positions(domain.name, domain.tags).tolist()
        yield from (
            (item, set(tags)) for item, tags in zip(items, domain.tags.values(), strict=True) if item >= 0
        )
