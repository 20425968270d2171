"""What is happening: events a day, what is trending, and the requests that the server has answered."""

from datetime import UTC, datetime

from flask import render_template, request

from ingest.store.days import daily_counts
from service.api.context import engine, parts, recommender
from service.api.traffic import summarize
from service.dashboard import lookup
from service.reports.charts import daily
from service.serving.query import Query

SPANS = (30, 90)
TRENDING = 10
_UNCOUNTED = ("/dashboard", "/docs", "/health", "/metrics", "/openapi", "/static")


def page() -> str:
    scales = lookup.scales()
    domain, today = lookup.chosen_domain(scales), datetime.now(UTC).date()
    span = asked if (asked := request.args.get("days", 0, type=int)) in SPANS else SPANS[0]
    days, counts = daily_counts(engine(), span, today)
    query = Query(TRENDING, domains=(domain,) if domain else ())
    return render_template(
        "dashboard/activity.html",
        scales=scales,
        domain=domain,
        span=span,
        spans=SPANS,
        chart=daily.by_kind(days, counts),
        quiet_days=(today - days[-1]).days if days else 0,
        trending=lookup.listing(lambda: recommender().trending(query)),
        traffic=summarize(parts().metrics.samples(), _counted),
    )


def _counted(route: str) -> bool:
    """Pages, health checks and scrapes would drown a quiet site's own requests."""
    return route != "/" and not route.startswith(_UNCOUNTED)
