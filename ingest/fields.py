"""What makes an id, a domain's name, a rating, a title or a tag valid, wherever it comes from."""

import math
import re
from collections.abc import Iterable

from models.errors import RankfillError

DEFAULT_DOMAIN = "default"
MAX_ID_LENGTH = 512
MAX_DOMAIN_LENGTH = 64
MAX_TITLE_LENGTH = 4096
MAX_TAG_LENGTH = 512
MAX_TAGS = 1000
MAX_RATING = 1e6
EARLIEST_TIME = -2_208_988_800  # 1900-01-01
LATEST_TIME = 7_258_118_400  # 2200-01-01

_DOMAIN = re.compile(rf"[A-Za-z0-9_-]{{1,{MAX_DOMAIN_LENGTH}}}")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class InvalidValue(RankfillError):
    """A value that cannot be stored. `row` is its index in a batch, when it came in one."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


def quoted(value: object, limit: int = 60) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "…")


def storable(text: str) -> bool:
    """False for text that no row can hold, and that PostgreSQL would refuse even to look for."""
    return not _UNSTORABLE.search(text)


def is_domain(name: str) -> bool:
    return bool(_DOMAIN.fullmatch(name))


def clean_domain(name: str) -> str:
    if not is_domain(name):
        raise InvalidValue(
            f"the domain {quoted(name)} must be 1 to {MAX_DOMAIN_LENGTH} letters, digits, '_' or '-'"
        )
    return name


def clean_text(text: str, what: str, limit: int) -> str:
    text = text.strip()
    if len(text) > limit:
        raise InvalidValue(f"the {what} {quoted(text)} is longer than {limit:,} characters")
    if not storable(text):
        raise InvalidValue(f"the {what} {quoted(text)} holds a NUL or a broken character")
    return text


def clean_id(text: str, what: str) -> str:
    """The id as stored. `what` is "user" or "item"."""
    text = clean_text(text, f"{what} id", MAX_ID_LENGTH)
    if not text:
        raise InvalidValue(f"the {what} id is empty")
    return text


def clean_title(title: str | None) -> str | None:
    return clean_text(title or "", "title", MAX_TITLE_LENGTH) or None


def clean_tags(tags: Iterable[str]) -> tuple[str, ...]:
    """The tags in their order, without blanks and repeats."""
    kept = tuple(dict.fromkeys(filter(None, (clean_text(tag, "tag", MAX_TAG_LENGTH) for tag in tags))))
    if len(kept) > MAX_TAGS:
        raise InvalidValue(f"an item can have {MAX_TAGS:,} tags, not {len(kept):,}")
    return kept


def clean_rating(rating: float) -> float:
    if not abs(rating) <= MAX_RATING:
        raise InvalidValue(f"the rating {quoted(rating)} is not a number within ±{MAX_RATING:,.0f}")
    return rating + 0.0


def clean_time(seconds: float | None) -> float:
    """Unix seconds, to the millisecond, or NaN for no time."""
    if seconds is None:
        return math.nan
    if not EARLIEST_TIME <= seconds < LATEST_TIME:
        raise InvalidValue(f"the time {quoted(seconds)} is not between the years 1900 and 2200")
    return round(seconds * 1000) / 1000
