"""`rankfill recommend`."""

from contextlib import closing
from typing import Annotated, Any

import typer

from service.cli import console
from service.cli.options import Json

_BASES = {
    "personal": "from their own ratings",
    "other-domains": "from their ratings in other domains",
    "popular": "of popular items, since the model can use no rating of theirs",
}


def recommend(
    user: Annotated[str, typer.Argument(metavar="USER", help="The user's id.")],
    n: Annotated[int, typer.Option("-n", metavar="N", help="How many items, up to 1,000.")] = 10,
    domain: Annotated[
        list[str] | None, typer.Option("--domain", metavar="D", help="Only this domain. Repeatable.")
    ] = None,
    tag: Annotated[
        list[str] | None, typer.Option("--tag", metavar="T", help="Only items with this tag. Repeatable.")
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option("--exclude", metavar="ITEM", help="Leave this item out. Repeatable.")
    ] = None,
    offset: Annotated[int, typer.Option("--offset", metavar="N", help="Skip the first N items.")] = 0,
    order: Annotated[
        str, typer.Option("--order", metavar="best|rating", help="rating sorts by predicted rating alone.")
    ] = "best",
    explain: Annotated[bool, typer.Option("--explain", help="Name the ratings behind each item.")] = False,
    as_json: Json = False,
) -> None:
    """Show a user's recommendations, as the API gives them."""
    from ingest.fields import InvalidValue, clean_id
    from service.cli.database import opened
    from service.serving.errors import Invalid
    from service.serving.query import Query
    from service.serving.recommender import Recommender

    try:
        user = clean_id(user, "user")
    except InvalidValue as error:
        raise Invalid(f"USER must be a user's id, but {error}.") from None
    domains, tags, excluded = (
        tuple(text.strip() for text in given or ()) for given in (domain, tag, exclude)
    )
    query = Query(n, offset, domains, tags, excluded, order=order, explain=explain)
    with opened() as engine, closing(Recommender(engine)) as recommender:
        answer = recommender.recommend(user, query)
    for warning in answer.get("warnings", ()):
        console.warn(warning)
    if as_json:
        console.print_json(answer)
    else:
        _print(answer, query.offset, explain)


def _print(answer: dict[str, Any], offset: int, explain: bool) -> None:
    if not answer["items"]:
        console.note("No item is left to recommend: all are rated, hidden or filtered out.")
        return
    headers = ["#", "Domain", "Item", "Title", "Predicted", "80% interval", *["Because of"] * explain]
    table = []
    for position, row in enumerate(answer["items"], offset + 1):
        numbers = [f"{row['predicted_rating']:.2f}", f"{row['low']:.1f} to {row['high']:.1f}"]
        reasons = [f"{own['title'] or own['item']} ({own['rating']:g})" for own in row.get("because", ())]
        table.append(
            [position, row["domain"], row["item"], row["title"], *numbers, *["; ".join(reasons)] * explain]
        )
    title = (
        f"Model {answer['model']}'s list for user {console.cell(answer['user'])}, {_BASES[answer['basis']]}"
    )
    console.print_table(headers, table, title=title, right=["Predicted", "80% interval"])
