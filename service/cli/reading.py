"""The options of every command that reads ratings, events or items from files."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ingest.options import ReadOptions, parse_columns, parse_item_columns, parse_scales, parse_separator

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
        "--items",
        metavar="[DOMAIN=]PATH",
        help="A file of items with titles, tags and properties. Repeatable.",
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="LIST",
        help="The columns in order, as in item,user,rating,time, with - for one to skip; "
        "or by name, as in user=reviewer,rating=overall. Events also have kind, quantity and id.",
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
Events = Annotated[
    str | None,
    typer.Option(
        "--events", metavar="[KIND]", help="The rows are events; KIND, such as view, is for those with none."
    ),
]
User = Annotated[
    str | None, typer.Option("--user", metavar="ID", help="The file is this one person's export.")
]
Wide = Annotated[
    str | None,
    typer.Option("--wide", metavar="users|items", help="The file is a matrix, and its rows are these."),
]
TidyIds = Annotated[
    bool, typer.Option("--tidy-ids", help="Read the id 101.0 as 101, and a no-break space as a plain one.")
]
ItemColumns = Annotated[
    str | None,
    typer.Option("--item-columns", metavar="LIST", help="An item file's columns, as in item=id,title=label."),
]


class Command(TyperCommand):
    """Lets `--events` stand without its KIND, which Typer's options cannot."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        following = zip(args[:end], [*args[1:], "-"], strict=False)
        own = [
            "--events=" if word == "--events" and not _is_kind(after) else word for word, after in following
        ]
        return super().parse_args(ctx, own + args[end:])


def _is_kind(word: str) -> bool:
    """A KIND is a plain word, where a SOURCE is a path or a data set."""
    return bool(re.fullmatch(r"(?!ml-\w|sample$)\w[\w -]{0,63}", word)) and not Path(word).exists()


def read_options(
    *,
    items: Items = None,
    columns: Columns = None,
    scale: Scales = None,
    skip_bad: SkipBad = False,
    no_rating: NoRating = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
    events: Events = None,
    user: User = None,
    wide: Wide = None,
    tidy_ids: TidyIds = False,
    item_columns: ItemColumns = None,
) -> ReadOptions:
    """The options as the reader takes them."""
    from service.settings import load_settings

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
        events=events,
        user=user,
        wide=wide and wide.lower(),
        tidy_ids=tidy_ids,
        item_columns={} if item_columns is None else parse_item_columns(item_columns),
        data_dir=load_settings().data_dir,
    )


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of `read_options`, in place of its parameter `options`."""
    flags = inspect.signature(read_options).parameters

    @functools.wraps(command)
    def run(**given: Any) -> None:
        options = read_options(**{name: given.pop(name) for name in flags})
        command(**given, options=options)

    parameters = list(inspect.signature(command).parameters.values())
    at = [parameter.name for parameter in parameters].index("options")
    parameters[at : at + 1] = flags.values()
    # Typer reads a command's flags from its signature.
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run
