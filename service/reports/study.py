"""Several methods on the same folds, side by side with the baselines."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np

from models.evaluation import metrics
from models.evaluation.outcomes import Outcomes
from models.evaluation.report import Report
from models.evaluation.summary import Trial, summarize
from models.evaluation.trial import Scope, labelled
from models.options import Options, Progress, silent
from service.reports.folds import Fold, limit_threads, run_fold

# Below this, starting a process and loading the kernels takes longer than the fits do.
PARALLEL_ROWS = 20_000

Task = tuple[Fold, Options, Scope]


@dataclass(frozen=True)
class Workers:
    """Where folds run: in `jobs` local processes, by default one a core, or on a Dask cluster."""

    jobs: int | None = None
    scheduler: str | None = None


@dataclass(frozen=True)
class Study:
    """For each method asked for, its report, and its outcomes in the order of the test ratings."""

    results: list[Report]
    outcomes: list[Outcomes]

    def baselines(self) -> list[dict[str, Any]]:
        found = self.results[0]["baselines"]
        kept = ("rmse", "mae", "nmae", "confidence")
        return [{"method": name, **{key: own[key] for key in kept}} for name, own in found.items()]


def run_study(
    folds: Sequence[Fold],
    methods: Sequence[Options],
    scope: Scope,
    workers: Workers,
    progress: Progress = silent,
) -> Study:
    plain = Options("bias", seed=methods[0].seed)
    runs = [options for index, options in enumerate(methods) if options not in methods[:index]]
    tasks = [(fold, options, scope) for options in runs for fold in folds]
    if plain not in runs:
        runs.append(plain)
        tasks += [(fold, plain, Scope(timed=scope.timed)) for fold in folds]
    done = list(_run(tasks, len(folds), workers, progress))
    for message in dict.fromkeys(message for _, raised in done for message in raised):
        warnings.warn(message, stacklevel=2)

    def trials(options: Options) -> list[Trial]:
        start = runs.index(options) * len(folds)
        return [trial for trial, _ in done[start : start + len(folds)]]

    domains = [domain.name for domain in folds[0].tested.catalog.domains]
    rated = [
        fold.rows[: len(trial.scored)][trial.scored] for fold, trial in zip(folds, trials(plain), strict=True)
    ]
    as_given = np.argsort(np.concatenate(rated))
    results, outcomes = [], []
    for options in methods:
        results.append({**summarize(trials(options), trials(plain), domains), "method": options.method})
        outcomes.append(Outcomes.pooled([trial.outcomes for trial in trials(options)]).take(as_given))
    order = outcomes[0].order()
    first = outcomes[0].take(order)
    for result, own in zip(results[1:], outcomes[1:], strict=True):
        result["against_first"] = metrics.rmse_difference(own.error[order], first.error, first.user)
    return Study(results, outcomes)


def _run(
    tasks: Sequence[Task], folds: int, workers: Workers, progress: Progress
) -> Iterator[tuple[Trial, list[str]]]:
    cores = joblib.cpu_count()
    large = len(tasks[0][0].tested) >= PARALLEL_ROWS
    jobs = min(workers.jobs or (cores if large else 1), folds)
    if jobs == 1 and not workers.scheduler:
        for index, task in enumerate(tasks):
            fold = f", fold {index % folds + 1} of {folds}" if folds > 1 else ""
            yield run_fold(*task, labelled(progress, task[1].method + fold))
        return
    with ExitStack() as stack:
        if workers.scheduler:
            from service.training.cluster.connection import connect

            stack.enter_context(stack.enter_context(connect(workers.scheduler)).folds())
            jobs = -1
        else:
            threads = max(1, cores // jobs)
            share = {"inner_max_num_threads": threads, "initializer": limit_threads, "initargs": (threads,)}
            stack.enter_context(joblib.parallel_config("loky", **share))
        progress("Fitting folds", 0, len(tasks))
        parallel = joblib.Parallel(jobs, batch_size=1, return_as="generator")
        for count, result in enumerate(parallel(joblib.delayed(run_fold)(*task) for task in tasks), 1):
            progress("Fitting folds", count, len(tasks))
            yield result
