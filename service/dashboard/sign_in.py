"""Signing in with one of the service's keys, and signing out."""

import re

from flask import make_response, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from service.api.context import access
from service.dashboard import session

# One leading slash and then plain URL characters: browsers read "//host" and "/\host" as another site.
_OWN_PAGE = re.compile(r"/(?![/\\])[!-\[\]-~]*")


def form(destination: str, *, refused: bool = False) -> str:
    return render_template("dashboard/sign-in.html", destination=destination, refused=refused)


def page() -> ResponseReturnValue:
    destination = request.values.get("next", "").removesuffix("?")
    if not _OWN_PAGE.fullmatch(destination):
        destination = url_for("dashboard.overview")
    if not access().keyed:
        return redirect(destination, 303)
    if request.method != "POST":
        return form(destination)
    role = access().role(request.form.get("key", ""))
    if role is None:
        return form(destination, refused=True), 401
    response = make_response(redirect(destination, 303))
    session.start(response, role)
    return response


def leave() -> ResponseReturnValue:
    response = make_response(redirect(url_for("dashboard.sign_in"), 303))
    session.end(response)
    return response


def send_to_form() -> ResponseReturnValue | None:
    """The guard of pages outside the dashboard: None if the browser is signed in."""
    return None if session.role() else redirect(url_for("dashboard.sign_in", next=request.path))
