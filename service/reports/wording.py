"""What was evaluated on what, in sentences, for the terminal and the HTML report."""

from collections.abc import Mapping
from typing import Any


def setting(document: Mapping[str, Any]) -> list[str]:
    data, first = document["data"], document["results"][0]
    size = f"{data['ratings']:,} ratings by {data['users']:,} users of {data['items']:,} items"
    how = f"from {', '.join(data['test'])}" if data["test"] else f"by the split {document['split']}"
    sentences = [f"{size}. Tested on {first['count']:,} ratings {how}, with seed {document['seed']}."]
    unknown = [
        f"{count:,} with an unknown {kinds[:-1]}" for kinds, count in first["unknown"].items() if count
    ]
    if unknown:
        sentences.append(f"The test ratings include {' and '.join(unknown)}; all are scored.")
    sentences += [
        f"{result['method']} saw when each test rating was given. "
        f"Without that, as in lists and with --no-timed, its RMSE is {result['untimed']['rmse']:.4f}."
        for result in document["results"]
        if result["untimed"]
    ]
    return sentences
