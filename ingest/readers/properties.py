"""An item file's other columns as properties, each typed by all of its values."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress

from ingest.fields import InvalidValue, Property, clean_property, quoted
from ingest.readers.names import is_key, words
from ingest.readers.numbers import parse_number
from ingest.readers.times import MISSING

TRUTH = dict.fromkeys(("true", "yes", "y", "t", "ja", "wahr", "oui", "vrai", "sí", "是"), True)
TRUTH |= dict.fromkeys(("false", "no", "n", "f", "nein", "falsch", "non", "faux", "否"), False)

_CURRENCY = (
    r"(?:[A-Z]{0,2}\$|[€£¥￥₹₽₩₺₪₫฿元円]|zł|Kč|kr\.?|Rs\.?|Fr\.?"
    r"|USD|EUR|GBP|CHF|JPY|CNY|RMB|CAD|AUD|NZD|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|RUB|KRW|ZAR|TRY)"
)
_MONEY = re.compile(
    rf"([-−]?)\s*(?:({_CURRENCY})\s*)?([-−]?[\d.,'’ \xa0\u202f]*\d)(?:[.,]-+)?\s*({_CURRENCY})?"
)
_THOUSANDS_OR_DECIMALS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_NO_QUANTITY = re.compile(r"0\d+|\+\d{7,}|\d{16,}")
_PRICE = re.compile(r"price|cost|msrp|preis|prix|precio|价格")
_FLAG = re.compile(r"(?:is|has) .*|in ?stock|available|active|on sale|featured|adult")
_CODE = re.compile(r"\b(?:isbn|ean|upc|gtin|sku|zip|postcode|barcode|phone)\b")
# How pandas saves a column of Python lists or NumPy arrays.
_STRING = "'[^']*'|\"[^\"]*\""
_PRINTED_LIST = re.compile(rf"\[\s*(?:(?:{_STRING})[,\s]*)+\]")
_MOSTLY = 0.8


def written_list(cell: str) -> list[str] | None:
    """The texts of a flat list as JSON or Python writes it."""
    if not cell.lstrip("\0").startswith("["):
        return None
    with suppress(ValueError, RecursionError):
        listed = json.loads(cell.lstrip("\0"), parse_int=str, parse_float=str)
        if all(isinstance(text, str) for text in listed):
            return list(listed)
    return [text[1:-1] for text in re.findall(_STRING, cell)] if _PRINTED_LIST.fullmatch(cell) else None


def _digits(cell: str) -> str:
    """A sum of money without its currency. Any other text stays as it is."""
    money = _MONEY.fullmatch(cell)
    return money[1] + money[3].strip().replace("’", "'") if money else cell


def _is_amount(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def _shown_decimal(amounts: Iterable[str]) -> str | None:
    """The one decimal mark that a column shows, as `12,50` and `1.299,00` do."""
    clear = (text for text in amounts if not _THOUSANDS_OR_DECIMALS.fullmatch(text))
    marks = {
        last[1] for text in clear if (last := re.search(r"([.,])\d+$", text)) and text.count(last[1]) == 1
    }
    return marks.pop() if len(marks) == 1 else None


class PropertyColumn:
    """One column's type. `value` raises for a cell that does not have it."""

    def __init__(self, name: str, cells: Sequence[str], decimal: str | None) -> None:
        self.name, self._decimal = name, decimal
        filled = [cell for cell in cells if cell.lower() not in MISSING]
        distinct, said = dict.fromkeys(filled), words(name)
        self._truth = TRUTH | ({"1": True, "0": False} if _FLAG.fullmatch(said) else {})
        numbers = {cell for cell in distinct if _is_amount(_digits(cell))}
        codes = _CODE.search(said) or any(map(_NO_QUANTITY.fullmatch, numbers))
        price = _PRICE.search(said) and not is_key(name)
        truths = {cell.lower() for cell in distinct} & self._truth.keys()
        enough = max(_MOSTLY * len(filled), 1)
        # One letter alone says little: F is also a sex and a grade.
        if truths - {"f", "t"} and sum(cell.lower() in self._truth for cell in filled) >= enough:
            self._read = self._boolean
        elif numbers and (price or (not codes and sum(cell in numbers for cell in filled) >= enough)):
            self._read = self._number
            self._decimal = decimal or _shown_decimal(map(_digits, numbers))
        else:
            self._read = self._text
            self._barred = any("|" in cell for cell in distinct) and all(
                len(part) < 60 for cell in distinct for part in cell.split("|")
            )

    def value(self, cell: str) -> Property | None:
        return clean_property(self.name, self._read(cell)) if cell else None

    def _boolean(self, cell: str) -> Property | None:
        if cell.lower() in MISSING or cell.lower() in self._truth:
            return self._truth.get(cell.lower())
        raise InvalidValue(f"{quoted(cell)} in {quoted(self.name)} is not true or false like the rest")

    def _number(self, cell: str) -> Property | None:
        if cell.lower() in MISSING:
            return None
        text = _digits(cell).replace("−", "-")
        if not _is_amount(text):
            raise InvalidValue(f"{quoted(cell)} in {quoted(self.name)} is not a number like the rest")
        if not _THOUSANDS_OR_DECIMALS.fullmatch(text):
            return next((n for mark in ".," if (n := parse_number(text, mark)) is not None), None)
        point = re.search(r"(?<!R)\$|[£¥￥₹]|USD|GBP", cell) or ("." in text and text == cell)
        if not (self._decimal or point):
            raise InvalidValue(
                f"the mark in {quoted(cell)} in {quoted(self.name)} may stand for decimals or thousands, "
                "which --decimal ',' or --decimal '.' settles"
            )
        return parse_number(text, self._decimal or ".")

    def _text(self, cell: str) -> Property | None:
        if (listed := written_list(cell)) is not None:
            return listed
        if cell.startswith("\0"):
            raise InvalidValue(f"{quoted(self.name)} holds an object or a nested list")
        cell = unicodedata.normalize("NFC", cell)
        return None if cell == r"\N" else cell.split("|") if self._barred else cell
