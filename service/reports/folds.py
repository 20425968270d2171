"""The folds of an evaluation, and the work of one method on one of them."""

import os
import threading
import warnings
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from models.data.dataset import Dataset
from models.data.feedback import Feedback
from models.evaluation.summary import Trial
from models.evaluation.training_side import training_side
from models.evaluation.trial import Scope, run_trial
from models.options import Options, Progress, silent

# A Dask worker runs tasks on several threads, while one fit already uses all of its cores.
_fitting = threading.Lock()


@dataclass(frozen=True)
class Fold:
    """A training side and the test of it. It holds no copy of either until it is run.

    `rows` are the test's rows in `tested`. With no `train`, the other rows are the training side, and
    `stated` and `all_items` are those of `training_side`.
    """

    tested: Feedback
    rows: np.ndarray
    train: Feedback | None = None
    stated: Collection[str] = ()
    all_items: bool = False

    def sides(self) -> tuple[Feedback, Feedback]:
        train = self.train
        if train is None:
            train = training_side(self.tested, self.rows, self.stated, all_items=self.all_items)
        return train, self.tested.take(self.rows)


def run_fold(
    fold: Fold, options: Options, scope: Scope, progress: Progress = silent
) -> tuple[Trial, list[str]]:
    """The trial, and the warnings that it raised, which a worker process has no way to show."""
    with _fitting, warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("default")
        train, test = fold.sides()
        _, trial = run_trial(Dataset.of(train.ratings, train.events), test, options, scope, progress)
    return trial, [str(warning.message) for warning in raised if issubclass(warning.category, _SHOWN)]


def limit_threads(threads: int) -> None:
    """Give a worker process its share of the cores."""
    os.environ["RANKFILL_THREADS"] = str(threads)


_SHOWN = (UserWarning, RuntimeWarning)
