"""Lists for users, for visitors and for everyone."""

from typing import Any

from service.api import inputs, list_bodies, replies
from service.api.context import parts, recommender
from service.api.declare import Routes
from service.serving.query import Query

routes = Routes("recommendations", __name__, tag="Recommendations")
USER_RULE = "/users/<id:user>/recommendations"


@routes.get(USER_RULE)
@routes.reply(replies.Recommendations)
@routes.query(inputs.ListOptions)
def for_user(user: str, options: Query) -> dict[str, Any]:
    """Recommend items to a user

    The list reflects every rating and event of theirs stored so far, and never holds a hidden item.
    An unknown user gets what most people take and like now, with the basis `popular`.
    """
    return _counted("recommendation", recommender().recommend(user, options))


@routes.post("/recommendations")
@routes.reply(replies.Recommendations)
@routes.query(inputs.ListOptions)
@routes.body(list_bodies.Visitor, {"ratings": [{"item": "50", "rating": 5}], "events": [{"item": "1"}]})
def for_visitor(options: Query, body: dict[str, Any]) -> dict[str, Any]:
    """Recommend items to a visitor

    The list that a user with these ratings and events would get: for a session or a cart.
    Nothing is stored, so the read key is enough.
    """
    answer = recommender().recommend_visitor(body.get("ratings", ()), options, body.get("events", ()))
    return _counted("recommendation", answer)


@routes.post("/rankings")
@routes.reply(replies.Recommendations)
@routes.query(inputs.RankingOptions)
@routes.body(list_bodies.Ranking, {"user": "196", "items": ["1", "50", "181"]})
def rank(options: Query, body: dict[str, Any]) -> dict[str, Any]:
    """Order given items for a user

    For a search result or a category page. All the items come back, best first, with the unknown and hidden
    ones last. Nothing is stored, so the read key is enough.
    """
    return _counted("ranking", recommender().rank(body["user"], body["items"], body["domain"], options))


@routes.get("/trending")
@routes.reply(replies.Trending)
@routes.query(inputs.TrendingOptions)
def trending(options: dict[str, Any]) -> dict[str, Any]:
    """List what is rising now

    New ratings and events count within a minute. Where nothing has happened lately, popularity decides.
    """
    return _counted("trending", recommender().trending(**options))


def _counted(kind: str, answer: dict[str, Any]) -> dict[str, Any]:
    parts().metrics.count_answer(kind, answer["basis"])
    return answer
