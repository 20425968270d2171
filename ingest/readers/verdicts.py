"""Ratings that are written with words or signs: `4 out of 5 stars`, `★★★★☆`, `like`, `Strongly agree`."""

import re
from collections.abc import Iterable

from ingest.fields import InvalidValue, quoted
from ingest.readers.numbers import parse_number

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_STARS = r"(?:stars?|sternen?|étoiles?|estrellas?|points?|星|分|[★⭐*%])"
_WORDED = re.compile(
    rf"(?:rated )?{_NUMBER}\s*(?:{_STARS}|{_STARS}?\s*(?:/|out of|of|von|sur|de)\s*(\d+)\s*{_STARS}?"
    r"|(?:[-–=:]\s*|\()[^\W\d][^\d]*)"
)
_SIGNS = re.compile(r"([★⭐🌟*]*)(½?)[☆✩]*")


def _ladder(steps: str, lowest: int = 1) -> dict[str, float]:
    return {word: float(at) for at, step in enumerate(steps.split(","), lowest) for word in step.split("|")}


_LADDERS = (
    _ladder(
        "dislike|disliked|false|no|n|down|thumbs down|👎|not recommended|negative,"
        "like|liked|true|yes|y|up|thumbs up|👍|recommended|positive",
        lowest=0,
    ),
    _ladder("strongly disagree,disagree,neutral|neither agree nor disagree,agree,strongly agree"),
    _ladder("very dissatisfied|very unsatisfied,dissatisfied|unsatisfied,neutral,satisfied,very satisfied"),
    _ladder("terrible|very poor|very bad,poor|bad,fair|average|ok|okay,good,excellent|very good"),
    _ladder("did not like it,it was ok,liked it,really liked it,it was amazing"),
)
_FIVE_GRADES = _ladder("poor,fair,good,very good,excellent")


def _plain(cell: str) -> str:
    return re.sub(r"[\s_]+", " ", cell.replace("\ufe0f", "")).strip().casefold()


class Verdicts:
    """Reads one column, whose first cells are `head`. Words count only where most cells are such words."""

    def __init__(self, head: Iterable[str]) -> None:
        cells = [_plain(cell) for cell in head if cell]
        ladders = (_FIVE_GRADES,) if {"very good", "excellent"} <= set(cells) else _LADDERS
        best = max(ladders, key=lambda ladder: sum(cell in ladder for cell in cells))
        self.words = best if 2 * sum(cell in best for cell in cells) > len(cells) else {}
        self._seen = set(cells)
        self._out_of: str | None = None

    def legend(self) -> str:
        """What the words that occur stand for."""
        return ", ".join(f"{word} = {value:g}" for word, value in self.words.items() if word in self._seen)

    def parse(self, cell: str) -> float | None:
        text = _plain(cell)
        if text in self.words:
            return self.words[text]
        if text and (signs := _SIGNS.fullmatch(text.replace(" ", ""))):
            return len(signs[1]) + 0.5 * len(signs[2])
        if not (worded := _WORDED.fullmatch(text)):
            return None
        self._out_of = self._out_of or worded[2]
        if worded[2] not in (None, self._out_of):
            raise InvalidValue(
                f"the rating {quoted(cell.strip())} is not out of {self._out_of} like the rest"
            )
        value = parse_number(worded[1], ".,")
        return None if worded[2] and value and value > int(worded[2]) else value
