"""The scikit-learn transformer."""

import doctest
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.models.completion.tables.test_complete import NAN, error, planted
from tests.models.completion.tables.test_ordinary import in_deviations, people
from tests.support.needs import ROOT, module


@pytest.fixture(scope="module")
def imputer():
    module("sklearn")
    return module("models.completion.imputer")


def test_new_rows_are_filled_each_by_itself_and_keep_their_names(imputer):
    names, (whole, given) = ["age", "height", "weight", "income"], people(seed=1)
    fitted = imputer.Imputer().set_output(transform="pandas").fit(pd.DataFrame(people()[1], columns=names))
    filled = fitted.transform(pd.DataFrame(given, columns=names))
    assert list(filled.columns) == names and in_deviations(filled.to_numpy(), whole, given) < 0.65
    assert np.array_equal(filled.to_numpy()[~np.isnan(given)], given[~np.isnan(given)])
    alone = pickle.loads(pickle.dumps(fitted)).transform(pd.DataFrame(given[:5], columns=names))
    assert alone.to_numpy() == pytest.approx(filled.to_numpy()[:5])


def test_new_rows_of_a_noiseless_matrix_are_exact(imputer):
    truth, given = planted(80, 40, 3, 0.6)
    fitted = imputer.Imputer().fit(given[:60])
    assert fitted.rank_ == 3 and error(fitted.transform(given[60:]), truth[60:]) < 1e-8


def test_a_wild_entry_in_a_new_row_does_not_reach_its_gaps(imputer):
    filled = imputer.Imputer().fit(people()[1]).transform([[42, 1720, NAN, 52_000], [NAN] * 4])
    assert filled[0, 1] == 1720 and filled[:, 2] == pytest.approx(72, abs=8)


def test_a_column_that_was_never_seen_stays_and_is_named(imputer):
    with pytest.warns(UserWarning, match="no observed entry in column 2"):
        filled = imputer.Imputer().fit_transform([[1, NAN, 2], [2, NAN, 4], [3, NAN, NAN]])
    assert filled == pytest.approx(np.array([[1, 0, 2], [2, 0, 4], [3, 0, 6]]))


def test_the_docstrings_example_holds(imputer):
    assert doctest.testmod(imputer) == (0, 1)


@pytest.mark.slow
def test_only_the_imputer_imports_scikit_learn():
    check = "import models, sys; models.complete; assert 'sklearn' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", check], cwd=ROOT).returncode == 0


@pytest.mark.slow
def test_scikit_learns_estimator_checks(imputer):
    results = module("sklearn.utils.estimator_checks").check_estimator(imputer.Imputer(), on_fail=None)
    assert len(results) > 30
    assert not [(one["check_name"], one["exception"]) for one in results if one["status"] == "failed"]
