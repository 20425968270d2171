"""`rankfill complete`."""

from pathlib import Path
from typing import Annotated

import typer

from ingest.options import parse_separator
from models.options import METHODS
from service.cli import console
from service.cli.options import Json, Rank, Seed, Set, fit_options
from service.cli.reading import Decimal, Encoding, Separator

_METHODS = ", ".join(name for name in METHODS if name != "bias")


def complete(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A .npy file with NaN, a CSV file with empty cells, or an image."
        ),
    ],
    out: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="A .npy, .csv or .tsv file, or an image.")
    ],
    mask: Annotated[
        Path | None,
        typer.Option("--mask", metavar="FILE", help="White, or not 0, where an entry is missing."),
    ] = None,
    method: Annotated[str, typer.Option("--method", metavar="M", help=f"One of: {_METHODS}.")] = "auto",
    rank: Rank = None,
    assignments: Set = None,
    seed: Seed = 0,
    refit: Annotated[
        bool, typer.Option("--refit/--no-refit", help="Refit noiseless data exactly, at the rank found.")
    ] = True,
    denoise: Annotated[
        bool, typer.Option("--denoise", help="Replace the observed entries too, by the low-rank matrix.")
    ] = False,
    header: Annotated[
        bool | None, typer.Option("--header/--no-header", help="Whether a CSV file's first row holds names.")
    ] = None,
    labels: Annotated[
        bool | None, typer.Option("--labels/--no-labels", help="Whether its first column holds names.")
    ] = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    as_json: Json = False,
) -> None:
    """Fill the gaps of a matrix or an image."""
    options = fit_options(method, None, rank, assignments, seed)

    import numpy as np

    from ingest.grids.files import read_source, writing
    from models.completion.tables import complete as recovery

    recovery.check(options)
    between = None if separator is None else parse_separator(separator)
    source = read_source(
        file, mask, header=header, labels=labels, encoding=encoding, separator=between, decimal=decimal
    )
    gaps, layout = int(np.isnan(source.values).sum()), source.layout
    names = [kind for kind, own in (("column", layout.header), ("row", layout.labels)) if own is not None]
    with writing(out, source) as write, console.progress() as progress:
        size, named = " × ".join(map(str, source.values.shape)), " and ".join(names)
        console.note(f"Read {size} entries with {gaps:,} gaps" + (f", and {named} names." if names else "."))
        result = recovery.complete(
            source.values,
            method,
            rank=rank,
            parameters=options.parameters,
            refit=refit,
            seed=seed,
            progress=progress,
        )
        write(result.low_rank if denoise else result.matrix)
    if as_json:
        console.print_json(result.summary())
        return
    work = f"{result.iterations:,} iterations and {result.seconds:.1f} s"
    console.say(f"Wrote {out}: rank {result.rank}, by {method} in {work}.")
    if result.refit:
        console.say("The data is noiseless: a matrix of this rank fits every observed entry.")
