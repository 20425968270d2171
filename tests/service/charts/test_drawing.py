import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from xml.etree import ElementTree

import pytest

from service.reports.charts import daily, fitting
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


@pytest.mark.parametrize(("rank", "rmse"), [(41, 0.778), (38, 0.848)])
def test_the_curve_says_why_the_models_rank_and_error_differ_from_its_own_only_if_they_do(rank, rmse):
    fit = {"curve": [{"rank": 38, "rmse": 0.848, "chosen": True}], "refined": True}
    caption = fitting.validation([{"method": "auto", "rank": rank, "rmse": rmse, "fit": fit}]).caption
    assert ("rank 38 here; fitted on all the ratings, the model has 41" in caption) == (rank == 41)
    assert ("0.778, not 0.848, as it is measured after Bayesian refinement" in caption) == (rank == 41)
    assert ("the model" in caption.lower()) == (rank == 41)


@pytest.mark.parametrize(("kinds", "last", "count"), [(6, "k5", 1), (7, "2 other kinds", 2)])
def test_kinds_beyond_the_tones_are_added_up(kinds, last, count):
    drawn = daily.by_kind([date(2024, 1, 1)], {f"k{kind}": [1] for kind in range(kinds)})
    assert (drawn.series[-1].name, drawn.series[-1].points) == (last, (Point(0, count),))


@pytest.mark.parametrize(("views", "ceiling"), [(0, 1), (7, 8), (8, 10), (1_234_567, 1_500_000)])
def test_stacked_columns_stand_on_each_other_under_a_round_ceiling(views, ceiling):
    drawn = daily.by_kind([date(2024, 1, 1)], {NAME: [1], None: [views]})
    assert daily.grid(drawn)[-1] == ceiling
    assert list(daily.blocks(drawn, 0, ceiling))[-1].top == round(100 - 100 * (views + 1) / ceiling, 2)
    assert NAME not in chart_html(drawn)
