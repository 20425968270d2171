"""An item's text as hashed terms, so that a new item needs no vocabulary.

Stored models hold these hashes: a change to any of them needs a new model format.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from models.data.hashing import mix

WORD, GRAM, DESCRIBING, TAG = range(4)
"""The fields: a title's words, its character 4-grams, a description's words, and tags."""
_TITLE_LENGTH, _DESCRIPTION_LENGTH, _MOST_TAGS = 200, 1000, 50
_MARKUP = re.compile(r"</?[a-zA-Z][^<>]*>|&#?\w+;")
_ACCENTS = re.compile("[\u0300-\u036f]+")
# Thai and Lao, Burmese, Khmer, kana, Chinese characters and Hangul: their terms are pairs of characters.
_UNSPACED = np.array(
    [0xE00, 0xF00, 0x1000, 0x10A0, 0x1780, 0x1800, 0x3040, 0xA000, 0xAC00, 0xD7B0, 0x20000, 0x32000]
)
_SPACE, _END = 32, 0


class Text(NamedTuple):
    title: str | None = None
    description: str | None = None
    tags: Sequence[str] = ()

    @property
    def sentence(self) -> str:
        """All of it, for a sentence encoder."""
        description = _MARKUP.sub(" ", (self.description or "")[: 4 * _DESCRIPTION_LENGTH]).strip()
        parts = self.title, ", ".join(self.tags[:_MOST_TAGS]), description[:_DESCRIPTION_LENGTH]
        return ". ".join(filter(None, parts))


class Terms(NamedTuple):
    """Each text's distinct terms, ordered by text and then by term."""

    text: np.ndarray
    term: np.ndarray
    field: np.ndarray


def terms(texts: Sequence[Text]) -> Terms:
    """A word is one term whether a title or a description has it, and it counts as the title's if both do."""
    titles = _Characters((text.title or "")[:_TITLE_LENGTH] for text in texts)
    descriptions = _Characters(
        _MARKUP.sub(" ", (text.description or "")[: 4 * _DESCRIPTION_LENGTH])[:_DESCRIPTION_LENGTH]
        for text in texts
    )
    found = titles.words(), titles.grams(), descriptions.words(), _tags(texts)
    keys = np.concatenate(
        [
            text.astype(np.int64) << 33 | (hashes >> np.uint64(33)).astype(np.int64) << 2 | field
            for field, (text, hashes) in enumerate(found)
        ]
    )
    keys.sort()
    keys = keys[np.diff(keys >> 2, prepend=-1) != 0]
    return Terms((keys >> 33).astype(np.int32), (keys >> 2 & 2**31 - 1).astype(np.int32), keys & 3)


def _folded(text: str) -> str:
    """Without case, accents or wide forms."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", text)))
    return text.casefold().replace("\0", " ")


def _codes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode("utf-32-le", "replace"), "<u4")


@cache
def _in_words() -> np.ndarray:
    """Which of the first 65,536 characters are letters, digits or marks. The last stands for the rest."""
    return np.array([unicodedata.category(chr(code))[0] in "LNM" for code in range(0xFFFF)] + [True])


def _runs(codes: np.ndarray, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of the characters `inside` starts, and its hash."""
    places = np.flatnonzero(inside)
    first = np.flatnonzero(np.diff(places, prepend=-2) > 1)
    steps = np.arange(len(places)) - first.repeat(np.diff(first, append=len(places)))
    hashes = mix((steps << 21 | codes[places]).astype(np.uint64))
    return places[first], mix(np.add.reduceat(hashes, first))


def _tags(texts: Sequence[Text]) -> tuple[np.ndarray, np.ndarray]:
    tags = [text.tags[:_MOST_TAGS] for text in texts]
    codes = _codes("\0".join(f"#{_folded(tag)}" for own in tags for tag in own))
    return np.arange(len(tags)).repeat([len(own) for own in tags]), _runs(codes, codes != _END)[1]


class _Characters:
    """Many texts end to end, with one space around each word. Terms come as their texts and their hashes."""

    def __init__(self, texts: Iterable[str]) -> None:
        codes = _codes("".join(f" {_folded(text)} \0" for text in texts))
        codes = np.where(_in_words().take(codes, mode="clip") | (codes == _END), codes, _SPACE)
        self._codes = codes[(codes != _SPACE) | (np.roll(codes, 1) != _SPACE)].astype(np.uint64)
        self._text = (self._codes == _END).cumsum()
        self._unspaced = np.searchsorted(_UNSPACED, self._codes.astype(np.int64), "right") % 2 == 1

    def words(self) -> tuple[np.ndarray, np.ndarray]:
        starts, hashes = _runs(self._codes.astype(np.int64), (self._codes > _SPACE) & ~self._unspaced)
        texts, pairs = self._windows(self._unspaced, 2)
        return np.append(self._text[starts], texts), np.append(hashes, pairs)

    def grams(self) -> tuple[np.ndarray, np.ndarray]:
        """In a script without spaces, one character says as much as four letters do."""
        four = self._windows((self._codes != _END) & ~self._unspaced, 4)
        one = self._windows(self._unspaced, 1)
        return np.append(four[0], one[0]), np.append(four[1], one[1])

    def _windows(self, inside: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
        starts = np.flatnonzero(np.logical_and.reduce([np.roll(inside, -step) for step in range(width)]))
        hashes = np.full(len(starts), width, np.uint64)
        for step in range(width):
            hashes = hashes * np.uint64(0x9E3779B97F4A7C15) + self._codes[starts + step]
        return self._text[starts], mix(hashes)
