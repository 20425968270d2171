"""Users, with their ratings, their events and their lists."""

from collections import Counter
from statistics import fmean

from flask import redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from ingest.store.events import user_events, user_kinds
from ingest.store.users import some_users
from service.api.context import engine, recommender
from service.dashboard import lookup
from service.serving.query import Query

EXAMPLE_USERS = 12
LIST_LENGTH = 10
HISTORY_ROWS = 16
GLIMPSE = 3


def users() -> str:
    scales = lookup.scales()
    examples = [
        (
            user,
            lookup.favourites(user, scales),
            user_events(engine(), user, limit=GLIMPSE),
            sum(user_kinds(engine(), user).values()),
        )
        for user in some_users(engine(), EXAMPLE_USERS)
    ]
    return render_template("dashboard/users.html", examples=examples, glimpse=GLIMPSE, scales=scales)


def user() -> ResponseReturnValue:
    asked = request.args.get("id", "").strip()
    if not asked:
        return redirect(url_for("dashboard.users"))
    scales = lookup.scales()
    domain = lookup.chosen_domain(scales)
    order = "rating" if request.args.get("order") == "rating" else "best"
    page, more = lookup.page_number(), lookup.page_number("more")
    ratings = lookup.favourites(asked, scales)
    query = Query(
        n=LIST_LENGTH,
        offset=(more - 1) * LIST_LENGTH,
        domains=(domain,) if domain else (),
        order=order,
        explain=True,
    )
    habits = [
        (name, count, fmean(rating.rating for rating in ratings if rating.domain == name))
        for name, count in sorted(Counter(rating.domain for rating in ratings).items())
    ]
    earlier, kinds = lookup.page_number("earlier"), user_kinds(engine(), asked)
    rows = HISTORY_ROWS // 2 if kinds and ratings else HISTORY_ROWS
    events = user_events(engine(), asked, limit=rows + 1, offset=(earlier - 1) * rows)
    start = (page - 1) * rows
    return render_template(
        "dashboard/user.html",
        user=asked,
        scales=scales,
        domain=domain,
        habits=habits,
        ratings=ratings[start : start + rows],
        page=page,
        last_page=start + rows >= len(ratings),
        kinds=kinds,
        events=events[:rows],
        earlier=earlier,
        earliest=len(events) <= rows,
        query=query,
        more=more,
        recommended=lookup.listing(lambda: recommender().recommend(asked, query)),
    )
