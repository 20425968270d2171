"""The API reference at /docs: Swagger UI from local files, with no inline script."""

from pathlib import Path

import flask_swagger_ui
from flask import Blueprint, Response, render_template, send_from_directory

SWAGGER_UI = Path(flask_swagger_ui.__file__).with_name("dist")

blueprint = Blueprint(
    "docs", __name__, template_folder="templates", static_folder="static", static_url_path="/docs/static"
)


@blueprint.get("/docs")
def reference() -> str:
    return render_template("api-reference.html")


@blueprint.get("/docs/swagger-ui/<any('swagger-ui-bundle.js', 'swagger-ui.css'):name>")
def swagger_ui(name: str) -> Response:
    return send_from_directory(SWAGGER_UI, name)
