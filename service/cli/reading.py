"""The options of every command that reads rating files."""

from pathlib import Path
from typing import Annotated

import typer

from ingest.options import ReadOptions, parse_columns, parse_scales, parse_separator

Sources = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="SOURCE",
        show_default=False,
        help="A file, archive or folder; DOMAIN=PATH; - for standard input; or a data set: sample, ml-100k, "
        "ml-1m, ml-latest-small, ml-10m, ml-20m, ml-25m, ml-32m.",
    ),
]
Items = Annotated[
    list[str] | None,
    typer.Option(
        "--items", metavar="[DOMAIN=]PATH", help="A file of items with titles and tags. Repeatable."
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="LIST",
        help="The columns in order, as in item,user,rating,time, with - for one to skip; "
        "or by name, as in user=reviewer,rating=overall.",
    ),
]
Scales = Annotated[
    list[str] | None,
    typer.Option(
        "--scale",
        metavar="[DOMAIN=]LO:HI",
        help="The lowest and highest rating; any outside is refused. Inferred if left out. Repeatable.",
    ),
]
SkipBad = Annotated[bool, typer.Option("--skip-bad", help="Leave out bad rows instead of stopping.")]
NoRating = Annotated[
    list[str] | None,
    typer.Option("--no-rating", metavar="VALUE", help="A value that means no rating, such as 0. Repeatable."),
]
Encoding = Annotated[
    str | None, typer.Option("--encoding", metavar="NAME", help="The text's encoding, such as cp1251.")
]
Separator = Annotated[
    str | None,
    typer.Option("--separator", metavar="TEXT", help="What stands between cells: tab, spaces or any text."),
]
Decimal = Annotated[
    str | None, typer.Option("--decimal", metavar="MARK", help="The decimal mark in a rating such as 1,234.")
]
DateOrder = Annotated[
    str | None,
    typer.Option("--date-order", metavar="dmy|mdy|ymd", help="How to read a date such as 03/04/2024."),
]
Sheet = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of an xlsx workbook.")]


def read_options(
    *,
    items: list[str] | None = None,
    columns: str | None = None,
    scale: list[str] | None = None,
    skip_bad: bool = False,
    no_rating: list[str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    data_dir: Path | None = None,
) -> ReadOptions:
    """The options as the reader takes them. `data_dir` is the setting of that name unless it is given."""
    if data_dir is None:
        from service.settings import load_settings

        data_dir = load_settings().data_dir
    return ReadOptions(
        items=tuple(items or ()),
        columns={} if columns is None else parse_columns(columns),
        scales=parse_scales(scale or []),
        skip_bad=skip_bad,
        no_rating=tuple(no_rating or ()),
        encoding=encoding,
        separator=None if separator is None else parse_separator(separator),
        decimal=decimal,
        date_order=date_order and date_order.lower(),
        sheet=sheet,
        data_dir=data_dir,
    )
