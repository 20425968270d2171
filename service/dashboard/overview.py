"""The first page: what the service recommends, how good it is, and what it was made from."""

from datetime import UTC, datetime

from flask import render_template

from ingest.store.days import daily_counts
from ingest.store.domains import summarize_domains
from ingest.store.state import read_state
from ingest.store.users import some_users
from service.api.context import engine, recommender
from service.dashboard import lookup
from service.registry import registry, runs
from service.reports.charts import daily, quality
from service.serving.query import Query

EXAMPLE_LENGTH = 6
RUNS = 5
DAYS = 30


def page() -> str:
    domains = summarize_domains(engine())
    active = registry.active(engine())
    facts = {
        "domains": domains.values(),
        "scales": {name: domain.scale for name, domain in domains.items()},
        "sample": read_state(engine()).sample,
        "runs": runs.recent(engine(), RUNS),
    }
    if active is None:
        loaded = [sum(getattr(own, count) for own in domains.values()) for count in ("ratings", "events")]
        return render_template("dashboard/start.html", loaded=loaded, **facts)
    user = next(iter(some_users(engine(), 1)), "")
    query = Query(n=EXAMPLE_LENGTH, explain=True)
    today = datetime.now(UTC).date()
    second = quality.errors([active.report]) or daily.by_kind(*daily_counts(engine(), DAYS, today))
    return render_template(
        "dashboard/overview.html",
        model=active,
        user=user,
        example=lookup.listing(lambda: recommender().recommend(user, query)) if user else None,
        charts=[chart for chart in (quality.lists([active.report]), second) if chart],
        **facts,
    )
