"""Charts and tables as HTML."""

from functools import lru_cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from service.reports.charts import daily
from service.reports.charts.shapes import Chart, Table

THEME = Path(__file__).parent / "static" / "theme.css"


def environment(package: str) -> Environment:
    """The templates of a package, with `chart` and `table` at hand."""
    templates = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(chart=chart_html, table=table_html)
    return templates


@lru_cache(maxsize=128)
def chart_html(chart: Chart | None) -> Markup:
    if chart is None:
        return Markup()
    return Markup(_templates.get_template("chart.html").render(shown=chart, drawing=Markup(_drawn(chart))))


def _drawn(chart: Chart) -> str:
    if chart.kind == "stacked":
        return _templates.get_template("stacked.html").render(shown=chart, daily=daily)
    # Matplotlib takes half a second to load, which a worker that only answers the API should not pay.
    from service.reports.charts.drawing import draw

    return draw(chart)


def table_html(table: Table | None, *, card: bool = True) -> Markup:
    if table is None:
        return Markup()
    return Markup(_templates.get_template("table.html").render(shown=table, card=card))


_templates = environment("service.reports.charts")
