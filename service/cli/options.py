"""Options that several commands share. Use them as annotations: `rank: Rank = None`."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from models.errors import UsageError
from models.options import METHODS, Options

METHOD_HELP = f"One of: {', '.join(METHODS)}."

Method = Annotated[str, typer.Option("--method", metavar="M", help=METHOD_HELP)]
Refine = Annotated[
    bool | None,
    typer.Option(
        "--refine/--no-refine",
        help="Average over the factors' posterior. By default only auto does.",
        show_default=False,
    ),
]
Rank = Annotated[int | None, typer.Option("--rank", metavar="R", help="Fix the rank instead of finding it.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set one of the method's own parameters. Repeatable."),
]
Seed = Annotated[int, typer.Option("--seed", metavar="N", help="Equal data and seeds give equal models.")]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Fit on the Dask cluster at this address."),
]
TextModel = Annotated[
    str | None,
    typer.Option(
        "--text-model",
        metavar="NAME|PATH",
        help="Compare the items' text with this sentence encoder, from the Hugging Face hub or a folder.",
        callback=lambda name: str(Path(name).resolve()) if name and Path(name).is_dir() else name,
    ),
]
"""A folder is kept by its whole path, since the nightly job may start somewhere else."""
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON document.")]


def parse_parameters(assignments: Iterable[str] | None) -> dict[str, float]:
    """The values of `--set NAME=VALUE`. Whether a method knows the name is the method's to say."""
    parameters = {}
    for assignment in assignments or ():
        name, _, text = assignment.partition("=")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not name.strip() or not math.isfinite(value):
            raise UsageError(f"--set takes NAME=VALUE with a finite number as the value, not {assignment!r}.")
        parameters[name.strip()] = value
    return parameters


def fit_options(
    method: str,
    refine: bool | None,
    rank: int | None,
    assignments: Iterable[str] | None,
    seed: int,
    text_model: str | None = None,
) -> Options:
    return Options(method, refine, rank, parse_parameters(assignments), seed, text_model)
