"""Users who arrive through the API are served about as well as a retraining would serve them."""

import numpy as np
import pytest

from ingest.store.ratings import NewRating, put_ratings
from models.options import Options
from service.training.training import train
from tests.service.api.checks import ok


@pytest.mark.slow
def test_a_tenth_of_u1s_users_sent_in_later_come_within_two_percent_of_a_retrain(
    shared, sqlite_engine, new_client
):
    base, test = (np.loadtxt(shared(f"data/ml-100k/u1.{part}"), int) for part in ("base", "test"))
    late = np.flatnonzero(np.random.default_rng(0).random(base[:, 0].max() + 1) < 0.1)
    arrives, test = np.isin(base[:, 0], late), test[np.isin(test[:, 0], late)]
    client = new_client()

    def rmse() -> float:
        pairs = [{"user": user, "item": item} for user, item in test[:, :2].tolist()]
        rows = ok(client.post("/predictions", json={"pairs": pairs}))["predictions"]
        assert {row["basis"] for row in rows} <= {"personal", "baseline"}
        return float(np.sqrt(np.mean(([row["predicted_rating"] for row in rows] - test[:, 2]) ** 2)))

    put_ratings(
        sqlite_engine, [NewRating(str(u), str(i), r, None, t) for u, i, r, t in base[~arrives].tolist()]
    )
    train(sqlite_engine, Options())
    for rows in np.array_split(base[arrives], 4):
        ratings = [dict(zip(("user", "item", "rating", "time"), row, strict=True)) for row in rows.tolist()]
        ok(client.post("/ratings", json={"ratings": ratings}))
    at_once = rmse()
    ok(client.post(f"/models/{train(sqlite_engine, Options()).id}/activate"))
    retrained = rmse()
    print(f"RMSE {at_once:.4f} at once, {retrained:.4f} retrained, on {len(test):,} ratings")
    assert at_once <= 1.02 * retrained
