"""A merchant's rules as they are written: `price<50`, `2:brand=Acme` and `brand:2`."""

import re
from typing import NamedTuple

from ingest.fields import quoted
from service.serving.errors import Invalid

TAG = "tag"
MAX_BOOST = 1e6
EQUALITIES = ("=", "!=")

_CONDITION = re.compile(r"([^=<>!]+)(<=|>=|!=|=|<|>)(.*)", re.DOTALL)
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_BAR = re.compile(r"(?<!\\)\|")


class Condition(NamedTuple):
    """`values` are alternatives. An order has one, which is a number."""

    name: str
    operator: str
    values: tuple[str, ...]


class Boost(NamedTuple):
    factor: float
    condition: Condition


class Cap(NamedTuple):
    """A page holds at most `most` items with any one value of a property."""

    name: str
    most: int


def number(text: str) -> float | None:
    """Unlike `float`, this takes neither "nan" nor "1_0"."""
    return float(text) if _NUMBER.fullmatch(text) else None


def parse_condition(text: str) -> Condition:
    found = _CONDITION.fullmatch(text.strip())
    if found is None:
        raise Invalid(
            f"The condition {quoted(text)} must be a name, one of = != < <= > >=, and a value: price<50."
        )
    name, operator, value = (part.strip() for part in found.groups())
    values = _BAR.split(value) if operator in EQUALITIES else [value]
    return Condition(name, operator, tuple(own.strip().replace("\\|", "|") for own in values))


def parse_boost(text: str) -> Boost:
    given, colon, condition = text.partition(":")
    factor = number(given.strip())
    if not colon or factor is None or not 1 / MAX_BOOST <= factor <= MAX_BOOST:
        raise Invalid(
            f"The boost {quoted(text)} must be a factor from {1 / MAX_BOOST:f} to {MAX_BOOST:,.0f}, "
            "a colon and a condition: 2:brand=Acme."
        )
    return Boost(factor, parse_condition(condition))


def parse_cap(text: str) -> Cap:
    name, _, most = (part.strip() for part in text.rpartition(":"))
    if not (name and re.fullmatch("[0-9]{1,9}", most) and int(most)):
        raise Invalid(
            f"max_per must be a name, a colon and a count from 1, as in brand:2, not {quoted(text)}."
        )
    return Cap(name, int(most))
