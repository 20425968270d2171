"""What requests may hold: query strings first, then bodies."""

from typing import Any

from apiflask import Schema
from marshmallow import EXCLUDE, ValidationError, fields, post_load, pre_load
from marshmallow.validate import Length, OneOf, Range

from ingest import fields as rules
from service.api.fields import Batch, Count, Domain, Id, Rating, Text, Time
from service.api.limits import MAX_BATCH_ROWS, MAX_REQUEST_LINE_BYTES
from service.serving.query import DEFAULT_LENGTH, FALLBACKS, MAX_LENGTH, MAX_OFFSET, ORDERS, Query

_EXCLUDE_IN = "exclude."


def _ids() -> Text:
    return Text("item id", rules.MAX_ID_LENGTH)


def _rules(meaning: str, **options: Any) -> fields.List:
    return fields.List(Text("rule", MAX_REQUEST_LINE_BYTES), metadata={"description": meaning}, **options)


class QueryString(Schema):
    """Unknown parameters are ignored, with a warning. Names that start with one of `prefixes` are known."""

    prefixes: tuple[str, ...] = ()

    class Meta:
        unknown = EXCLUDE


class InDomain(QueryString):
    domain = Domain(load_default=None)


class Page(QueryString):
    n = Count(load_default=DEFAULT_LENGTH, validate=Range(1, MAX_LENGTH), metadata={"description": "Length."})
    offset = Count(
        load_default=0,
        validate=Range(0, MAX_OFFSET),
        metadata={"description": "The `next_offset` of the page before."},
    )


class DomainPage(Page):
    domain = Domain("Only this domain. By default, all.", load_default=None)


class Search(DomainPage):
    q = Text(
        "search",
        rules.MAX_TITLE_LENGTH,
        load_default="",
        metadata={"description": "Words that the title or id must hold, in any case."},
    )


class Filters(Page):
    prefixes = (_EXCLUDE_IN,)
    tag = fields.List(
        Text("tag", rules.MAX_TAG_LENGTH), metadata={"description": "Only items with any of these tags."}
    )
    exclude = fields.List(  # type: ignore[assignment]
        _ids(),
        metadata={"description": "Items to leave out in every domain. `exclude.DOMAIN` does so in one."},
    )
    fallback = fields.String(
        validate=OneOf(FALLBACKS),
        metadata={"description": "`popular`: while the database is away, give popular items and not 503."},
    )

    seen = fields.String(
        metadata={
            "description": "`exclude` leaves out all that the user has rated or touched, and `include` "
            "does not. `exclude:purchase,cart` leaves out only those kinds, and rated items."
        }
    )
    filter = _rules("A condition that every item meets, such as `price<50` or `brand=Acme|Bolt`.")
    boost = _rules("Multiplies the scores of the items that meet a condition: `2:brand=Acme`.")
    max_per = _rules("At most so many items with one value on a page: `brand:2`.")
    # A schema has `fields` of its own.
    properties = _rules("Properties to return with each item, under `properties`.", data_key="fields")

    def _query(self, data: dict[str, Any], original: dict[str, Any], **more: Any) -> Query:
        scoped = {name: ids for name, ids in original.items() if name.startswith(_EXCLUDE_IN)}
        pairs = []
        for name, ids in scoped.items():
            try:
                domain = Domain().deserialize(name.removeprefix(_EXCLUDE_IN))
                pairs += [(domain, item) for item in fields.List(_ids()).deserialize(ids)]
            except ValidationError as error:
                raise ValidationError({name: error.messages}) from None
        return Query(
            data["n"],
            data["offset"],
            tags=tuple(filter(None, data.get("tag", ()))),
            exclude=tuple(data.get("exclude", ())),
            exclude_in=tuple(pairs),
            fallback=data.get("fallback"),
            seen=data.get("seen"),
            filters=tuple(data.get("filter", ())),
            boosts=tuple(data.get("boost", ())),
            max_per=tuple(data.get("max_per", ())),
            fields=tuple(data.get("properties", ())),
            **more,
        )


class Personal(Filters):
    order = fields.String(
        load_default="best",
        validate=OneOf(ORDERS),
        metadata={"description": "`best`: likely to be met and liked. `rating`: by predicted rating alone."},
    )
    explain = fields.Boolean(
        load_default=False,
        metadata={"description": "Add `because`: the ratings and events that raised each item most."},
    )

    @post_load(pass_original=True)
    def _gather(self, data: dict[str, Any], original: dict[str, Any], **_: Any) -> Query:
        domains = tuple(data.get("domain", ()))
        return self._query(data, original, domains=domains, order=data["order"], explain=data["explain"])


class ListOptions(Personal):
    domain = fields.List(Domain(), metadata={"description": "Only these domains. By default, all."})


class RankingOptions(Personal):
    n = Count(load_default=None, validate=Range(1, MAX_LENGTH), metadata={"description": "By default, all."})


class ForEveryone(Filters):
    user = Text(
        "user id",
        rules.MAX_ID_LENGTH,
        load_default=None,
        metadata={"description": "Leave out what this user has seen, as `seen` says."},
    )


class TrendingOptions(ForEveryone):
    domain = fields.List(Domain(), metadata={"description": "Only these domains. By default, all."})

    @post_load(pass_original=True)
    def _gather(self, data: dict[str, Any], original: dict[str, Any], **_: Any) -> dict[str, Any]:
        return {
            "user": data["user"],
            "query": self._query(data, original, domains=(*data.get("domain", ()),)),
        }


class RelatedOptions(ForEveryone, InDomain):
    @post_load(pass_original=True)
    def _gather(self, data: dict[str, Any], original: dict[str, Any], **_: Any) -> dict[str, Any]:
        return {"domain": data["domain"], "user": data["user"], "query": self._query(data, original)}


class PredictionOptions(InDomain):
    item = Batch(
        Text("item id", rules.MAX_ID_LENGTH, validate=Length(min=1)),
        MAX_LENGTH,
        required=True,
        validate=Length(min=1),
        metadata={"description": "The items to predict, in order."},
    )


class Body(Schema):
    """Unknown fields are refused, since a misspelt `domain` would put a rating in the wrong place.

    `warnings` and those in `echoed` are dropped instead, so that a GET's reply can be sent back as it is.
    """

    echoed: tuple[str, ...] = ()
    error_messages = {"type": "Give a JSON object."}  # noqa: RUF012

    @pre_load
    def _drop_echoed(self, data: Any, **_: Any) -> Any:
        if isinstance(data, dict):
            return {name: value for name, value in data.items() if name not in (*self.echoed, "warnings")}
        return data


class Pair(Body):
    user = Id("user", "196", required=True)
    item = Id("item", "50", required=True)
    domain = Domain(load_default=None)
    time = Time("If given, the user's other ratings from around then count for more.")


class Pairs(Body):
    pairs = Batch(fields.Nested(Pair), MAX_BATCH_ROWS, required=True)


class NewRating(Pair):
    echoed = ("title",)
    rating = Rating()
    time = Time("By default, now.")


class NewRatings(Body):
    echoed = ("user", "next_offset")
    ratings = Batch(fields.Nested(NewRating), MAX_BATCH_ROWS, required=True)
