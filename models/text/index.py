"""An inverted index of TF-IDF vectors, which finds the items whose text is most like any text."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.text.rows import BLOCK, Rows
from models.text.terms import Text, terms

# By field: the part of the text that it belongs to, its weight there, and the power of its terms' rarity.
_PART, _WEIGHT, _POWER = np.array([0, 0, 1, 2]), np.array([1, 0.5, 1, 1]), np.array([1.5, 1.5, 1.5, 1])
# By part: its share of a cosine, and the weight of the nothing in it, so that a common tag alone says little.
_SHARES, _PADDING = np.array([0.5, 0.25, 0.25]), np.array([1e-6, 1e-6, 4])
_MOST_TERMS = 128
_STEPS_AN_ITEM, _MOST_STEPS, _MOST_POSTINGS = 10_000, 1.5e9, 16_000_000
LEAST_COSINE = 0.03


@dataclass(frozen=True, eq=False)
class TermIndex:
    terms: np.ndarray
    """Ascending hashes."""
    counts: np.ndarray
    """How many items have each term."""
    texts: np.ndarray
    """How many items have any, as a scalar."""
    postings: Rows
    """By term, its items. A common term keeps only those in which it weighs most."""
    groups: np.ndarray
    """By item."""
    widths: np.ndarray
    """How many items of each group a search gives, so that a large group cannot hide a small one."""

    @classmethod
    def of(
        cls, texts: Sequence[Text], groups: np.ndarray, widths: np.ndarray
    ) -> "tuple[TermIndex, Rows] | None":
        """The index, and the texts' `vectors`. None if they have no term."""
        found = [_terms(texts[start : start + BLOCK]) for start in range(0, len(texts), BLOCK)]
        distinct, counts = np.unique(np.concatenate([own.columns for own, _ in found]), return_counts=True)
        if not len(distinct):
            return None
        having = np.array(sum(np.count_nonzero(np.diff(own.indptr)) for own, _ in found))
        bare = cls(distinct, counts.astype(np.int32), having, Rows.stacked([]), groups, widths)
        blocks = [bare._weighed(*found.pop()) for _ in range(len(found))][::-1]
        vectors, numbered = Rows.stacked(blocks), Rows.stacked([bare._numbered(own) for own in blocks])
        del blocks
        most = _postings_kept(counts, int(having))
        postings = numbered.keep(most[numbered.columns] > 0).transposed(len(distinct), most)
        return cls(distinct, bare.counts, having, postings, groups, widths), vectors

    def vectors(self, texts: Sequence[Text]) -> Rows:
        """Each text's weights by hash, of length 1 at most."""
        return self._weighed(*_terms(texts))

    def cosines(self, vectors: Rows) -> Rows:
        """With the items, leaving out faint ones."""
        found = self._numbered(vectors).matrix(len(self.terms)) @ self.postings.matrix(len(self.groups))
        kept = np.flatnonzero(found.data >= LEAST_COSINE)
        return Rows.of(np.diff(np.searchsorted(kept, found.indptr)), found.indices[kept], found.data[kept])

    def _find(self, hashes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = np.searchsorted(self.terms, hashes)
        return places, self.terms.take(places, mode="clip") == hashes

    def _numbered(self, vectors: Rows) -> Rows:
        """By a term's place in the index, without those that it lacks."""
        places, known = self._find(vectors.columns)
        return Rows(vectors.indptr, places.astype(np.int32), vectors.weights).keep(known)

    def _weighed(self, found: Rows, field: np.ndarray) -> Rows:
        places, known = self._find(found.columns)
        rarity = np.log((self.texts + 1) / np.where(known, self.counts.take(places, mode="clip"), 1))
        weights, part = _WEIGHT[field] * rarity ** _POWER[field], 3 * found.owners + _PART[field]
        squares = np.bincount(part, weights**2, 3 * len(found)).reshape(-1, 3)
        shares = _SHARES * (squares > 0)
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
        weights *= np.sqrt(shares / (squares + _PADDING)).reshape(-1)[part]
        vectors = Rows(found.indptr, found.columns, weights.astype(np.float32))
        return vectors.strongest(None, np.array([_MOST_TERMS]))


def _terms(texts: Sequence[Text]) -> tuple[Rows, np.ndarray]:
    text, term, field = terms(texts)
    unweighed = np.broadcast_to(np.float32(1), len(term))
    return Rows.of(np.bincount(text, minlength=len(texts)), term, unweighed), field.astype(np.uint8)


def _postings_kept(counts: np.ndarray, texts: int) -> np.ndarray:
    """By term. Each of its items reads all its postings, so one limit on that product bounds the work."""
    sizes, at, terms_of_size = np.unique(counts.astype(np.int64), return_inverse=True, return_counts=True)
    limit, steps = int(sizes[-1]) ** 2, min(_STEPS_AN_ITEM * texts, _MOST_STEPS)
    while True:
        kept = np.minimum(sizes, limit // sizes)
        if limit < 4 or (terms_of_size @ (kept * sizes) <= steps and terms_of_size @ kept <= _MOST_POSTINGS):
            return np.asarray(kept[at])
        limit = limit * 3 // 4
