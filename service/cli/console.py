"""What commands print: results to standard output, progress and warnings to standard error.

Ids, titles and file names come from users, so no text is read as markup and control characters are shown,
never sent to the terminal.
"""

import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.text import Text

from models.options import Progress

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_UNLIMITED = 10_000


def plain(text: object) -> str:
    """The text with control characters, other than tabs and line feeds, written as escapes."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], str(text))


def say(text: str = "", style: str = "") -> None:
    """A line of a command's result. It is never wrapped, so that it can be copied or searched."""
    out.print(Text(plain(text), style), soft_wrap=True)


def note(text: str = "", style: str = "") -> None:
    """A line about the work, on standard error."""
    err.print(Text(plain(text), style), soft_wrap=True)


def warn(text: str) -> None:
    err.print(Text.assemble(("Warning: ", "bold yellow"), plain(text)), soft_wrap=True)


def fail(text: str) -> None:
    err.print(Text.assemble(("Error: ", "bold red"), plain(text)), soft_wrap=True)


def print_json(document: Any) -> None:
    """One JSON document on standard output. NaN and infinity, which JSON lacks, become null."""
    sys.stdout.write(json.dumps(_portable(document), indent=2, allow_nan=False) + "\n")
    sys.stdout.flush()


def _portable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _portable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_portable(item) for item in value]
    if hasattr(value, "tolist"):
        return _portable(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def cell(value: object) -> str:
    """A value as people read it: counts with separators, four decimals, and a dash for none."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:.4f}"
    return plain(value).replace("\n", "\\n").replace("\t", " ")


def print_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str | None = None,
    right: Sequence[str] = (),
    console: Console = out,
) -> None:
    """A table of `cell`s. Columns of numbers, and those named in `right`, are aligned to the right."""
    from rich import box
    from rich.table import Table

    body = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        numbers = header in right or any(isinstance(row[index], int | float) for row in body)
        table.add_column(Text(plain(header)), justify="right" if numbers else "left", overflow="fold")
    for row in body:
        table.add_row(*(Text(cell(value)) for value in row))
    if title:
        console.print(Text(plain(title), "bold"), soft_wrap=True)
    if not console.is_terminal:
        # A file or a pipe has no width, and one row a line suits grep.
        table.width = console.measure(table, options=console.options.update_width(_UNLIMITED)).maximum
    console.print(table, crop=False)


@contextmanager
def progress() -> Iterator[Progress]:
    """A callback that draws the current stage as a bar, or logs its name if there is no terminal."""
    if not err.is_terminal:
        yield _stage_logger()
        return

    from rich import progress as bars

    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=err, transient=True, redirect_stdout=False) as display:
        current: dict[str, bars.TaskID] = {}

        def update(stage: str, done: int, total: int | None) -> None:
            if stage not in current:
                if current:
                    display.remove_task(current.popitem()[1])
                current[stage] = display.add_task(cell(stage), total=total)
            display.update(current[stage], completed=done, total=total)

        yield update


def _stage_logger() -> Progress:
    seen: set[str] = set()

    def update(stage: str, done: int, total: int | None) -> None:
        if stage not in seen:
            seen.add(stage)
            note(f"{stage}...")

    return update
