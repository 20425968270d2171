"""What makes an id, a domain's name, a rating, an event or an item's field valid, wherever it comes from."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from models.errors import RankfillError

DEFAULT_DOMAIN = "default"
MAX_ID_LENGTH = 512
MAX_DOMAIN_LENGTH = 64
MAX_TITLE_LENGTH = 4096
MAX_TAG_LENGTH = 512
MAX_TAGS = 1000
MAX_DESCRIPTION_LENGTH = 20_000
MAX_PROPERTIES = 100
MAX_PROPERTY_NAME_LENGTH = 128
MAX_PROPERTY_LENGTH = 4096
"""The characters of a property's text, or of all the texts in its list."""
MAX_PROPERTY_VALUES = 200
MAX_KIND_LENGTH = 64
MAX_QUANTITY = 1e12
MAX_RATING = 1e6
EARLIEST_TIME = -2_208_988_800  # 1900-01-01
LATEST_TIME = 7_258_118_400  # 2200-01-01

_DOMAIN = re.compile(rf"[A-Za-z0-9_-]{{1,{MAX_DOMAIN_LENGTH}}}")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_NOT_IN_NAMES = re.compile("[=<>!\0-\x1f]")

Property = str | int | float | bool | list[str]


class InvalidValue(RankfillError):
    """A value that cannot be stored. `row` is its index in a batch, when it came in one."""

    def __init__(self, message: str, row: int | None = None, batch: str = "ratings") -> None:
        super().__init__(message)
        self.row, self.batch = row, batch


@contextmanager
def blaming(batch: str, row: int) -> Iterator[None]:
    """Any `InvalidValue` in the block is about this row of a batch."""
    try:
        yield
    except InvalidValue as error:
        raise InvalidValue(str(error), row, batch) from None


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


def clean_kind(kind: str | None) -> str:
    """An event's kind in lower case, or `interaction` if there is none."""
    # `models.data.events` names the default too, but importing it would bring NumPy into every `--help`.
    return clean_text((kind or "").lower(), "kind", MAX_KIND_LENGTH) or "interaction"


def clean_quantity(quantity: float | None) -> float:
    if quantity is None:
        return 1.0
    if not 0 < quantity <= MAX_QUANTITY:
        raise InvalidValue(
            f"the quantity {quoted(quantity)} is not a number above 0 and at most {MAX_QUANTITY:,.0f}"
        )
    return float(quantity)


def clean_event_id(text: str | None) -> str | None:
    return clean_text(text or "", "event id", MAX_ID_LENGTH) or None


def clean_description(description: str | None) -> str | None:
    return clean_text(description or "", "description", MAX_DESCRIPTION_LENGTH) or None


def clean_property_name(name: str) -> str:
    """A name that a condition such as `price<50` can hold."""
    name = clean_text(name, "property name", MAX_PROPERTY_NAME_LENGTH)
    if not name or _NOT_IN_NAMES.search(name):
        raise InvalidValue(f"the property name {quoted(name)} must be text without '=', '<', '>' or '!'")
    if name == "tag":
        raise InvalidValue("no property can be named 'tag', which in a condition means the item's tags")
    return name


def clean_property(name: str, value: object) -> Property | None:
    """One property's value as stored. A whole number is an `int`, so that 12.0 and 12 are the same."""
    if value is None or isinstance(value, bool):
        return value
    what = f"value of {quoted(name)},"
    if isinstance(value, str):
        return clean_text(value, what, MAX_PROPERTY_LENGTH)
    if isinstance(value, int | float):
        if not abs(value) < 1e300:
            raise InvalidValue(f"the {what} {quoted(value)} is not a number within ±1e300")
        return int(value) if abs(value) < 2**53 and value == int(value) else float(value)
    if not isinstance(value, list | tuple) or not all(isinstance(text, str) for text in value):
        raise InvalidValue(
            f"the property {quoted(name)} must be text, a number, a boolean or a list of texts"
        )
    texts = list(dict.fromkeys(filter(None, (clean_text(text, what, MAX_PROPERTY_LENGTH) for text in value))))
    if len(texts) > MAX_PROPERTY_VALUES or sum(map(len, texts)) > MAX_PROPERTY_LENGTH:
        raise InvalidValue(
            f"the property {quoted(name)} can list {MAX_PROPERTY_VALUES} texts, "
            f"of {MAX_PROPERTY_LENGTH:,} characters in all"
        )
    return texts


def clean_properties(properties: Mapping[str, object]) -> dict[str, Property | None]:
    """The properties to set. None stays, and means that the stored one is removed."""
    cleaned = {clean_property_name(name): clean_property(name, value) for name, value in properties.items()}
    check_property_count(sum(value is not None for value in cleaned.values()))
    return cleaned


def check_property_count(count: int) -> None:
    if count > MAX_PROPERTIES:
        raise InvalidValue(f"an item can have {MAX_PROPERTIES} properties, not {count:,}")
