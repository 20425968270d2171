"""The web application: the API, with the dashboard on top of it."""

from pathlib import Path

from apiflask import APIFlask
from flask import Request, request
from flask.typing import ResponseReturnValue

from ingest.database import connect
from service import __version__, dashboard
from service.api import docs, problems
from service.api.access import Access
from service.api.context import EXTENSION, Parts, parts
from service.api.express import FAILURE, Express
from service.api.limits import MAX_BODY_BYTES, WRITE_WAIT_SECONDS
from service.api.metrics import Metrics
from service.api.middleware import ROUTE, Middleware
from service.api.openapi import describe_api
from service.api.routes import events, items, models, operations, predictions, ratings, recommendations
from service.api.routing import IdConverter
from service.serving.recommender import Recommender
from service.settings import Settings, load_settings


def keys(settings: Settings) -> tuple[str | None, str | None]:
    """The full key and the read key."""
    full, read = (key.get_secret_value() if key else None for key in (settings.api_key, settings.read_key))
    return full, read


def create_app(
    settings: Settings | None = None, *, no_auth: bool = False, model_folder: Path | None = None
) -> APIFlask:
    """The WSGI application. It opens nothing until a request comes, so it can be made before a fork.

    Processes that are given the same private `model_folder` share the model's memory.
    """
    settings = settings or load_settings()
    engine = connect(
        settings.database_url,
        lock_timeout=WRITE_WAIT_SECONDS,
        connect_timeout=2,
        connections=settings.db_connections,
    )
    access = Access(*keys(settings), no_auth=no_auth, rate_limit=settings.rate_limit)
    metrics = Metrics(engine)

    app = APIFlask(__name__, "Rankfill", __version__, docs_path=None, static_folder=None)  # type: ignore[arg-type]
    app.extensions[EXTENSION] = Parts(engine, Recommender(engine, model_folder), access, metrics)
    app.config["MAX_CONTENT_LENGTH"] = MAX_BODY_BYTES
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.url_map.converters["id"] = IdConverter
    # A blank id must not turn `/users//ratings` into a redirect to `/users/ratings`.
    app.url_map.merge_slashes = False
    express = Express(app.wsgi_app, parts(app))
    app.wsgi_app = Middleware(express, metrics, access_log=settings.access_log)  # type: ignore[method-assign]

    @app.before_request
    def guard() -> ResponseReturnValue | None:
        current: Request = request._get_current_object()  # type: ignore[attr-defined]
        current.environ[ROUTE] = current.url_rule and current.url_rule.rule
        if FAILURE in current.environ:
            raise current.environ.pop(FAILURE)
        return access.guard(current)

    for module in (recommendations, predictions, ratings, events, items, models, operations):
        app.register_blueprint(module.routes)
    app.register_blueprint(docs.blueprint)
    problems.register(app)
    dashboard.register(app)
    describe_api(app)
    return app
