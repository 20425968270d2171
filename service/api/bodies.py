"""What the requests that write events, items and users may hold."""

from marshmallow import fields

from ingest import fields as rules
from service.api.fields import Batch, Domain, Flag, Id, Properties, Quantity, Text, Time
from service.api.inputs import Body
from service.api.limits import MAX_BATCH_ROWS


class NewEvent(Body):
    echoed = ("title",)
    user = Id("user", "196", required=True)
    item = Id("item", "50", required=True)
    kind = Text(
        "kind",
        rules.MAX_KIND_LENGTH,
        load_default=None,
        metadata={"description": "Any short text, kept in lower case. By default `interaction`."},
    )
    time = Time("By default, now.")
    quantity = Quantity()
    id = Id("event", "order-1042-1", load_default=None)
    domain = Domain(load_default=None)


class NewEvents(Body):
    echoed = ("user", "next_offset")
    events = Batch(fields.Nested(NewEvent), MAX_BATCH_ROWS, required=True)


class Merge(Body):
    visitor = Id("user", "visitor-7f3a", required=True, data_key="from")


class ItemFields(Body):
    title = Text("title", rules.MAX_TITLE_LENGTH, allow_none=True)
    description = Text("description", rules.MAX_DESCRIPTION_LENGTH, allow_none=True)
    tags = Batch(Text("tag", rules.MAX_TAG_LENGTH), rules.MAX_TAGS)
    properties = Properties()
    hidden = Flag(metadata={"description": "A hidden item appears in no recommendations or similar items."})


class ItemChanges(ItemFields):
    item = Id("item", "50")
    domain = Domain("If given, `item` and `domain` must be those of the item that the URL names.")


class NewItem(ItemFields):
    item = Id("item", "50", required=True)
    domain = Domain(load_default=None)


class NewItems(Body):
    echoed = ("next_offset",)
    items = Batch(fields.Nested(NewItem), MAX_BATCH_ROWS, required=True)
