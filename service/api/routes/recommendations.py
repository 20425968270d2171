"""Lists for users and for visitors."""

from typing import Any

from service.api import inputs, replies
from service.api.context import parts
from service.api.declare import Routes
from service.serving.query import Query

routes = Routes("recommendations", __name__, tag="Recommendations")
USER_RULE = "/users/<id:user>/recommendations"


@routes.get(USER_RULE)
@routes.reply(replies.Recommendations)
@routes.query(inputs.ListOptions)
def for_user(user: str, options: Query) -> dict[str, Any]:
    """Recommend items to a user

    The list reflects every rating stored so far, and never holds a rated or hidden item.
    An unknown user gets the items that most people like, with the basis `popular`.
    """
    app = parts()
    answer = app.recommender.recommend(user, options)
    app.metrics.count_answer("recommendation", answer["basis"])
    return answer


@routes.post("/recommendations")
@routes.reply(replies.Recommendations)
@routes.query(inputs.ListOptions)
@routes.body(inputs.Visitor, {"ratings": [{"item": "50", "rating": 5}, {"item": "1", "rating": 2}]})
def for_visitor(options: Query, body: dict[str, Any]) -> dict[str, Any]:
    """Recommend items to a visitor

    The list that a user with these ratings would get. Nothing is stored, so the read key is enough.
    """
    app = parts()
    answer = app.recommender.recommend_visitor(body["ratings"], options)
    app.metrics.count_answer("recommendation", answer["basis"])
    return answer
