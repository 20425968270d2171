import pytest

from models.fit import fit
from models.options import Options
from tests.models.lists.shop import dataset, shop_rows


@pytest.fixture(scope="package")
def shop():
    return dataset(shop_rows())


@pytest.fixture(scope="package")
def model(shop):
    return fit(shop, Options())
