"""What the names of columns suggest. `roles` weighs that against their values."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

_PEOPLE = "user customer reviewer member rater reader viewer listener visitor client person account profile"
_THINGS = (
    "item movie film book music product song track album artist game business anime show recipe joke beer "
    "wine restaurant place hotel course article video content app podcast work"
)
_MORE_PEOPLE = "buyer shopper player student learner subscriber respondent participant patron guest cust"
_MORE_THINGS = "listing offer post story news episode series manga venue dish stock goods prod lineitem"


def _each(nouns: str, forms: str) -> str:
    return " ".join(form.replace("*", noun) for noun in nouns.split() for form in forms.split())


_IDS = "*id id* *idx *no *key"
# For each role, groups of whole names from the surest to the least sure.
_NAMES = {
    "user": (
        "user userid",
        f"{_each(_PEOPLE, _IDS)} uid custid",
        f"{_PEOPLE} users 用户 用户id benutzer nutzer kunde utilisateur usuario",
        "username reviewername profilename reviewprofilename login email",
    ),
    "item": (
        "item itemid",
        f"{_each(_THINGS, _IDS)} iid asin",
        "isbn sku parentasin imdbid tconst isbn13 mid",
        f"{_THINGS} items 物品 商品 电影 物品id 商品id 电影id artikel produkt produit producto",
        _each(_THINGS, "*name *title"),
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
    "kind": (
        "kind",
        _each("event action interaction behavior behaviour feedback activity", "*type *name *kind"),
        "event action interaction behavior behaviour activity verb 行为 行为类型 ereignis aktion",
    ),
    "quantity": (
        "quantity qty menge anzahl quantité cantidad 数量",
        "count plays playcount listens listencount clicks views units times frequency",
    ),
    "id": ("eventid messageid insertid eventuuid", "id uuid"),
    "title": ("title", _each(_THINGS, "*title *name"), "name 标题 titel"),
    "tags": ("tags", "genres genre tag", "categories category class keywords labels 类型"),
    "hidden": ("hidden",),
    "description": (
        "description",
        f"{_each(_THINGS, '*description')} desc summary synopsis overview plot abstract bodyhtml",
        "shortdescription longdescription beschreibung descripción 描述 简介",
    ),
}
HINTED = 10
"""From this rank on, only a part of the name points to the role."""
SESSION = HINTED + 2
"""The rank of a session's id, which stands for the user only where nothing else does."""

_TYPE = re.compile(r":(?:token|float)(?:_seq)?$|\s*[(\[].*[)\]]$")
_INNER = re.compile(r"(?:\w+\.){1,4}\w+")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_KEY = r"(?:id|ids|uuid|guid|key|no|nr|num|number|nummer|code|ref|idx|index|handle|slug)"
_LABEL = r"(?:name|title|email|email address|url|uri)"
_WHO = "|".join(f"{_PEOPLE} {_MORE_PEOPLE} kunden benutzer usuario cliente".split())
_WHAT = "|".join(f"{_THINGS} {_MORE_THINGS} artikel produkt produit producto".split())
_ROLE_WORDS = {
    "user": (
        rf"(?:.* )?(?:{_WHO}) ?{_KEY}|id (?:{_WHO})|distinct id",
        rf"(?:.* )?(?:{_WHO}) ?{_LABEL}|{_WHO}|e ?mail(?: address)?|your name",
        r"(?:.* )?(?:session|anonymous|cookie|pseudo) ?id|session",
    ),
    "item": (
        rf"(?:.* )?(?:(?:{_WHAT}) ?{_KEY}|sku(?: ?id)?|asin|isbn(?: 1[03])?|ean|upc|gtin)|id (?:{_WHAT})",
        rf"(?:.* )?(?:{_WHAT}) ?{_LABEL}|(?:\w+ )?(?:{_WHAT})|title(?: name)?|titel"
        rf"|(?:which|what) (?:{_WHAT}) .*",
    ),
    "rating": (
        r".*\b(?:overall|my|your|user)\b.*\b(?:ratings?|score|stars?)\b.*|.*\boverall\b.*",
        r".*\b(?:ratings?|rated?|stars?|score|thumbs?|liked?|recommend(?:ed|s)?|voted?|grade|satisfaction"
        r"|bewertung|sterne|note|nota|voto|valoración|puntuación|calificación|оценка)\b.*"
        r"|how .* (?:enjoy|like|good|satisfied|happy)\b.*",
    ),
    "time": (
        r".*(?:timestamp|datetime).*",
        r".*\b(?:date|time|ts|utc|updated|modified|created|added|day|when)\b.*"
        r"|.* (?:at|on)|.*(?:datum|zeit|时间|日期)|fecha .*",
    ),
    "kind": (r".* (?:event|action|interaction) (?:type|name)",),
    "quantity": (r".*\b(?:quantity|qty)\b.*|(?:.* )?(?:play|listen|view|click|purchase|visit) count",),
}
_NOT = {
    "rating": r"avg|average|mean|median|count|counts|num|number|total|helpful|imdb|critics?|age|content|max"
    r"|min|id|predicted|price|tax|discount|exchange|conversion|type|date|time",
    "time": r"release[d]?|birth|born|published|publication|joined|signup|registered|registration|since"
    r"|expir\w+|due|zone|duration|spent|\w*code|phone|mobile|ean|upc|isbn|bytes|size|price|revenue|budget",
    "quantity": r"price|stock|available|fulfillable|refunded",
}
_MEASURE = re.compile(
    r".*(?:\b(?:price|cost|amount|total|subtotal|revenue|sales|discount|tax|fee|shipping|profit|spend|paid"
    r"|usd|eur|gbp|preis|prix|precio|age|year|month|week|weekday|day|hour|hours|minutes|seconds|ms|duration"
    r"|dwell|count|position|page|lat|latitude|lon|lng|longitude|zip|unnamed|row|line|quantity|qty"
    r"|avg|average|mean)\b|price|价格).*"
)
_ORDER = re.compile(
    rf"(?:.* )?(?:order|invoice|receipt|transaction|basket|bestell|rechnungs|commande|pedido) ?{_KEY}?"
    r"|lineitem quantity|订单(?:号|编号)?"
)
_OTHER_KEY = re.compile(
    r".*\b(?:review|rating|comment|event|message|row|record|order|invoice|transaction|session|category|brand"
    r"|store|shop|seller|country|genre|type|device|author) ?(?:id)?\b.*"
)
_GROUPS = {role: [frozenset(group.split()) for group in groups] for role, groups in _NAMES.items()}


def normal(name: str) -> str:
    """A name without case, punctuation, a unit in brackets or RecBole's type."""
    name = _TYPE.sub("", unicodedata.normalize("NFKC", name[:100]).strip().casefold())
    return "".join(letter for letter in name if letter.isalnum())


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name as lower-case words: `InvoiceNo` and `invoice_no` both give `invoice no`."""
    return " ".join(_WORD.findall(_TYPE.sub("", unicodedata.normalize("NFKC", name[:200]).strip()))).lower()


def rank(name: str, role: str) -> int | None:
    """How surely a name means a role, from 0 for the surest, or None if nothing points to it."""
    whole = normal(name)
    for index, group in enumerate(_GROUPS[role]):
        if whole in group:
            return index
    if _speaks_against(name, role):
        return None
    # A value in an inner JSON object, such as `properties.product_id`.
    if role in ("user", "item", "quantity") and _INNER.fullmatch(name):
        inner = rank(name.rpartition(".")[2], role)
        if inner is not None and inner < 3:
            return HINTED
    hints = (re.fullmatch(pattern, words(name)) for pattern in _ROLE_WORDS.get(role, ()))
    return next((HINTED + index for index, hint in enumerate(hints) if hint), None)


def _speaks_against(name: str, role: str) -> bool:
    return role in _NOT and bool(re.search(rf"\b(?:{_NOT[role]})\b", words(name)))


def ranked(header: Sequence[str], role: str) -> dict[int, int]:
    """The rank of each column that could have this role, the surest first."""
    ranks = ((rank(name, role), at) for at, name in enumerate(header[:1000]))
    return {at: own for own, at in sorted((own, at) for own, at in ranks if own is not None)}


def candidates(header: Sequence[str], roles: Sequence[str]) -> dict[str, list[int]]:
    """For each role that the header names in full, the columns that have its surest name."""
    names = [normal(cell) for cell in header[:1000]]
    found = {}
    for role in roles:
        matches = ([at for at, name in enumerate(names) if name in group] for group in _GROUPS[role])
        if best := next(filter(None, matches), None):
            found[role] = best
    return found


def is_key(name: str) -> bool:
    """Does it name an id of any kind, such as `brewery_id`?"""
    return bool(re.fullmatch(rf"(?:.* )?(?:{_KEY}|\w+(?<!pa|al)id|sku|asin|isbn.*)|id .*", words(name)))


def is_other_key(name: str) -> bool:
    """Does it name the id of something that is neither a user nor an item?"""
    return bool(re.fullmatch(_KEY, words(name)) or _OTHER_KEY.fullmatch(words(name)))


def is_label(name: str) -> bool:
    return normal(name).endswith(("name", "title"))


def is_measure(name: str) -> bool:
    """Does it name numbers that are no opinion, such as a price, a count or a year?"""
    return not name or bool(_MEASURE.fullmatch(words(name))) or is_key(name)


def is_total(label: str) -> bool:
    """Does it label a spreadsheet's row or column of sums?"""
    return normal(label) in (
        "total",
        "totals",
        "grandtotal",
        "sum",
        "summe",
        "average",
        "avg",
        "mean",
        "合计",
    )


def is_order(name: str) -> bool:
    return bool(_ORDER.fullmatch(words(name)))


def may_be_time(name: str) -> bool:
    return not (_speaks_against(name, "time") or is_key(name))


def may_be_clock(name: str) -> bool:
    return bool(re.search("time|hour|clock|zeit|heure|hora|时间", normal(name))) and may_be_time(name)
