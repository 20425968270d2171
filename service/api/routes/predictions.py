"""Predicted ratings."""

from collections import Counter
from typing import Any

from service.api import inputs, replies
from service.api.context import parts
from service.api.declare import Routes

routes = Routes("predictions", __name__, tag="Predictions")


@routes.get("/users/<id:user>/predictions")
@routes.reply(replies.Predictions)
@routes.query(inputs.PredictionOptions)
def for_user(user: str, options: dict[str, Any]) -> dict[str, Any]:
    """Predict a user's ratings

    Each has an 80% interval. Unknown users and items get answers too, and `basis` says what they rest on.
    """
    return _predict([{"user": user, "item": item, "domain": options["domain"]} for item in options["item"]])


@routes.post("/predictions")
@routes.reply(replies.Predictions)
@routes.body(inputs.Pairs, {"pairs": [{"user": "196", "item": "50"}]})
def for_pairs(body: dict[str, Any]) -> dict[str, Any]:
    """Predict ratings for many users

    The answers are in the order of the pairs. Nothing is stored, so the read key is enough.
    """
    return _predict(body["pairs"])


def _predict(pairs: list[dict[str, Any]]) -> dict[str, Any]:
    app = parts()
    answer = app.recommender.predict(pairs)
    for basis, count in Counter(row["basis"] for row in answer["predictions"]).items():
        app.metrics.count_answer("prediction", basis, count)
    return answer
