"""Every item's nearest items by text: by its terms alone, or with a sentence encoder."""

from collections.abc import Iterator, Sequence

import numpy as np

from models.data.catalog import Catalog
from models.linalg.threads import in_parallel
from models.options import Progress
from models.text.encoder import encoder
from models.text.index import LEAST_COSINE, TermIndex
from models.text.rows import Rows
from models.text.terms import Text

_QUERIES = 256
_ENCODER_SHARE = 0.7
EXHAUSTIVE = 30_000
"""An encoder's vector is compared with about so many others: in a larger catalog, the nearest cells'."""
_CELLS_READ = 15


def texts_of(catalog: Catalog) -> list[Text] | None:
    """By item, or None if no item has any."""
    if not any(domain.titles or domain.descriptions or domain.tags for domain in catalog.domains):
        return None
    return [
        Text(domain.titles.get(item), domain.descriptions.get(item), domain.tags.get(item, ()))
        for domain in catalog.domains
        for item in domain.items
    ]


def by_terms(index: TermIndex, vectors: Rows) -> Rows:
    """`vectors` are those of the index's own items. The weights are cosines."""

    def block(start: int) -> Rows:
        found = index.cosines(vectors.part(start, start + _QUERIES))
        return found.keep(found.columns != found.owners + start).strongest(index.groups, index.widths)

    return Rows.stacked(in_parallel(block, range(0, len(vectors), _QUERIES)))


def with_encoder(
    name: str, texts: Sequence[Text], index: TermIndex, lexical: Rows, progress: Progress
) -> Rows:
    """The weights are a mean of the two cosines, squared, which is about the size of a cosine of terms.

    So they can stand beside those of an item that is posted later, which no encoder sees.
    """
    sentences = [text.sentence for text in texts]
    items = np.flatnonzero([bool(sentence) for sentence in sentences])
    vectors = encoder(name).encode([sentences[item] for item in items], progress)
    # What all the site's texts have in common tells none of them apart.
    vectors = vectors - vectors.mean(axis=0)
    vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-6)

    def block(task: tuple[np.ndarray, np.ndarray]) -> Rows:
        own, others = items[task[0]], items[task[1]]
        theirs = vectors if len(others) == len(items) else vectors[task[1]]
        cosines = _ENCODER_SHARE * vectors[task[0]] @ theirs.T
        cosines += (1 - _ENCODER_SHARE) * lexical.take(own).matrix(len(texts))[:, others].toarray()
        cosines[own[:, None] == others] = 0
        rows, columns = np.nonzero(cosines > LEAST_COSINE**0.5)
        found = Rows.of(np.bincount(rows, minlength=len(own)), others[columns], cosines[rows, columns] ** 2)
        return found.strongest(index.groups, index.widths)

    tasks = [
        (own[start : start + _QUERIES], others)
        for own, others in _cells(vectors)
        for start in range(0, len(own), _QUERIES)
    ]
    places = np.full(len(texts), len(items))
    places[items[np.concatenate([own for own, _ in tasks])]] = np.arange(len(items))
    return Rows.stacked(in_parallel(block, tasks)).take(places)


def _cells(vectors: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Groups of near vectors, by three rounds of spherical k-means, each with those to compare it with."""
    count = len(vectors)
    if count <= EXHAUSTIVE:
        yield np.arange(count), np.arange(count)
        return
    centres = vectors[:: max(EXHAUSTIVE // _CELLS_READ, 1)]
    for _ in range(3):
        blocks = np.array_split(vectors, count // 10_000 + 1)
        cell = np.concatenate([(block @ centres.T).argmax(axis=1) for block in blocks])
        members = [own for own in np.split(cell.argsort(), np.bincount(cell).cumsum()) if len(own)]
        centres = np.array([vectors[own].sum(axis=0) for own in members])
        centres /= np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-6)
    for own, centre in zip(members, centres, strict=True):
        nearest = np.argsort(-centres @ centre)[:_CELLS_READ]
        yield own, np.sort(np.concatenate([members[other] for other in nearest])[: 2 * EXHAUSTIVE])
