"""Saying why a tag leaves a list empty."""

from ingest.fields import quoted
from service.serving.item_index import ItemIndex
from service.serving.names import Names

MAX_WARNINGS = 10


def tag_warnings(
    item_index: ItemIndex, domains: tuple[str, ...], tags: tuple[str, ...]
) -> dict[str, list[str]]:
    """An answer's `warnings` field, or nothing if each tag is on some item that these domains can list."""
    if not tags:
        return {}
    known = item_index.listed_tags(domains)
    unknown = [tag for tag in dict.fromkeys(tags) if tag not in known][:MAX_WARNINGS]
    return {"warnings": [_sentence(tag, known) for tag in unknown]} if unknown else {}


def _sentence(tag: str, known: Names) -> str:
    nearest = known.nearest(tag)
    cure = "None of them has a tag." if nearest is None else f"The nearest that does is {quoted(nearest)}."
    return f"The tag {quoted(tag)} matches no item that this list could hold. {cure}"
