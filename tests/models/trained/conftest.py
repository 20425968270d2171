import pytest

from models.data.ratings import Ratings
from models.fit import fit
from models.options import Options
from tests.support.tastes import tastes


@pytest.fixture(scope="package")
def ratings():
    return Ratings.from_rows(tastes(200, 80, 0.35))


@pytest.fixture(scope="package")
def model(ratings):
    return fit(ratings, Options())
