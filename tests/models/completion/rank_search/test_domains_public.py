"""The accuracy that Chen's methods must keep on public ratings."""

import numpy as np
import pytest

from benchmarks import domains
from benchmarks.sets import SETS

pytestmark = pytest.mark.slow

JOINT = ["alter-ista", "alter-istra"]


@pytest.mark.parametrize("method", JOINT)
def test_amazon(shared, method):
    errors, _ = domains.measure(domains.amazon(shared("data")), method)
    np.testing.assert_array_less(errors, [0.920, 0.800, 1.042, 1.058])


@pytest.mark.parametrize("method", JOINT)
def test_douban_users_of_both_domains_lose_nothing(shared, method):
    split = domains.douban(shared("data"))
    together, apart = (domains.measure(split, name)[0] for name in (method, "ifbmc"))
    np.testing.assert_array_less(np.subtract(together, apart), 0.002)


@pytest.mark.parametrize("method", JOINT)
def test_douban_cold_users_in_music_gain(shared, method):
    split = domains.cold_users(shared("data"))
    (together,), (apart,) = (domains.measure(split, name)[0] for name in (method, "ifbmc"))
    assert together < 0.98 * apart


@pytest.mark.parametrize("method", ["ista", "istra", "alter-nn", *JOINT])
def test_movielens(shared, method):
    assert domains.measure(SETS["u1"](shared("data")), method)[0][0] < 0.95
