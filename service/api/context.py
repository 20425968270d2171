"""How a view reaches its application's parts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from flask import Flask, current_app
from sqlalchemy import Engine

from service.api.access import Access
from service.api.metrics import Metrics
from service.api.writes import WriteSlots
from service.serving.recommender import Recommender

EXTENSION = "rankfill"


@dataclass(frozen=True)
class Parts:
    engine: Engine
    recommender: Recommender
    access: Access
    metrics: Metrics
    writes: WriteSlots = field(default_factory=WriteSlots)


def parts(app: Flask | None = None) -> Parts:
    return (app or current_app).extensions[EXTENSION]


def engine(app: Flask | None = None) -> Engine:
    return parts(app).engine


@contextmanager
def writer() -> Iterator[Engine]:
    """The engine, once it is this request's turn to write."""
    with parts().writes.turn():
        yield engine()


def recommender(app: Flask | None = None) -> Recommender:
    return parts(app).recommender


def access(app: Flask | None = None) -> Access:
    return parts(app).access
