"""A whole evaluation, from what was read to the document that `evaluate --json` prints."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ingest.reading import Reading
from models.completion.solvers.registry import check_options, parameters_of
from models.data.catalog import Catalog
from models.errors import UsageError
from models.evaluation.lists import ListScope
from models.evaluation.splits import Split, order_of
from models.evaluation.trial import Scope
from models.lists.rules import parse_seen
from models.options import Options, Progress, silent
from service import __version__
from service.reports import evaluation_data
from service.reports.study import Study, Workers, run_study

LIST_USERS = 20_000
DEFAULT_SPLIT = "holdout"
TEST_OR_SPLIT = "--test names the test rows and --split chooses them. Give one of the two."


@dataclass(frozen=True)
class Evaluation:
    """`catalog` is that of the test ratings, in which the study's outcomes are positions."""

    document: dict[str, Any]
    study: Study
    catalog: Catalog


def evaluate(
    reading: Reading,
    test: Reading | None = None,
    *,
    split: str | None = None,
    methods: Sequence[Options] = (Options(),),
    top: int = 10,
    seen: str = "exclude",
    lists: bool = True,
    alone: bool = True,
    timed: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Evaluation:
    """Train on `reading` and test on `test`, or else on the folds of `split`, by the first method's seed.

    The other arguments are the flags of `rankfill evaluate`.
    """
    if test and split:
        raise UsageError(TEST_OR_SPLIT)
    cut, methods = Split.parse(split or DEFAULT_SPLIT), settled(methods)
    wanted, seed = list_scope(top, seen), methods[0].seed
    if test:
        folds = [evaluation_data.given_fold(reading, test)]
        train, tested = folds[0].sides()
        order = order_of(train, tested, train.catalog.users.positions(tested.catalog.users))
    else:
        folds, order = evaluation_data.split_folds(reading, cut, seed), cut.order
    facts = evaluation_data.describe(reading, folds)
    if not lists and not (facts["ratings"] and len(folds[0].tested.ratings)):
        raise UsageError("With no ratings to predict, only lists can be measured. Leave out --no-lists.")
    if facts["overlap"]:
        warnings.warn(
            f"{facts['overlap']:,} test ratings are of pairs that are also in training, "
            "which flatters every method.",
            stacklevel=2,
        )
    scope = Scope(wanted if lists else None, order if timed else "random", alone, timed)
    study = run_study(folds, methods, scope, Workers(jobs, scheduler), progress)
    document = {
        "results": study.results,
        "baselines": study.baselines(),
        "data": {"sources": [], "test": [], **facts},
        "split": None if test else str(cut),
        "seed": seed,
        "timed": timed,
        "version": __version__,
    }
    return Evaluation(document, study, folds[0].tested.catalog)


def list_scope(top: int, seen: str) -> ListScope:
    return ListScope(LIST_USERS, top, parse_seen(seen))


def settled(methods: Sequence[Options]) -> list[Options]:
    """Each method with those `--set` names that it has. A name that none of them has is refused."""
    known = {name for options in methods for name in parameters_of(options.method)}
    found = []
    for options in methods:
        others = known - set(parameters_of(options.method))
        own = {name: value for name, value in options.parameters.items() if name not in others}
        found.append(replace(options, parameters=own))
        check_options(found[-1])
    return found
