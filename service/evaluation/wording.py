"""What was evaluated on what, in sentences, for the terminal and the HTML report."""

from collections.abc import Mapping
from typing import Any


def setting(document: Mapping[str, Any]) -> list[str]:
    data, first = document["data"], document["results"][0]
    size = f"{data['ratings']:,} ratings by {data['users']:,} users of {data['items']:,} items"
    how = f"from {', '.join(data['test'])}" if data["test"] else f"by the split {document['split']}"
    sentences = [f"{size}. Tested on {first['count']:,} ratings {how}, with seed {document['seed']}."]
    unknown = [f"{count:,} of unknown {kind}" for kind, count in first["unknown"].items() if count]
    if unknown:
        sentences.append(f"Test ratings scored with no training rating to go on: {', '.join(unknown)}.")
    return sentences
