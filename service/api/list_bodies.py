"""What the requests that ask for a list may hold."""

from typing import Any

from marshmallow import ValidationError, fields, missing, validates_schema

from ingest.fields import MAX_KIND_LENGTH
from service.api.fields import Batch, Domain, Id, Rating, Text, Time
from service.api.inputs import Body
from service.api.limits import MAX_BATCH_ROWS


class _OptionalTime(Time):
    """Any value has always been accepted here, so one that is no time counts as unknown."""

    def __init__(self, use: str) -> None:
        super().__init__(use)
        self.load_default = missing

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> Any:
        try:
            return super()._deserialize(value)
        except ValidationError:
            return None


class VisitorRating(Body):
    echoed = ("user", "title")
    item = Id("item", "50", required=True)
    rating = Rating()
    time = _OptionalTime("By default, now.")
    domain = Domain(load_default=None)


class VisitorEvent(Body):
    echoed = ("user", "title", "quantity", "id")
    item = Id("item", "50", required=True)
    kind = Text("kind", MAX_KIND_LENGTH, load_default=None, metadata={"description": "As in `POST /events`."})
    time = Time("With none, the events are the steps of a sitting that ends now.")
    domain = Domain(load_default=None)


class Visitor(Body):
    echoed = ("user", "next_offset")
    ratings = Batch(fields.Nested(VisitorRating), MAX_BATCH_ROWS)
    events = Batch(fields.Nested(VisitorEvent), MAX_BATCH_ROWS, metadata={"description": "Oldest first."})

    @validates_schema
    def _has_either(self, data: dict[str, Any], **_: Any) -> None:
        if not data:
            raise ValidationError("Give `ratings`, `events` or both. Either may be an empty list.", "ratings")


class Ranking(Body):
    user = Id("user", "196", load_default=None)
    items = Batch(Id("item", "50"), MAX_BATCH_ROWS, required=True)
    domain = Domain(load_default=None)
