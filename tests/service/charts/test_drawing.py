import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest

from service.reports.charts import fitting
from service.reports.charts.drawing import draw
from service.reports.charts.markup import THEME, chart_html
from service.reports.charts.shapes import Chart, Point, Series

NAME = "<b>$x^$&"


def chart(kind):
    series = Series(NAME, "two", (Point(0, 0.9, (0.8, 1.0), "chosen"), Point(1, 0.7)))
    return Chart(
        "Title", "Caption", kind, "x", "y", (series, Series("b", "muted", ())), ticks=(NAME, "plain")
    )


@pytest.mark.parametrize("kind", ["lines", "columns", "bars", "dots"])
def test_every_colour_comes_from_the_style_sheet_and_names_stay_text(kind):
    drawn = draw(chart(kind))
    assert not re.search(r"style|http|\"#[0-9a-f]{6}\"", drawn)
    root = ElementTree.fromstring(drawn)
    assert NAME in [text.text for text in root.iter("text")]
    classes = {name for element in root.iter() for name in element.get("class", "").split()}
    assert {"fill-two", "fill-label"} <= classes
    assert all(f".{name} " in THEME.read_text() for name in classes)


def test_threads_draw_what_one_would():
    charts = [chart("lines"), chart("bars")] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(draw, charts)) == [draw(own) for own in charts[:2]] * 2


def test_the_figures_stand_beside_the_drawing_as_a_table():
    html = chart_html(chart("dots"))
    assert '<td class="number">0.7000</td>' in html
    assert NAME not in html


def test_the_chosen_rank_is_marked_and_a_long_trace_keeps_its_end():
    curve = [
        {"rank": rank, "rmse": rmse, "chosen": rank == 4} for rank, rmse in [(1, 1.0), (4, 0.8), (9, 0.9)]
    ]
    report = {"method": "auto", "fit": {"curve": curve, "trace": list(range(5000, 0, -1))}}
    assert [point.mark for point in fitting.validation([report]).series[0].points] == ["", "rank 4", ""]
    points = fitting.convergence([report]).series[0].points
    assert len(points) <= fitting.MOST_POINTS + 1
    assert points[-1] == Point(5000, 1 / 5000)
    assert fitting.spectrum([report]) is None
