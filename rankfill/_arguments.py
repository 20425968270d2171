"""Python's values as the readers and the recommender take them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from numbers import Real
from typing import Any, TypeAlias, TypedDict

import pandas as pd

from ingest.fields import InvalidValue, clean_id, clean_time, quoted
from ingest.options import ReadOptions, parse_columns, parse_item_columns, parse_scales, parse_separator
from ingest.readers import names
from ingest.readers.binary import as_text
from models.errors import UsageError
from service.serving.query import Query
from service.settings import load_settings

Id = str | int
Texts = str | Iterable[str] | None
Rows: TypeAlias = pd.DataFrame | Iterable[Any]


class Rules(TypedDict, total=False):
    """The parameters that every list takes. `Model` describes them."""

    offset: int
    seen: str
    tag: Texts
    filter: Texts
    boost: Texts
    max_per: Texts
    fields: Texts
    exclude: Id | Iterable[Id] | None


def several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def texts(values: Any) -> tuple[str, ...]:
    given = () if values is None else values if several(values) else [values]
    return tuple(filter(None, (as_text(value).strip() for value in given)))


def an_id(value: Any, what: str) -> str:
    """As a file's cell would be read, so 196, 196.0 and "196" are one id."""
    try:
        if several(value):
            raise InvalidValue(f"give one {what} id, not a {type(value).__name__}")
        return clean_id("" if pd.isna(value) else as_text(value), what)
    except InvalidValue as error:
        raise UsageError(f"Check the {what}: {error}.") from None


def _refuse_unknown(given: Mapping[str, Any], valid: Iterable[str]) -> None:
    if unknown := given.keys() - set(valid):
        raise TypeError(
            f"There is no argument {quoted(min(unknown))}. Choose from: {', '.join(sorted(valid))}."
        )


def query(
    n: int | None, rules: Rules, domain: Texts = None, order: str = "best", explain: bool = False
) -> Query:
    _refuse_unknown(rules, Rules.__annotations__)
    return Query(
        n,
        rules.get("offset", 0),
        texts(domain),
        texts(rules.get("tag")),
        texts(rules.get("exclude")),
        order=order,
        explain=explain,
        seen=rules.get("seen"),
        filters=texts(rules.get("filter")),
        boosts=texts(rules.get("boost")),
        max_per=texts(rules.get("max_per")),
        fields=texts(rules.get("fields")),
    )


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    same = {field.name for field in fields(ReadOptions)} - {"items", "scales", "events", "sample"}
    _refuse_unknown(given, same | {"scale", "kind"})
    options = {name: own for name, own in given.items() if own is not None}
    options.setdefault("data_dir", load_settings().data_dir)
    for name, parse in (
        ("columns", parse_columns),
        ("item_columns", parse_item_columns),
        ("separator", parse_separator),
    ):
        if isinstance(options.get(name), str):
            options[name] = parse(options[name])
    scale = options.pop("scale", {})
    scales = [
        f"{domain}=" * bool(domain) + ":".join(texts(bounds))
        for domain, bounds in (scale if isinstance(scale, Mapping) else {"": scale}).items()
    ]
    options |= {"no_rating": texts(options.get("no_rating")), "events": options.pop("kind", None)}
    return ReadOptions(scales=parse_scales(scales), **options)


def frame_of(rows: Rows, roles: Sequence[str]) -> pd.DataFrame:
    """Rows may also be dictionaries, tuples in the order of `roles`, or bare values of the first role."""
    if isinstance(rows, pd.DataFrame):
        return rows
    listed = list(rows) if several(rows) else [rows]
    named = [
        row if isinstance(row, Mapping) else dict(zip(roles, row if several(row) else [row], strict=False))
        for row in listed
    ]
    # As objects, or a gap in a column would turn its whole numbers into floats.
    return pd.DataFrame(named, dtype=object) if named else pd.DataFrame(columns=list(roles))


def records(frame: pd.DataFrame, needed: Sequence[str], optional: Sequence[str]) -> list[dict[str, Any]]:
    """Rows as the API takes them. Columns may have any of the names that `fit` knows, such as `userId`."""
    header = list(map(str, frame.columns))
    places = {role: own[0] for role, own in names.candidates(header, [*needed, *optional]).items()}
    places |= {role: header.index(role) for role in (*needed, *optional) if role in header}
    if missing := [role for role in needed if role not in places]:
        raise UsageError(f"There is no column {missing[0]!r} among {', '.join(header)}. Rename one.")
    columns = {role: [_cell(role, own) for own in frame.iloc[:, at].tolist()] for role, at in places.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _cell(role: str, value: Any) -> Any:
    if role in ("user", "item"):
        return an_id(value, role)
    if pd.isna(value) and role != "rating":
        return None
    try:
        if role == "time":
            return clean_time(float(value) if isinstance(value, Real) else pd.Timestamp(value).timestamp())
        return float(value) if role == "rating" else as_text(value)
    except (InvalidValue, TypeError, ValueError):
        wanted = "a date, ISO 8601 text or Unix seconds" if role == "time" else "a number"
        raise UsageError(f"A {role} is {wanted}, not {quoted(value)}.") from None
