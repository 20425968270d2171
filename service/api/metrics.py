"""Prometheus metrics. Counters add up over all workers; gauges are read from the database at each scrape."""

import os
import re
import time
from collections.abc import Iterator
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.metrics_core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from prometheus_client.samples import Sample
from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from service.registry import registry, runs

BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_RUN_STATUSES = ("running", "activated", "skipped", "refused", "failed")


class Metrics:
    """One application's metrics. No label holds text from a request, so the number of series is bounded."""

    def __init__(self, engine: Engine) -> None:
        self._registry = CollectorRegistry()
        self._registry.register(_StoredState(engine))
        # Under gunicorn each worker counts in a file of its own, and a scrape sums the files.
        shared = "PROMETHEUS_MULTIPROC_DIR" in os.environ
        if shared:
            MultiProcessCollector(self._registry)
        own = None if shared else self._registry
        self._requests = Counter(
            "rankfill_requests", "Requests answered.", ["method", "route", "status"], registry=own
        )
        self._latency = Histogram(
            "rankfill_request_duration_seconds",
            "Time taken to answer.",
            ["method", "route"],
            buckets=BUCKETS,
            registry=own,
        )
        self._answers = Counter(
            "rankfill_answers",
            "Lists and predictions, by what they rest on.",
            ["kind", "basis"],
            registry=own,
        )
        # Looking up a labelled series takes longer than counting in it.
        self._series: dict[tuple[str | None, ...], Any] = {}

    def count_request(self, method: str, rule: str | None, status: str, seconds: float) -> None:
        if method not in _METHODS:
            method = "other"
        series = self._series.get((method, rule, status))
        if series is None:
            route = re.sub(r"<(?:[^>]*:)?(\w+)>", r"{\1}", rule) if rule else "unmatched"
            series = self._requests.labels(method, route, status), self._latency.labels(method, route)
            self._series[method, rule, status] = series
        series[0].inc()
        series[1].observe(seconds)

    def count_answer(self, kind: str, basis: str, count: int = 1) -> None:
        series = self._series.get((kind, basis))
        if series is None:
            series = self._series[kind, basis] = self._answers.labels(kind, basis)
        series.inc(count)

    def samples(self) -> list[Sample]:
        """What a scrape would give."""
        return [sample for metric in self._registry.collect() for sample in metric.samples]

    def render(self) -> bytes:
        return generate_latest(self._registry)


class _StoredState(Collector):
    """The active model and the last job, which other processes change."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def collect(self) -> Iterator[Metric]:
        try:
            gauges = [*self._model(), *self._foresight(), *self._last_job()]
        except SQLAlchemyError:
            gauges = None
        yield _gauge("database_up", "Whether the database answered this scrape.", gauges is not None)
        yield from gauges or ()

    def _model(self) -> Iterator[Metric]:
        model = registry.active(self._engine)
        if model is None:
            return
        yield _gauge("model_id", "The active model.", model.id)
        age = time.time() - model.created_at.timestamp()
        yield _gauge("model_age_seconds", "Time since the active model was trained.", age)
        for name in ("rmse", "mae", "nmae"):
            if model.report.get(name) is not None:
                yield _gauge(
                    f"model_{name}", f"The active model's held-out {name.upper()}.", model.report[name]
                )
        yield from _list_gauges("model", model.report.get("lists"), "on what its backtest held out")

    def _foresight(self) -> Iterator[Metric]:
        if found := runs.last_foresight(self._engine):
            came = "on what came in between the last two trainings"
            yield from _list_gauges("foresight", found["lists"], came)
            if found["rmse"] is not None:
                yield _gauge("foresight_rmse", f"The serving model's RMSE {came}.", found["rmse"])

    def _last_job(self) -> Iterator[Metric]:
        if run := runs.last(self._engine):
            status = GaugeMetricFamily(
                "rankfill_last_job_status", "1 for the last training job's status.", labels=["status"]
            )
            for name in _RUN_STATUSES:
                status.add_metric([name], name == run.status)
            yield status
            moment = (run.finished_at or run.started_at).timestamp()
            yield _gauge("last_job_timestamp_seconds", "When the last job ended, or else began.", moment)


def _list_gauges(prefix: str, lists: dict[str, Any] | None, on: str) -> Iterator[Metric]:
    if not lists or lists["ndcg"] is None:
        return
    yield _gauge(f"{prefix}_ndcg", f"The NDCG@10 of the model's lists {on}.", lists["ndcg"])
    yield _gauge(f"{prefix}_list_users", "The users whom that was measured on.", lists["users"])
    baselines = GaugeMetricFamily(
        f"rankfill_{prefix}_baseline_ndcg",
        "The same NDCG@10 of lists that need no model.",
        labels=["baseline"],
    )
    for name in ("popularity", "trending"):
        if lists.get(name):
            baselines.add_metric([name], lists[name]["ndcg"])
    yield baselines


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"rankfill_{name}", meaning, value=float(value))
