"""Stored models and their reports."""

from functools import partial
from typing import Any

from service.api import inputs, replies
from service.api.context import engine, recommender, writer
from service.api.declare import Routes
from service.api.paging import page
from service.registry import registry
from service.registry.records import StoredModel
from service.serving.errors import UNTRAINED, NoModel

routes = Routes("models", __name__, tag="Models")


@routes.get("/report")
@routes.reply(replies.Report)
def active_report() -> dict[str, Any]:
    """Get the active model's report

    Its errors were measured on held-out ratings that took part in no choice.
    """
    active = registry.active(engine())
    if active is None:
        raise NoModel(UNTRAINED)
    return _report(active)


@routes.get("/models")
@routes.reply(replies.Models)
@routes.query(inputs.Page)
def history(options: dict[str, Any]) -> dict[str, Any]:
    """List the stored models

    The newest come first.
    """
    return page("models", partial(registry.list_models, engine()), options, StoredModel.describe)


@routes.get("/models/<int:model>")
@routes.reply(replies.Model)
def read(model: int) -> dict[str, Any]:
    """Get a model"""
    return registry.get(engine(), model).describe()


@routes.get("/models/<int:model>/report")
@routes.reply(replies.Report)
def report(model: int) -> dict[str, Any]:
    """Get a model's report"""
    return _report(registry.get(engine(), model))


@routes.post("/models/<int:model>/activate")
@routes.reply(replies.Model, errors=(409,))
def activate(model: int) -> dict[str, Any]:
    """Switch to a model, or roll back to it

    Every worker follows within seconds. A corrupt model gives 409, and the active one goes on serving.
    """
    with writer():
        return recommender().activate(model).describe()


def _report(stored: StoredModel) -> dict[str, Any]:
    return {"model": stored.id} | stored.report
