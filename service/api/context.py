"""How a view reaches its application's parts."""

from dataclasses import dataclass

from flask import Flask, current_app
from sqlalchemy import Engine

from service.api.access import Access
from service.api.metrics import Metrics
from service.serving.recommender import Recommender

EXTENSION = "rankfill"


@dataclass(frozen=True)
class Parts:
    engine: Engine
    recommender: Recommender
    access: Access
    metrics: Metrics


def parts(app: Flask | None = None) -> Parts:
    return (app or current_app).extensions[EXTENSION]


def engine(app: Flask | None = None) -> Engine:
    return parts(app).engine


def recommender(app: Flask | None = None) -> Recommender:
    return parts(app).recommender


def access(app: Flask | None = None) -> Access:
    return parts(app).access
