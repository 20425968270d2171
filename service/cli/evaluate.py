"""`rankfill evaluate`: how well methods predict ratings that they have not seen."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from models.errors import RankfillError, UsageError
from models.options import Options
from service import __version__
from service.cli import console, reading
from service.cli.options import METHOD_HELP, Json, Rank, Refine, Scheduler, Seed, Set, fit_options

Tests = Annotated[
    list[str] | None,
    typer.Option("--test", metavar="SOURCE", help="Test on these ratings instead of a split. Repeatable."),
]
SplitText = Annotated[
    str | None,
    typer.Option("--split", metavar="S", help="holdout:0.2 (the default), kfold:5, time:0.2 or cold:0.2."),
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
Lists = Annotated[bool, typer.Option("--lists/--no-lists", help="Score the top-10 lists too.")]
Alone = Annotated[
    bool, typer.Option("--alone/--no-alone", help="With several domains, also fit each by itself.")
]
Timed = Annotated[
    bool, typer.Option("--timed/--no-timed", help="Let the model see when each test rating was given.")
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", metavar="N", min=1, help="Folds to fit at once. Default: one a core.")
]


def evaluate(
    sources: reading.Sources = None,
    test: Tests = None,
    split: SplitText = None,
    method: Methods = None,
    refine: Refine = None,
    rank: Rank = None,
    assignments: Set = None,
    seed: Seed = 0,
    predictions: Predictions = None,
    html: Html = None,
    lists: Lists = True,
    alone: Alone = True,
    timed: Timed = True,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    items: reading.Items = None,
    columns: reading.Columns = None,
    scale: reading.Scales = None,
    skip_bad: reading.SkipBad = False,
    no_rating: reading.NoRating = None,
    encoding: reading.Encoding = None,
    separator: reading.Separator = None,
    decimal: reading.Decimal = None,
    date_order: reading.DateOrder = None,
    sheet: reading.Sheet = None,
    events: reading.Events = None,
    user: reading.User = None,
    wide: reading.Wide = None,
    tidy_ids: reading.TidyIds = False,
    item_columns: reading.ItemColumns = None,
    as_json: Json = False,
) -> None:
    """Measure methods on held-out ratings, beside the baselines.

    Given a SOURCE, it needs and touches no database; with none, it reads the database's ratings. Test
    ratings take part in no choice.
    """
    from ingest.reading import read_ratings
    from models.evaluation.splits import Split
    from models.evaluation.trial import Scope
    from service.reports import evaluation_data, page
    from service.reports.predictions import write_predictions
    from service.reports.study import LIST_USERS, Workers, run_study
    from service.settings import load_settings

    sources, test = sources or [], test or []
    if test and split:
        raise UsageError("--test names the test ratings and --split chooses them. Give one of the two.")
    if not sources and (items or scale):
        raise UsageError("--items and --scale describe a SOURCE. For the database, give them to `ingest`.")
    if sum(source.rpartition("=")[2] == "-" for source in [*sources, *test]) > 1:
        raise UsageError("Standard input can be read only once. Put the other ratings in a file.")
    cut = Split.parse(split or "holdout")
    methods = _settled([fit_options(name, refine, rank, assignments, seed) for name in method or ["auto"]])
    _check_outputs([path for path in (predictions, html) if path], [*sources, *test, *(items or ())])
    settings = load_settings()
    how = reading.read_options(
        items=items,
        columns=columns,
        scale=scale,
        skip_bad=skip_bad,
        no_rating=no_rating,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        sheet=sheet,
        events=events,
        user=user,
        wide=wide,
        tidy_ids=tidy_ids,
        item_columns=item_columns,
        data_dir=settings.data_dir,
    )

    with console.progress() as progress:
        if sources:
            data = evaluation_data.from_files(sources, how, progress)
        else:
            data = evaluation_data.from_database(settings.database_url, progress)
        tested = read_ratings(test, replace(how, items=()), test=True, progress=progress) if test else None
        for note in [*data.notes, *(tested.notes if tested else ())]:
            console.warn(note)
        folds = data.against(tested.ratings) if tested else data.split(cut, seed)
        facts = data.describe(folds)
        if facts["overlap"]:
            console.warn(
                f"{facts['overlap']:,} test ratings are of pairs that are also in training, "
                "which flatters every method."
            )
        scope = Scope(LIST_USERS if lists else 0, alone, timed)
        study = run_study(folds, methods, scope, Workers(jobs, scheduler), progress)

    document = {
        "results": study.results,
        "baselines": study.baselines(),
        "data": {
            "sources": list(map(console.plain, sources)),
            "test": list(map(console.plain, test)),
            **facts,
        },
        "split": None if test else str(cut),
        "seed": seed,
        "timed": timed,
        "version": __version__,
    }
    # The results come first, so that a full disk does not cost the hours that they took.
    (console.print_json if as_json else _print)(document)
    if predictions:
        write_predictions(predictions, study, folds[0].tested.catalog)
        console.note(f"Wrote the predictions to {predictions}.")
    if html:
        html.write_text(page.render(document), encoding="utf-8")
        console.note(f"Wrote the report to {html}.")


def _settled(methods: Sequence[Options]) -> list[Options]:
    """Each method with those `--set` names that it has. A name that none of them has is refused."""
    from models.completion.solvers.registry import check_options, parameters_of

    known = {name for options in methods for name in parameters_of(options.method)}
    settled = []
    for options in methods:
        others = known - set(parameters_of(options.method))
        own = {name: value for name, value in options.parameters.items() if name not in others}
        settled.append(replace(options, parameters=own))
        check_options(settled[-1])
    return settled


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
