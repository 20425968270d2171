"""The usual names of columns."""

import re
import unicodedata
from collections.abc import Sequence

_PEOPLE = "user customer reviewer member rater reader viewer listener visitor client person account profile"
_THINGS = (
    "item movie film book music product song track album artist game business anime show recipe joke beer "
    "wine restaurant place hotel course article video content app podcast work"
)


def _ids(nouns: str) -> str:
    return " ".join(f"{noun}id id{noun} {noun}idx {noun}no {noun}key" for noun in nouns.split())


# For each role, groups of names from the surest to the least sure.
_NAMES = {
    "user": (
        "user userid",
        f"{_ids(_PEOPLE)} uid custid",
        f"{_PEOPLE} users 用户 用户id benutzer nutzer kunde utilisateur usuario",
        "username reviewername profilename reviewprofilename login email",
    ),
    "item": (
        "item itemid",
        f"{_ids(_THINGS)} iid asin",
        "isbn sku parentasin imdbid tconst isbn13 mid",
        f"{_THINGS} items 物品 商品 电影 物品id 商品id 电影id artikel produkt produit producto",
        " ".join(f"{noun}name {noun}title" for noun in _THINGS.split()),
    ),
    "rating": (
        "rating ratings",
        "userrating myrating yourrating bookrating movierating itemrating productrating starrating",
        "stars star score overall rate reviewscore reviewoverall userscore myscore 评分 bewertung",
        "ratingvalue value grade vote",
    ),
    "time": (
        "time timestamp unixtime unixtimestamp unixreviewtime ratedat ratingtime ratingtimestamp datetime",
        "date ts tstamp epoch timestampms timems timeutc ratingdate daterated ratedon reviewdate reviewtime",
        "createdat created updatedat dateadded when 时间 日期 datum zeit fecha",
    ),
    "domain": ("domain",),
    "title": ("title", " ".join(f"{noun}title {noun}name" for noun in _THINGS.split()), "name 标题 titel"),
    "tags": ("tags", "genres genre tag", "categories category class keywords labels 类型"),
    "hidden": ("hidden",),
}
_TYPE = re.compile(r":(?:token|float)(?:_seq)?$|\s*[(\[].*[)\]]$")


def normal(name: str) -> str:
    """A name without case, punctuation, a unit in brackets or RecBole's type."""
    name = _TYPE.sub("", unicodedata.normalize("NFKC", name[:100]).strip().casefold())
    return "".join(letter for letter in name if letter.isalnum())


_GROUPS = {role: [frozenset(group.split()) for group in groups] for role, groups in _NAMES.items()}


def candidates(header: Sequence[str], roles: Sequence[str]) -> dict[str, list[int]]:
    """For each role that the header names, the columns that have its surest name."""
    names = [normal(cell) for cell in header[:1000]]
    found = {}
    for role in roles:
        matches = ([at for at, name in enumerate(names) if name in group] for group in _GROUPS[role])
        if best := next(filter(None, matches), None):
            found[role] = best
    return found
