"""The figures that the project promises on public data, with default settings."""

import pytest

from benchmarks.accuracy import measure
from benchmarks.sets import SETS

# The highest RMSE of ifbmc and of auto, Lazzaro's published NMAE, and the lowest NDCG@10.
PROMISED = {
    "u1": (0.919, 0.883, 0.1814, 0.480),
    "u2": (0.909, 0.875, 0.1795, None),
    "u3": (0.903, 0.874, 0.1786, 0.380),
    "u4": (0.903, 0.880, 0.1792, None),
    "ml-latest-small": (0.846, 0.809, None, None),
    "ml-1m": (0.843, 0.819, None, 0.300),
    "douban-3000": (0.735, 0.720, None, None),
    "douban-book": (0.794, 0.788, None, 0.080),
    "douban-music": (0.794, 0.779, None, None),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PROMISED)
def test_figures(shared, name):
    completed, refined, nmae, ndcg = PROMISED[name]
    found = measure(SETS[name](shared("data")))
    assert found["ifbmc"] <= completed and found["auto"] <= refined
    assert found["with times"] <= found["auto"]
    assert 0.77 <= found["coverage"] <= 0.85
    assert nmae is None or found["ifbmc NMAE"] <= nmae
    assert found["NDCG@10"] >= (ndcg or found["popularity"])
