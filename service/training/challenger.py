"""A model in the making: first measured without the held-out ratings, then fitted on all of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ingest.store.state import State
from models.data.catalog import Catalog
from models.data.dataset import Dataset
from models.errors import FitError
from models.evaluation.assessment import assess, backtest_lists, completed, with_lists
from models.evaluation.foresight import latest_time
from models.fit import fit
from models.lists.training.fit import Backtest
from models.model import Model
from models.options import Options
from service.registry import runs
from service.registry.records import Origin, StoredModel
from service.registry.tables import now
from service.training.held_out import HeldOut
from service.training.job import Job


@dataclass(frozen=True)
class Hyperparameters:
    """An earlier model whose rank and penalties stand in for a search."""

    stored: StoredModel
    model: Model


class Challenger:
    """The errors in `report`, and `held_out`, come from a twin that saw no held-out rating.

    The lists are fitted only once, by `finish`, and join the report from that fit's backtest.
    """

    def __init__(
        self,
        job: Job,
        dataset: Dataset,
        state: State,
        options: Options,
        hyperparameters: Hyperparameters | None = None,
    ) -> None:
        self._job, self._dataset, self._state, self._options = job, dataset, state, options
        self._tuned = (
            (hyperparameters.stored.tuned_at, hyperparameters.stored.tuned_ratings)
            if hyperparameters
            else (now(), len(dataset))
        )
        runs.note(job.engine, job.run_id, revision=state.data_revision)
        like = hyperparameters.model if hyperparameters else None
        assessment = assess(dataset, options, progress=job.progress, like=like)
        self._twin = assessment.model
        self._model: Model | None = None
        self.report: dict[str, Any] = assessment.report
        self.held_out: HeldOut | None = None
        if self._twin is not None:
            predicted = self._twin.predict(assessment.held_out).value
            _require_finite(predicted)
            self.held_out = HeldOut(assessment.held_out, predicted)

    def finish(self) -> Model:
        """Fit on everything, from where the twin ended, and complete the report."""
        if self._model is None:
            options, progress = self._options, self._job.progress
            model = fit(self._dataset, options, progress=progress, like=self._twin, backtest=self._backtest)
            if self.held_out:
                predictions = model.predict(self.held_out.ratings)
                _require_finite(predictions.value, predictions.low, predictions.high)
            if self._twin:
                # This fit went on from the twin's search and chain, so those are a part of its time.
                self.report["fit_seconds"] = self._twin.summary["fit_seconds"] + model.summary["fit_seconds"]
            self._twin, self._model, self.report = None, model, completed(self.report, model)
        return self._model

    def _backtest(self, backtest: Backtest) -> None:
        self._job.progress("Scoring lists", 0, None)
        self.report = with_lists(self.report, backtest_lists(backtest, self._twin, self._options.seed))

    def publish(self) -> int:
        """Make the finished model the active one."""
        model = self.finish()
        state, catalog, events = self._state, model.catalog, self._dataset.events
        origin = Origin(
            self._options,
            state.data_revision,
            state.generation,
            state.sample,
            _by_domain(catalog, np.bincount(catalog.item_domain, model.item_counts)),
            *self._tuned,
            latest_time=latest_time(self._dataset),
            event_counts=_by_domain(catalog, np.bincount(events.domain)) if events else {},
        )
        held_out = self.held_out.to_bytes() if self.held_out else b""
        return self._job.publish(model, origin, self.report, held_out)


def _by_domain(catalog: Catalog, counts: np.ndarray) -> dict[str, int]:
    return {catalog.domains[index].name: int(counts[index]) for index in np.flatnonzero(counts)}


def _require_finite(*predictions: np.ndarray) -> None:
    if not all(np.isfinite(values).all() for values in predictions):
        raise FitError("The model's predictions are not finite. Try another --method, or fewer --set values.")
