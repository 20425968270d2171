"""What replies hold. These schemas describe them in the OpenAPI document; no reply is passed through one."""

from typing import Any

from apiflask import Schema
from marshmallow import INCLUDE, fields
from marshmallow.validate import OneOf

BASES = ("personal", "other-domains", "popular")


def _field(kind: Any, meaning: str = "", *inner: Any, null: bool = False, **options: Any) -> Any:
    metadata = {"description": meaning} if meaning else {}
    return kind(*inner, **({"required": True} | options), allow_none=null, metadata=metadata)


def _rows(schema: type[Schema], meaning: str = "", **options: Any) -> Any:
    return _field(fields.List, meaning, fields.Nested(schema), **options)


class Open(Schema):
    """Later releases may add fields, so a generated client must not refuse them."""

    class Meta:
        unknown = INCLUDE


class Reply(Open):
    warnings = _field(
        fields.List,
        "Only if a query parameter is unknown, or a tag or a field matches no item.",
        fields.String(),
        required=False,
    )


class Paged(Reply):
    next_offset = _field(fields.Integer, "The next page's `offset`, or null at the end.", null=True)


class FromModel(Reply):
    model = _field(fields.Integer, "The id of the model that answered.")


class Named(Open):
    item = _field(fields.String)
    domain = _field(fields.String)


class Titled(Named):
    title = _field(fields.String, null=True)


class Estimate(Open):
    predicted_rating = _field(fields.Float, "Null where the domain has no ratings.", null=True)
    low = _field(fields.Float, "The rating lies from `low` to `high` four times in five.", null=True)
    high = _field(fields.Float, null=True)


class Reason(Titled):
    rating = _field(fields.Float, "Null for an event.", null=True)
    kind = _field(fields.String, "Only for an event.", required=False)


class Listed(Open):
    score = _field(fields.Float, "Orders this reply, and means nothing beyond it.")
    properties = _field(fields.Dict, "Those named in `fields` that the item has.", required=False)


class Recommendation(Titled, Estimate, Listed):
    because = _rows(Reason, "Only with `explain=true`.", required=False)


class Trending(FromModel, Paged):
    basis = _field(fields.String, "What the list rests on.", validate=OneOf(BASES))
    items = _rows(Recommendation)


class Recommendations(Trending):
    user = _field(fields.String, "Null for a visitor.", null=True)


class Prediction(Named, Estimate):
    user = _field(fields.String)
    basis = _field(fields.String, "`baseline` marks an unknown item.", validate=OneOf((*BASES, "baseline")))


class Predictions(FromModel):
    predictions = _rows(Prediction)


class Rating(Titled):
    rating = _field(fields.Float)
    user = _field(fields.String)
    time = _field(fields.DateTime, null=True)


class Ratings(Paged):
    user = _field(fields.String)
    ratings = _rows(Rating)


class Written(Reply):
    added = _field(fields.Integer)
    updated = _field(fields.Integer)
    unchanged = _field(fields.Integer)
    repeated = _field(fields.Integer, "Rows that gave way to a later one for the same pair in this batch.")


class ItemsWritten(Written):
    repeated = _field(fields.Integer, "Rows for an item that came earlier in this batch. They apply in turn.")


class Event(Titled):
    user = _field(fields.String)
    kind = _field(fields.String)
    time = _field(fields.DateTime, null=True)
    quantity = _field(fields.Float)
    id = _field(fields.String, null=True)


class Events(Paged):
    user = _field(fields.String)
    events = _rows(Event)


class Logged(Reply):
    added = _field(fields.Integer)
    repeated = _field(fields.Integer, "Events that were stored already, or came earlier in this batch.")


class Merged(Reply):
    user = _field(fields.String)
    events = _field(fields.Integer, "How many the visitor had.")
    ratings = _field(fields.Integer)


class Tagged(Titled, Reply):
    tags = _field(fields.List, "", fields.String())
    hidden = _field(fields.Boolean)


class Item(Tagged):
    description = _field(fields.String, null=True)
    properties = _field(fields.Dict, "Each is text, a number, a boolean or a list of texts.")


class Items(Paged):
    items = _rows(Item)


class SimilarItem(Tagged, Listed):
    score = _field(fields.Float, "A similarity is at most 1, unless it is boosted.")


class SimilarItems(Named, FromModel, Paged):
    basis = _field(fields.String, "`popular`, and only if `fallback` was used.", required=False)
    items = _rows(SimilarItem)


class Errors(Open):
    rmse = _field(fields.Float, "On held-out ratings. Null if there were none, or too few.", null=True)
    mae = _field(fields.Float, null=True)
    nmae = _field(fields.Float, "The MAE as a share of the scale.", null=True)
    rank = _field(fields.Integer, null=True)


class ListFigures(Open):
    ndcg = _field(fields.Float, null=True)
    recall = _field(fields.Float, null=True)
    coverage = _field(fields.Float, "The share of the catalogue that is in some list.", null=True)
    users = _field(fields.Integer)
    confidence = _field(fields.Dict, "Each figure's 95% interval, or null.")


class ListQuality(ListFigures):
    order = _field(fields.String, "`time` if the latest tenth was held out, else `random`.", required=False)
    popularity = _field(fields.Nested, "The most taken items.", ListFigures)
    trending = _field(fields.Nested, "The most taken lately.", ListFigures, null=True, required=False)


class Report(FromModel, Errors):
    method = _field(fields.String)
    lists = _field(
        fields.Nested, "Of the top-10 lists. Null if there was too little data.", ListQuality, null=True
    )
    domains = _field(fields.Dict, "By name.", values=fields.Nested(Errors))


class Model(Errors, Reply):
    id = _field(fields.Integer)
    active = _field(fields.Boolean)
    created_at = _field(fields.DateTime)
    method = _field(fields.String)
    options = _field(fields.Dict)
    ratings = _field(fields.Integer, "How many it was fitted on.")
    events = _field(fields.Integer)
    ndcg = _field(fields.Float, "Of its top-10 lists, on what they had not seen.", null=True)
    sample = _field(fields.Boolean, "Whether those were the generated sample.")
    size = _field(fields.Integer, "In bytes.")
    sha256 = _field(fields.String)
    domains = _field(fields.Dict, "By name.", values=fields.Nested(Errors))


class Models(Paged):
    models = _rows(Model)


class Health(Reply):
    status = _field(fields.String)


class Readiness(Health, FromModel):
    pass


class Fault(Open):
    field = _field(fields.String, "Such as `ratings[3].rating`.")
    detail = _field(fields.String)


class Problem(Reply):
    type = _field(fields.String)
    title = _field(fields.String)
    status = _field(fields.Integer)
    detail = _field(fields.String, "The cause and the cure.")
    request_id = _field(fields.String, "Finds this request in the server's log.", required=False)
    errors = _rows(Fault, required=False)
