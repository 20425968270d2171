"""The manual's page on the methods agrees with the code."""

import doctest

import pytest

from models.completion.solvers.registry import parameters_of
from models.completion.tables.printed.solve import ALGORITHMS
from models.options import METHODS
from tests.support.needs import ROOT

PAGE = ROOT / "docs" / "methods.md"


@pytest.mark.parametrize("method", METHODS)
def test_a_method_and_its_parameters_are_listed_with_their_ranges(method):
    text = PAGE.read_text("utf-8")
    assert f"`{method}`" in text
    for name, parameter in parameters_of(method).items():
        assert f"| `{name}` | {parameter.range} |" in text


def test_the_example_holds():
    assert doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8") == (0, 3)


def test_the_page_on_the_printed_algorithms_names_every_parameter_and_its_example_holds():
    page = PAGE.with_name("as-printed.md")
    names = {name for algorithm in ALGORITHMS.values() for name in algorithm.parameters}
    assert not {name for name in names if f"`{name}`" not in page.read_text("utf-8")}
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8") == (0, 6)
