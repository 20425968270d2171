"""The dashboard's addresses, and what all of its pages share: the guard, the headers and the error page."""

import logging

from apiflask import APIBlueprint
from flask import Response, redirect, render_template, request, send_file, url_for
from flask.blueprints import BlueprintSetupState
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import NotFound

from service.api.context import access
from service.api.problems import describe, retry_header
from service.dashboard import (
    activity,
    catalog,
    formats,
    history,
    overview,
    quality,
    rules,
    session,
    sign_in,
    users,
    visitor,
)
from service.reports.charts.markup import THEME

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_ASSETS = ("dashboard.static", "dashboard.theme")

log = logging.getLogger(__name__)
blueprint = APIBlueprint(
    "dashboard",
    __name__,
    enable_openapi=False,
    template_folder="templates",
    static_folder="static",
    static_url_path="/dashboard/static",
)

# Ids go in the query string: a browser would read an id such as ".." in a path as a step up.
blueprint.add_url_rule("/", "overview", overview.page)
blueprint.add_url_rule("/dashboard/quality", "quality", quality.page)
blueprint.add_url_rule("/dashboard/activity", "activity", activity.page)
blueprint.add_url_rule("/dashboard/users", "users", users.users)
blueprint.add_url_rule("/dashboard/user", "user", users.user)
blueprint.add_url_rule("/dashboard/items", "items", catalog.items)
blueprint.add_url_rule("/dashboard/item", "item", catalog.item)
blueprint.add_url_rule("/dashboard/item/hidden", "hide", catalog.hide, methods=["POST"])
blueprint.add_url_rule("/dashboard/rules", "rules", rules.page)
blueprint.add_url_rule("/dashboard/try", "try_it", visitor.page)
blueprint.add_url_rule("/dashboard/models", "models", history.models)
blueprint.add_url_rule("/dashboard/models/<int:model_id>", "model", history.model)
blueprint.add_url_rule(
    "/dashboard/models/<int:model_id>/activate", "activate", history.activate, methods=["POST"]
)
blueprint.add_url_rule("/dashboard/sign-in", "sign_in", sign_in.page, methods=["GET", "POST"])
blueprint.add_url_rule("/dashboard/sign-out", "sign_out", sign_in.leave, methods=["POST"])


@blueprint.record_once
def add_helpers(setup: BlueprintSetupState) -> None:
    # Globals, because imported macros do not see a template's context.
    setup.app.jinja_env.globals.update(show=formats, visit=session)


@blueprint.get("/dashboard/theme.css")
def theme() -> Response:
    return send_file(THEME)


@blueprint.get("/dashboard")
@blueprint.get("/dashboard/")
def home() -> ResponseReturnValue:
    return redirect(url_for("dashboard.overview"))


@blueprint.get("/dashboard/<path:rest>")
def missing(rest: str) -> ResponseReturnValue:
    raise NotFound("There is no such page.")


@blueprint.before_request
def guard() -> ResponseReturnValue | None:
    if request.endpoint in _ASSETS:
        return None
    if request.endpoint != "dashboard.sign_in":
        if (role := session.role()) is None:
            return sign_in.form(request.full_path if request.method == "GET" else "/"), 401
        access().count(role)
    if request.method == "POST":
        session.check_form()
    return None


@blueprint.after_request
def protect(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = POLICY
    response.headers["Referrer-Policy"] = "same-origin"
    if request.endpoint not in _ASSETS:
        # Pages hold people's ratings and events, which must not outlive a sign-out in a cache.
        response.headers["Cache-Control"] = "no-store"
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    session.keep_form_cookie(response)
    return response


@blueprint.errorhandler(Exception)
def explain(error: Exception) -> ResponseReturnValue:
    status, detail = describe(error)
    if status == 500:
        log.error("A page failed", exc_info=error)
    return (
        render_template("dashboard/error.html", status=status, detail=detail),
        status,
        retry_header(error, status),
    )
