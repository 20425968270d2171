"""An evaluation as one HTML file that loads nothing."""

from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from markupsafe import Markup

from service.reports.charts import fitting, quality, tables
from service.reports.charts.markup import THEME, environment
from service.reports.charts.shapes import figure
from service.reports.wording import setting


def render(document: Mapping[str, Any]) -> str:
    """`document` is what `evaluate --json` prints."""
    theme = THEME.read_text(encoding="utf-8")
    results = document["results"]
    return (
        environment("service.reports")
        .get_template("report.html")
        .render(
            document=document,
            results=results,
            best=min(results, key=_worse),
            setting=setting(document),
            theme=Markup(theme),
            theme_hash=b64encode(sha256(theme.encode()).digest()).decode(),
            figure=figure,
            quality=quality,
            fitting=fitting,
            tables=tables,
        )
    )


def _worse(result: Mapping[str, Any]) -> tuple[float, float]:
    return result["rmse"] or 0, -((result["lists"] or {}).get("ndcg") or 0)
