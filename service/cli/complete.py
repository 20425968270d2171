"""`rankfill complete`."""

from pathlib import Path
from typing import Annotated

import typer

from ingest.options import parse_separator
from models.errors import UsageError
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
    standardize: Annotated[
        bool | None,
        typer.Option(
            "--standardize/--no-standardize", help="Whether each column gets its own centre and scale."
        ),
    ] = None,
    keep_outliers: Annotated[bool, typer.Option("--keep-outliers", help="Fit wild entries too.")] = False,
    guesses: Annotated[
        Path | None,
        typer.Option("--guesses", metavar="FILE", help="Also write 1 where a filled value is a guess."),
    ] = None,
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="Run the method's algorithm exactly as its paper prints it.")
    ] = False,
    start: Annotated[
        Path | None, typer.Option("--start", metavar="FILE", help="With --as-printed: the first iterate.")
    ] = None,
    weights: Annotated[
        Path | None,
        typer.Option(
            "--weights", metavar="FILE", help="With --as-printed: ISTA's weight for each singular value."
        ),
    ] = None,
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

    from ingest.grids.files import Source, read_numbers, read_source, writing
    from models.completion.tables import complete as recovery
    from models.completion.tables.printed import solve as printed

    if as_printed:
        printed.check(options, weights is not None)
    else:
        recovery.check(options)
    if guesses and guesses.resolve() in (out.resolve(), file.resolve()):
        raise UsageError(f"--guesses would overwrite {guesses}. Give it a file of its own.")
    between = None if separator is None else parse_separator(separator)
    source = read_source(
        file, mask, header=header, labels=labels, encoding=encoding, separator=between, decimal=decimal
    )
    gaps, layout = int(np.isnan(source.values).sum()), source.layout
    names = [kind for kind, own in (("column", layout.header), ("row", layout.labels)) if own]
    with writing(out, source) as write, console.progress() as progress:
        size, named = " × ".join(map(str, source.values.shape)), " and ".join(names)
        console.note(f"Read {size} entries with {gaps:,} gaps" + (f", and {named} names." if names else "."))
        if carried := [
            repr(layout.header[at]) for at in layout.labels if layout.header and layout.header[at]
        ]:
            console.note(f"Kept as labels, and not fitted: {', '.join(carried)}.")
        result = recovery.complete(
            source.values,
            method,
            rank=rank,
            parameters=options.parameters,
            refit=refit,
            standardize=bool(standardize) if source.is_image else standardize,
            keep_outliers=keep_outliers or source.is_image,
            as_printed=as_printed,
            start=start and read_numbers(start),
            weights=weights and read_numbers(weights),
            names=layout.names,
            seed=seed,
            progress=progress,
        )
        write(result.low_rank if denoise else result.matrix, result.refit)
    if guesses:
        with writing(guesses, Source(source.values, layout)) as write:
            write(result.guessed.astype(float), False)
    if as_json:
        console.print_json(result.summary())
        return
    work = f"{result.iterations:,} iterations and {result.seconds:.1f} s"
    console.say(f"Wrote {out}: rank {result.rank}, by {result.chosen} in {work}.")
    if result.scaled:
        console.say("The columns were fitted in units of their own, and written back in the file's.")
    if result.guessed.any():
        console.say(
            f"{result.guessed.sum():,} of the {gaps:,} filled values are guesses; --guesses marks them."
        )
    elif result.refit:
        but = " but the outliers" if result.outliers.any() else ""
        console.say(f"The data is noiseless: a matrix of this rank fits every observed entry{but}.")
