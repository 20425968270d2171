"""Health checks and metrics."""

from typing import Any

from flask import Response

from service.api import replies
from service.api.context import parts, recommender
from service.api.declare import Routes

routes = Routes("operations", __name__, tag="Operations")
_TEXT: Any = {200: {"description": "The text format.", "content": {"text/plain": {}}}}


@routes.get("/health/live")
@routes.reply(replies.Health)
def live() -> dict[str, Any]:
    """Check that the process answers

    It touches no database, so a failure calls for a restart.
    """
    return {"status": "live"}


@routes.get("/health/ready")
@routes.reply(replies.Readiness, errors=(503,))
def ready() -> dict[str, Any]:
    """Check that recommendations can be served

    The database answers and a model is loaded.
    """
    return {"status": "ready", "model": recommender().model().id}


@routes.get("/metrics")
@routes.doc(responses=_TEXT)
def metrics() -> Response:
    """Get Prometheus metrics

    They cover all the workers of this server.
    """
    return Response(parts().metrics.render(), content_type="text/plain; version=0.0.4; charset=utf-8")
