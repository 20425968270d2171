"""`rankfill evaluate`: how well methods foresee ratings and events that they have not seen."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ingest.options import ReadOptions
from models.errors import RankfillError, UsageError
from service.cli import console, reading
from service.cli.options import METHOD_HELP, Json, Rank, Refine, Scheduler, Seed, Set, TextModel, fit_options

Tests = Annotated[
    list[str] | None,
    typer.Option("--test", metavar="SOURCE", help="Test on these rows instead of a split. Repeatable."),
]
SplitText = Annotated[
    str | None,
    typer.Option(
        "--split",
        metavar="S",
        help="holdout:0.2 (the default), kfold:5, time:0.2, last, cold:0.2 or items:0.2.",
    ),
]
Methods = Annotated[
    list[str] | None,
    typer.Option("--method", metavar="M", help=f"Repeatable; auto by default. {METHOD_HELP}"),
]
Predictions = Annotated[
    Path | None, typer.Option("--predictions", metavar="CSV", help="Write every test rating's prediction.")
]
Html = Annotated[
    Path | None, typer.Option("--html", metavar="FILE", help="Write the report, with charts, as one file.")
]
Lists = Annotated[bool, typer.Option("--lists/--no-lists", help="Score the lists too.")]
Top = Annotated[int, typer.Option("--top", metavar="K", help="The length of the lists.")]
Seen = Annotated[
    str,
    typer.Option(
        "--seen", metavar="S", help="exclude, include, or exclude:KIND,… With include, repeats are hits."
    ),
]
Alone = Annotated[
    bool, typer.Option("--alone/--no-alone", help="With several domains, also fit each by itself.")
]
Timed = Annotated[
    bool,
    typer.Option(
        "--timed/--no-timed", help="Let the model use times: of each test rating, and in its lists."
    ),
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", metavar="N", min=1, help="Folds to fit at once. Default: one a core.")
]


@reading.with_options
def evaluate(
    sources: reading.Sources = None,
    test: Tests = None,
    split: SplitText = None,
    method: Methods = None,
    refine: Refine = None,
    rank: Rank = None,
    assignments: Set = None,
    seed: Seed = 0,
    text_model: TextModel = None,
    predictions: Predictions = None,
    html: Html = None,
    lists: Lists = True,
    top: Top = 10,
    seen: Seen = "exclude",
    alone: Alone = True,
    timed: Timed = True,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    *,
    options: ReadOptions,
    as_json: Json = False,
) -> None:
    """Measure methods on held-out ratings and events, beside the baselines.

    Given a SOURCE, it needs and touches no database; with none, it reads the database. Test rows
    take part in no choice.
    """
    from ingest.reading import read_ratings
    from models.evaluation.splits import Split
    from service.reports import evaluation, evaluation_data, page
    from service.reports.predictions import write_predictions
    from service.settings import load_settings

    sources, test = sources or [], test or []
    if test and split:
        raise UsageError(evaluation.TEST_OR_SPLIT)
    if not sources and (options.items or options.scales):
        raise UsageError("--items and --scale describe a SOURCE. For the database, give them to `ingest`.")
    if sum(source.rpartition("=")[2] == "-" for source in [*sources, *test]) > 1:
        raise UsageError("Standard input can be read only once. Put the other source in a file.")
    # A mistake in a flag should show before the files are read.
    Split.parse(split or evaluation.DEFAULT_SPLIT)
    evaluation.list_scope(top, seen)
    methods = evaluation.settled(
        [fit_options(name, refine, rank, assignments, seed, text_model) for name in method or ["auto"]]
    )
    _check_outputs([path for path in (predictions, html) if path], [*sources, *test, *options.items])
    settings = load_settings()

    with console.progress() as progress:
        if sources:
            data = read_ratings(sources, options, progress=progress)
        else:
            data = evaluation_data.from_database(settings.database_url, progress)
        tested = (
            read_ratings(test, replace(options, items=()), test=True, progress=progress) if test else None
        )
        for note in [*data.notes, *(tested.notes if tested else ())]:
            console.warn(note)
        done = evaluation.evaluate(
            data,
            tested,
            split=split,
            methods=methods,
            top=top,
            seen=seen,
            lists=lists,
            alone=alone,
            timed=timed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )

    document = done.document
    document["data"] |= {"sources": list(map(console.plain, sources)), "test": list(map(console.plain, test))}
    # The results come first, so that a full disk does not cost the hours that they took.
    (console.print_json if as_json else _print)(document)
    if predictions:
        write_predictions(predictions, done.study, done.catalog)
        console.note(f"Wrote the predictions to {predictions}.")
    if html:
        html.write_text(page.render(document), encoding="utf-8")
        console.note(f"Wrote the report to {html}.")


def _check_outputs(outputs: Sequence[Path], inputs: Sequence[str]) -> None:
    """Refuse before the fits a file that could not, or should not, be written after them."""
    taken = {os.path.realpath(text) for source in inputs for text in (source, source.partition("=")[2])}
    for path in outputs:
        if path.is_dir():
            raise UsageError(f"{path} is a folder. Name a file to write.")
        if os.path.realpath(path) in taken:
            raise UsageError(
                f"{path} is named twice, and would be overwritten. Choose another file to write."
            )
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise RankfillError(f"Can't write {path}. Check that its folder exists and is writable.")
        taken.add(os.path.realpath(path))


def _print(document: Mapping[str, Any]) -> None:
    from service.reports.charts import tables
    from service.reports.wording import setting

    for sentence in setting(document):
        console.say(sentence)
    for build in (
        tables.errors,
        tables.differences,
        tables.lists,
        tables.newcomers,
        tables.domains,
        tables.activity,
        tables.folds,
    ):
        if table := build(document["results"]):
            console.say()
            console.print_table(
                table.headers, table.rows, title=table.title, right=table.headers[table.labels :]
            )
            if table.note:
                console.say(table.note, "dim")
