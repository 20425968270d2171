"""What was evaluated on what, and how it went, in sentences, for the terminal and the HTML report."""

from collections.abc import Mapping
from typing import Any


def setting(document: Mapping[str, Any]) -> list[str]:
    data, first = document["data"], document["results"][0]
    size = f"{counted(data['ratings'], data['events'])} by {data['users']:,} users of {data['items']:,} items"
    how = f"by the split {document['split']}" if document["split"] else f"from {', '.join(data['test'])}"
    tested = counted(first["count"], data["test_events"])
    sentences = [f"{size}. Tested on {tested} {how}, with seed {document['seed']}."]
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


def counted(ratings: int, events: int, adjective: str = "") -> str:
    parts = ((ratings, "rating"), (events, "event"))
    named = [f"{count:,} {adjective}{noun}{'s' * (count != 1)}" for count, noun in parts if count]
    return " and ".join(named) or "nothing"


def list_quality(lists: Mapping[str, Any] | None) -> str | None:
    """Such as "NDCG@10 is 0.123 ± 0.010, against 0.027 for popularity and 0.069 for the trend"."""
    if not lists or lists.get("ndcg") is None:
        return None
    ends, trend = lists.get("confidence", {}).get("ndcg"), lists.get("trending")
    own = f"{lists['ndcg']:.3f}" + (f" ± {(ends[1] - ends[0]) / 2:.3f}" if ends else "")
    others = f"{lists['popularity']['ndcg']:.3f} for popularity"
    others += f" and {trend['ndcg']:.3f} for the trend" if trend else ""
    return f"NDCG@{lists.get('top', 10)} is {own}, against {others}"
