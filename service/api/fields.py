"""Fields that take values as the rating store does, and refuse the rest with a reason."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, TypeVar

from marshmallow import ValidationError, fields

from ingest import fields as rules

T = TypeVar("T")

_DIGITS = re.compile(r"-?[0-9]{1,18}")


def _checked(clean: Callable[..., T], *arguments: Any) -> T:
    try:
        return clean(*arguments)
    except rules.InvalidValue as error:
        text = str(error)
        raise ValidationError(f"{text[0].upper()}{text[1:]}.") from None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


class Id(fields.Field):
    """A user's or an item's id. The number 7 and the string "7" are the same one."""

    def __init__(self, what: str, example: str, **options: Any) -> None:
        schema = {"type": ["string", "integer"], "minLength": 1, "maxLength": rules.MAX_ID_LENGTH}
        super().__init__(metadata=schema | {"example": example}, **options)
        self._what = what

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> str:
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, str | int):
            raise ValidationError("An id is a string or a whole number.")
        return _checked(rules.clean_id, str(value), self._what)


class Text(fields.String):
    """Text less surrounding space, which every database can hold."""

    def __init__(self, what: str, limit: int, **options: Any) -> None:
        super().__init__(metadata={"maxLength": limit} | options.pop("metadata", {}), **options)
        self._what, self._limit = what, limit

    def _deserialize(self, value: Any, *arguments: Any, **options: Any) -> str:
        text = super()._deserialize(value, *arguments, **options)
        return _checked(rules.clean_text, text, self._what, self._limit)


class Domain(fields.String):
    def __init__(self, meaning: str = "By default `default`, else the only domain.", **options: Any) -> None:
        pattern = f"^[A-Za-z0-9_-]{{1,{rules.MAX_DOMAIN_LENGTH}}}$"
        super().__init__(metadata={"pattern": pattern, "description": meaning}, **options)

    def _deserialize(self, value: Any, *arguments: Any, **options: Any) -> str:
        return _checked(rules.clean_domain, super()._deserialize(value, *arguments, **options))


class Rating(fields.Float):
    def __init__(self) -> None:
        super().__init__(required=True, metadata={"description": "Within the domain's scale.", "example": 5})

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> float:
        if not _is_number(value):
            raise ValidationError("A rating is a number.")
        return _checked(rules.clean_rating, value)


class Time(fields.Field):
    """Unix seconds, from a number or from ISO 8601."""

    def __init__(self, use: str) -> None:
        meaning = f"ISO 8601, in UTC if it has no offset, or Unix seconds. {use}"
        schema = {"type": ["string", "number"], "description": meaning}
        super().__init__(load_default=None, metadata=schema | {"example": "2024-05-01T18:30:00Z"})

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> float:
        if not _is_number(value):
            try:
                moment = datetime.fromisoformat(value)
                value = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
            except (TypeError, ValueError, OverflowError):
                raise ValidationError("A time is ISO 8601 text or a number of Unix seconds.") from None
        return _checked(rules.clean_time, value)


def iso(seconds: float | None) -> str | None:
    """A time as replies give it."""
    if seconds is None:
        return None
    precision = "milliseconds" if seconds % 1 else "seconds"
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec=precision).replace("+00:00", "Z")


class Quantity(fields.Float):
    def __init__(self) -> None:
        schema = {"description": "By default 1.", "exclusiveMinimum": 0, "maximum": rules.MAX_QUANTITY}
        super().__init__(load_default=None, metadata=schema)

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> float:
        if not _is_number(value):
            raise ValidationError("A quantity is a number.")
        return _checked(rules.clean_quantity, value)


class Properties(fields.Dict):
    def __init__(self) -> None:
        meaning = "Each is text, a number, a boolean or a list of texts. `null` removes one."
        super().__init__(metadata={"description": meaning, "example": {"price": 12.5, "in_stock": True}})

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise ValidationError("Give a JSON object of names and values.")
        return _checked(rules.clean_properties, value)


class Flag(fields.Boolean):
    """A JSON boolean. Marshmallow's own would take "no" and 0 as well."""

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> bool:
        if not isinstance(value, bool):
            raise ValidationError("Give true or false.")
        return value


class Count(fields.Integer):
    """Plain digits in a query string. `int` would take "1_0" and the digits of other scripts as well."""

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> int:
        if not _DIGITS.fullmatch(value):
            raise ValidationError("Give a whole number.")
        return int(value)


class Batch(fields.List):
    """A list whose length is checked before its rows are, so that an oversized one is refused quickly."""

    def __init__(self, row: fields.Field, limit: int, **options: Any) -> None:
        super().__init__(row, metadata={"maxItems": limit} | options.pop("metadata", {}), **options)
        self._limit = limit

    def _deserialize(self, value: Any, *arguments: Any, **options: Any) -> list[Any]:
        if isinstance(value, list) and len(value) > self._limit:
            raise ValidationError(f"Send at most {self._limit:,} at a time, not {len(value):,}.")
        return super()._deserialize(value, *arguments, **options)
