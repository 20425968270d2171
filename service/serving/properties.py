"""The items' properties and tags as columns in memory, on which conditions are evaluated."""

import operator
from array import array
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ingest.fields import quoted
from service.serving.conditions import EQUALITIES, TAG, Condition, number
from service.serving.errors import Invalid

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
# Booleans have keys of their own, since to a dictionary true is 1.
_TRUE, _FALSE = b"true", b"false"
_BOOLEANS = {"true": _TRUE, "yes": _TRUE, "false": _FALSE, "no": _FALSE}
_NAMES_SHOWN = 100
_NONE = np.empty(0, np.int32)


def _key(value: Any) -> Hashable:
    if isinstance(value, bool):
        return _TRUE if value else _FALSE
    return tuple(value) if isinstance(value, list) else value


class _Values:
    """A property's distinct values, numbered. It only grows, so all states of a column share it."""

    def __init__(self) -> None:
        self.by_code: list[Any] = []
        self._codes: dict[Hashable, int] = {}
        self._lists: dict[str, list[int]] = {}

    def code(self, value: Any) -> int:
        key = _key(value)
        if (code := self._codes.get(key)) is None:
            code = self._codes[key] = len(self.by_code)
            self.by_code.append(key if isinstance(key, tuple) else value)
            for text in key if isinstance(key, tuple) else ():
                self._lists.setdefault(text, []).append(code)
        return code

    def holding(self, key: Any) -> list[int]:
        """The codes of this value, and of the lists that it is in."""
        return [*self._lists.get(key, ()), *([self._codes[key]] if key in self._codes else ())]


@dataclass(frozen=True, eq=False)
class Column:
    """The `positions` of the items that have a property, ascending, and their values' `codes`.

    It is sparse, since a catalogue may have thousands of properties that few items share.
    """

    positions: np.ndarray = field(default_factory=_NONE.copy)
    codes: np.ndarray = field(default_factory=_NONE.copy)
    #: By code, and NaN for a value that is no number.
    numbers: np.ndarray = field(default_factory=lambda: np.empty(0))
    values: _Values = field(default_factory=_Values)

    def _find(self, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places of some items, and which of them have the property at all."""
        places = self.positions.searchsorted(items.astype(np.int32, copy=False))
        if not len(self.positions):
            return places, np.zeros(len(items), bool)
        return places, self.positions.take(places, mode="clip") == items

    def of(self, items: np.ndarray) -> list[Any]:
        """Each item's value, or None."""
        places, found = self._find(items)
        codes, by_code = iter(self.codes[places[found]].tolist()), self.values.by_code
        return [by_code[next(codes)] if has else None for has in found.tolist()]

    def keys_of(self, items: np.ndarray) -> list[tuple[Hashable, ...]]:
        """Each item's values, as `having` takes them: none, one, or those of a list."""
        return [() if own is None else own if type(own) is tuple else (_key(own),) for own in self.of(items)]

    def having(self, keys: Iterable[Hashable]) -> np.ndarray:
        """The items with any of these values."""
        table = np.zeros(len(self.numbers), bool)
        table[[code for key in keys for code in self.values.holding(key) if code < len(table)]] = True
        return self.where(table)

    def where(self, by_code: np.ndarray) -> np.ndarray:
        return self.positions.compress(by_code.take(self.codes))

    @cached_property
    def numeric(self) -> int:
        """How many of the items have a number."""
        return len(self.where(~np.isnan(self.numbers)))

    def replaced(self, changed: np.ndarray, positions: np.ndarray, codes: np.ndarray) -> "Column":
        """With these entries in place of those of the `changed` items, which ascend."""
        places, found = self._find(changed)
        order, places = positions.argsort(), places[found]
        positions, codes = positions[order], codes[order]
        if np.array_equal(self.positions[places], positions) and np.array_equal(self.codes[places], codes):
            return self
        kept = np.delete(self.positions, places)
        at, added = kept.searchsorted(positions), self.values.by_code[len(self.numbers) :]
        return Column(
            np.insert(kept, at, positions),
            np.insert(np.delete(self.codes, places), at, codes),
            np.append(self.numbers, [own if type(own) in (int, float) else np.nan for own in added]),
            self.values,
        )


class Properties:
    """The columns by name, with the tags under `tag`. Never changed: `Edits` make the next."""

    def __init__(self, columns: Mapping[str, Column] | None = None) -> None:
        self.columns = columns or {TAG: Column()}

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise Invalid(f"No item has the property {quoted(name)}. {self.choice()}")
        return self.columns[name]

    def choice(self) -> str:
        names = sorted(self.columns)
        more = f", and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
        return f"The names are: {', '.join(names[:_NAMES_SHOWN])}{more}."

    def meeting(self, condition: Condition, size: int) -> np.ndarray:
        """A mask of the items that meet a condition. One that lacks the property meets only `!=`."""
        column, negated = self.column(condition.name), condition.operator == "!="
        find = self._equal if condition.operator in EQUALITIES else self._ordered
        mask = np.full(size, negated)
        mask[find(column, condition)] = not negated
        return mask

    def _equal(self, column: Column, condition: Condition) -> np.ndarray:
        name, keys = quoted(condition.name), list[Hashable]()
        for text in condition.values:
            amount, truth = number(text), _BOOLEANS.get(text.lower())
            if amount is None and 0 < column.numeric == len(column.codes):
                raise Invalid(f"The property {name} holds numbers, so it cannot equal {quoted(text)}.")
            keys += [key for key in (text, amount, truth) if key is not None]
        found = column.having(keys)
        meant = _TRUE in keys or _FALSE in keys
        if not (len(found) or meant) and 0 < len(column.codes) == len(column.having([_TRUE, _FALSE])):
            raise Invalid(f"The property {name} is true or false, never {quoted(condition.values[0])}.")
        return found

    def _ordered(self, column: Column, condition: Condition) -> np.ndarray:
        name, sign, (text,) = condition
        if not column.numeric:
            raise Invalid(
                f"{quoted(name)} holds no numbers, so it takes = or !=, not {sign}. {self.choice()}"
            )
        if (amount := number(text)) is None:
            raise Invalid(
                f"{quoted(name + sign)} must be followed by a number, such as 12.5, not {quoted(text)}."
            )
        return column.where(_ORDERS[sign](column.numbers, amount))


class Edits:
    """New properties for some items, which replace all that they had."""

    def __init__(self, before: Properties) -> None:
        self._columns = dict(before.columns)
        self._entries: dict[str, tuple[array, array, _Values]] = {}

    def add(self, position: int, name: str, value: Any) -> None:
        if name not in self._entries:
            self._entries[name] = array("i"), array("i"), self._columns.setdefault(name, Column()).values
        positions, codes, values = self._entries[name]
        positions.append(position)
        codes.append(values.code(value))

    def applied(self, changed: np.ndarray) -> Properties:
        """`changed` holds the items' positions, ascending, also of those that have no property now."""
        columns = {}
        for name, column in self._columns.items():
            entries = map(np.asarray, self._entries.get(name, (_NONE, _NONE))[:2])
            column = column.replaced(changed, *entries)
            if len(column.codes) or name == TAG:
                columns[name] = column
        return Properties(columns)
