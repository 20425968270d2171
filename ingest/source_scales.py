"""The scale of each domain that some sources rate in, and codes for "not rated" among its values."""

from collections.abc import Collection, Mapping

from ingest.options import ReadOptions
from ingest.scales import Scale, Spread
from ingest.store.domains import StoredDomain
from models.errors import UsageError

Published = dict[str, tuple[Scale, bool]]
"""For a domain, the scale of the data set that it is (True) or whose name it bears."""


def settle_scales(
    options: ReadOptions,
    spreads: Mapping[str, Spread],
    described: Collection[str],
    published: Published,
    stored: Mapping[str, StoredDomain],
    notes: list[str],
) -> dict[str, Scale]:
    """`described` are the other domains of the sources: those of their items or events."""
    stated = {name: Scale(low, high, True) for name, (low, high) in options.scales.items()}
    known = sorted({*spreads, *described, *stored})
    meant = spreads or (described if None in stated else [])
    scales = {}
    for name in dict.fromkeys([*meant, *filter(None, stated)]):
        if name not in known:
            raise UsageError(f"--scale names the domain {name}, but the domains are: {', '.join(known)}.")
        scale = stated.get(name) or stated.get(None)
        scales[name] = scale or _unstated(name, spreads[name], published, stored.get(name), notes)
    return scales


def _unstated(
    name: str, spread: Spread, published: Published, old: StoredDomain | None, notes: list[str]
) -> Scale:
    known = old.binding_scale if old else None
    scale = spread.scale(known, old.ratings if old else 0)
    usual, certain = published.get(name, (None, False))
    # A folder with a data set's name has its scale only if the ratings bear that out.
    borne_out = usual and (scale.low, scale.high) == (usual.low, usual.high)
    if usual and not scale.stated and (borne_out or (certain and not known)):
        return usual
    if not scale.stated and (code := _code(spread, scale)) is not None:
        notes.append(
            f"{max(spread.share(code), 0.01):.0%} of {name}'s ratings are {code:g}. If {code:g} means not "
            f"rated, add --no-rating {code:g}; if it is a rating, --scale {scale.low:g}:{scale.high:g}."
        )
    return scale


def _code(spread: Spread, scale: Scale) -> float | None:
    """An end of the scale that more likely means "not rated"."""
    values = spread.values()
    if len(values) < 2:
        return None
    if scale.low == values[0] < 0 <= values[1] and scale.high >= 3 and scale.low in (-1, -9):
        return scale.low
    if scale.low == values[0] == 0 and scale.high >= 3:
        # Few sites let people give none of five stars. On other scales, a true 0 is about as rare as a 1.
        stars = scale.high == 5 and values[1] in (0.5, 1, 2, 3, 4, 5)
        if (
            stars
            or spread.share(0) > 1 / 3
            or (values[1] >= 0.5 and spread.share(0) > 2 * spread.share(values[1]))
        ):
            return 0.0
    return 9.0 if scale.high == values[-1] == 9 and values[-2] == 5 and len(values) > 4 else None
