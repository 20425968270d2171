"""The dashboard: pages that show what the service recommends, why, and how good it is."""

from flask import Flask

from service.api.context import access
from service.dashboard import sign_in
from service.dashboard.routes import blueprint


def register(app: Flask) -> None:
    """Add the pages. They ask for a key by their own sign-in, which then also opens the API reference."""
    app.register_blueprint(blueprint)
    access(app).self_guarded.add(blueprint.name)
    access(app).page_guard = sign_in.send_to_form
