"""The stored models: their errors over time, each one's report, and going back to an earlier one."""

from collections.abc import Sequence

from flask import redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from ingest.store.state import read_state
from service.api.context import engine, recommender, writer
from service.dashboard import session
from service.dashboard.quality import about_lists
from service.registry import registry, runs
from service.registry.records import StoredModel
from service.reports.charts import fitting, quality, tables
from service.reports.charts.shapes import Chart, Point, Series

MODELS = 60
RUNS = 15


def models() -> str:
    stored = registry.list_models(engine(), MODELS)
    stack = registry.fallback_ids(engine())
    return render_template(
        "dashboard/models.html",
        models=stored,
        counts=[name for name in ("events", "ratings") if any(getattr(own, name) for own in stored)],
        generation=read_state(engine()).generation,
        previous=stack[1] if len(stack) > 1 else None,
        switched=stack[0] if stack and request.args.get("switched", type=int) == stack[0] else None,
        over_time=_errors_over_time(stored),
        runs=runs.recent(engine(), RUNS),
    )


def model(model_id: int) -> str:
    stored = registry.get(engine(), model_id)
    reports = [stored.report]
    course = (fitting.validation, fitting.spectrum, fitting.convergence)
    errors = (quality.errors, quality.activity, quality.calibration)
    return render_template(
        "dashboard/model.html",
        model=stored,
        generation=read_state(engine()).generation,
        course=[chart for build in course if (chart := build(reports))],
        errors=[chart for build in errors if (chart := build(reports))],
        sharing=quality.sharing(reports),
        domains=tables.domains(reports),
        **about_lists(stored.report),
    )


def activate(model_id: int) -> ResponseReturnValue:
    session.require_full_key("switch models")
    with writer() as database:
        if request.form.get("rollback") and registry.fallback_ids(database)[1:2] == [model_id]:
            # Unlike a plain switch, this forgets the model that it leaves, so a second one goes further back.
            registry.rollback(database)
        recommender().activate(model_id)
    return redirect(url_for("dashboard.models", switched=model_id), 303)


def _errors_over_time(newest_first: Sequence[StoredModel]) -> Chart | None:
    """Models of the generated sample say nothing of real ratings, so only the latest data's are drawn."""
    shown = [
        stored
        for stored in reversed(newest_first)
        if stored.generation == newest_first[0].generation and stored.report.get("rmse") is not None
    ]
    if not shown:
        return None
    own = [Point(x, stored.report["rmse"], mark="active" * stored.active) for x, stored in enumerate(shown)]
    bias = [Point(x, stored.report["baselines"]["bias"]["rmse"]) for x, stored in enumerate(shown)]
    one_day = len({stored.created_at.date() for stored in shown}) == 1
    return Chart(
        "Error over time",
        "Each model's held-out error when it was trained. Lower is better.",
        "lines",
        "Model, and when it was trained (UTC)",
        "RMSE",
        (Series("model", "one", tuple(own)), Series("bias baseline", "muted", tuple(bias))),
        ticks=tuple(
            f"#{stored.id}\n{stored.created_at:{'%H:%M' if one_day else '%d %b'}}" for stored in shown
        ),
    )
