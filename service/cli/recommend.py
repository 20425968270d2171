"""`rankfill recommend`."""

from contextlib import closing
from typing import Annotated, Any

import typer

from service.cli import console
from service.cli import list_options as flags
from service.cli.options import Json

_BASES = {
    "personal": "from their own history",
    "other-domains": "from their history in other domains",
    "popular": "of popular items, since the model can use no rating or event of theirs",
}


def recommend(
    user: Annotated[str, typer.Argument(metavar="USER", help="The user's id.")],
    n: Annotated[int, typer.Option("-n", metavar="N", help="How many items, up to 1,000.")] = 10,
    domain: flags.Domains = None,
    tag: flags.Tags = None,
    exclude: Annotated[
        list[str] | None, typer.Option("--exclude", metavar="ITEM", help="Leave this item out. Repeatable.")
    ] = None,
    offset: Annotated[int, typer.Option("--offset", metavar="N", help="Skip the first N items.")] = 0,
    order: Annotated[
        str, typer.Option("--order", metavar="best|rating", help="rating sorts by predicted rating alone.")
    ] = "best",
    seen: flags.Seen = "exclude",
    filters: flags.Filters = None,
    boost: flags.Boosts = None,
    max_per: flags.MaxPer = None,
    fields: flags.Fields = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Name the ratings and events behind each item.")
    ] = False,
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
    rules = flags.texts(
        domains=domain, tags=tag, filters=filters, boosts=boost, max_per=max_per, fields=fields
    )
    query = Query(n, offset, order=order, explain=explain, seen=seen, **rules, **flags.texts(exclude=exclude))
    with opened() as engine, closing(Recommender(engine)) as recommender:
        answer = recommender.recommend(user, query)
    for warning in answer.get("warnings", ()):
        console.warn(warning)
    if as_json:
        console.print_json(answer)
    else:
        _print(answer, query.offset)


def _print(answer: dict[str, Any], offset: int) -> None:
    if not (rows := answer["items"]):
        console.note("No item is left to recommend: all are seen, hidden or filtered out.")
        return
    table: list[tuple[str, list[Any]]] = [("#", list(range(offset + 1, offset + len(rows) + 1)))]
    table += [(name.title(), [row[name] for row in rows]) for name in ("domain", "item", "title")]
    numbers = {"Predicted": "{predicted_rating:.2f}", "80% interval": "{low:.1f} to {high:.1f}"}
    if any(row["low"] is not None for row in rows):
        for header, form in numbers.items():
            table.append((header, [None if row["low"] is None else form.format(**row) for row in rows]))
    for name in dict.fromkeys(name for row in rows for name in row.get("properties", ())):
        table.append((console.cell(name), [_shown(row["properties"].get(name)) for row in rows]))
    if "because" in rows[0]:
        table.append(("Because of", ["; ".join(map(_reason, row["because"])) for row in rows]))
    title = (
        f"Model {answer['model']}'s list for user {console.cell(answer['user'])}, {_BASES[answer['basis']]}"
    )
    headers, cells = zip(*table, strict=True)
    console.print_table(headers, list(zip(*cells, strict=True)), title=title, right=list(numbers))


def _shown(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return ", ".join(value) if isinstance(value, list) else str(value).lower()


def _reason(reason: dict[str, Any]) -> str:
    return f"{reason['title'] or reason['item']} ({reason.get('kind') or format(reason['rating'], 'g')})"
