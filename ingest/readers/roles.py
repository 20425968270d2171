"""Which column of a table with a header holds what, judged by names and values together.

Names propose (`names`) and values confirm (`evidence`). `_Reasoning.run` has the steps in their order.
A choice that was close becomes a warning, and one that stays open an error; both name the option to use.
"""

from ingest.fields import quoted
from ingest.options import ReadOptions
from ingest.readers import names
from ingest.readers.blocks import Table
from ingest.readers.choices import SURE_REPEATS, Choices
from ingest.readers.files import ReadError
from ingest.readers.layout import EXAMPLE, Columns, UnclearColumns, option
from ingest.readers.names import HINTED, SESSION, normal
from models.data.events import DEFAULT_KIND

_VAGUE_RATINGS = ("value", "score", "rate", "vote", "grade")


def assign_roles(table: Table, columns: Columns, options: ReadOptions) -> Columns:
    """Fill in `columns`, which has a header, and the positions that the user named."""
    return _Reasoning(table, columns, options).run()


class _Reasoning(Choices):
    def run(self) -> Columns:
        self._fill("domain", next(iter(self._ranked("domain")), None))
        self._find_user_and_item()
        self._find_time()
        kind, quantity = self._kind(), self._quantity()
        self.columns.orders = quantity is not None and any(map(names.is_order, self.header))
        said = self.options.events is not None or bool(self.at.keys() & {"kind", "quantity", "id"})
        log = self.columns.orders or (kind is not None and self.values.has_behaviour(kind))
        chosen = "rating" in self.at
        if not said:
            self._fill("rating", self._rating(log))
        if said or (log and not chosen) or "rating" not in self.at:
            self._as_events(kind, settled=said or log or kind is not None)
        else:
            self._warn_of_merged_rows()
        return self.columns

    def _find_user_and_item(self) -> None:
        if self.options.user is None:
            self._fill("user", self._named_id("user"))
        elif any(own < 2 and self.values.distinct(at) > 1 for at, own in self._ranked("user").items()):
            raise ReadError(f"{self.place}: --user is for one person's file, but this one names its users.")
        self._fill("item", self._named_id("item"))
        if "item" not in self.at and ("user" in self.at or self.options.user is not None):
            self._guess("item", self._only_key(), self._called("name", "url", "uri", "id"))
        if "user" not in self.at and "item" in self.at and self.options.user is None:
            # A book has one author, where a product's reviews have many.
            people = self._called("authorid", "author", "name", "nickname", "by", "who")
            varied = [at for at in people if self._varies_for("item", at)]
            self._guess("user", [at for at in self._only_key() if self._varies_for("item", at)], varied)
        needed = ("user", "item") if self.options.user is None else ("item",)
        if missing := [role for role in needed if role not in self.at]:
            listed = ", ".join(quoted(name, 30) for name in self.header[:30])
            alone = " If the file is one person's export, say whose with --user ID." * ("user" in missing)
            alone += " If each item has a column, add --wide users." * (missing == ["item"])
            raise UnclearColumns(
                f"{self.place}: there is no {' or '.join(missing)} column among {listed}. Name it with "
                f"--columns {missing[0]}=NAME, or give the order, as in {EXAMPLE}.{alone}"
            )

    def _named_id(self, role: str) -> int | None:
        """The best name, unless that is a label beside an id, or a rival tells more things apart."""
        ranks = {
            at: own for at, own in self._ranked(role).items() if own < HINTED or self.values.filled(at, 1)
        }
        if not ranks or role in self.at:
            return None
        best = next(iter(ranks))
        stem = names.words(self.header[best]).removesuffix("name").removesuffix("title").strip()
        ids = [at for at in ranks if names.is_key(self.header[at]) and stem in names.words(self.header[at])]
        if ids and names.is_label(self.header[best]) and all(self.values.column(ids[0])):
            return self._preferred(role, ids[0], best, "since equal names may stand for different things")
        if ranks[best] > 1 and not names.is_key(self.header[best]):
            # A column that never repeats, such as a review's title, would tell anything apart.
            others = [at for at in ranks if ranks[at] < SESSION and self.values.repeats(at)]
            if finer := [at for at in (*ids, *others) if self.values.splits(at, best)]:
                return self._preferred(role, finer[0], best, "which merges several of them")
        rivals = [at for at in ranks if ranks[at] == ranks[best]]
        finest = max(rivals, key=self.values.distinct)
        for at in rivals:
            if self.values.splits(finest, at):
                self._preferred(role, finest, at, "which merges several of them")
            elif at != finest and (ranks[best] < HINTED or self._differ(finest, at)):
                raise self._tie(role, rivals)
        return finest

    def _find_time(self) -> None:
        """A column of dates that belong to the row, and not to its item or its user."""
        ranks = self._ranked("time")
        named = self.at.get("time", next((at for at in ranks if ranks[at] < HINTED), None))
        unnamed = [at for at in self._free() if names.may_be_time(self.header[at])]
        dated = (at for at in dict.fromkeys([*ranks, *unnamed]) if self.values.has_dates(at))
        own = (at for at in dated if ranks.get(at, HINTED) < HINTED or not self._describes_an_id(at))
        parts = [*self._called("year"), *self._called("month"), *self._called("day")]
        if "time" not in self.at:
            found = named if named is not None and self.values.has_dates(named) else next(own, None)
            if found is None and len(parts) == 3 and all(map(self.values.ratings, parts)):
                found, self.columns.time_parts = parts[0], parts[1:]
            self.columns.guessed_time = found is not None and found != named
            if found is not None and found not in (*ranks, *parts) and self.values.ratings(found):
                self._guess("time", [found])
            if found is None and named is not None and self._holds_no_times(named):
                self._note(
                    f"{self._name(named)} holds values such as {quoted(self.values.filled(named)[0])}, so it "
                    "was not read as the time. If another column is, name it with --columns time=NAME."
                )
            else:
                self._fill("time", named if found is None else found)
        if "time" in self.at and not self.plain:
            clocks = (at for at in self._free() if names.may_be_clock(self.header[at]))
            self.columns.clock = next(filter(self.values.has_clocks, clocks), None)

    def _holds_no_times(self, at: int) -> bool:
        cells = self.values.filled(at)
        return self.values.has_clocks(at) or (len(cells) > 1 and not any(map(str.isdigit, "".join(cells))))

    def _kind(self) -> int | None:
        """A vague name such as `type` needs values such as `view`."""
        named = [at for at in self._ranked("kind") if self.values.filled(at, 1) or self.plain]
        vague = filter(self.values.has_behaviour, self._called("type", "feedback", "typ", "tipo"))
        return self.at.get("kind", next(iter(named), next(vague, None)))

    def _quantity(self) -> int | None:
        named = (at for at, own in self._ranked("quantity").items() if not own or self.values.ratings(at))
        counts = filter(self.values.has_counts, self._called("weight", *_VAGUE_RATINGS))
        return self.at.get("quantity", next(named, next(counts, None)))

    def _rating(self, log: bool) -> int | None:
        """The best name whose values are opinions: not an item's average or price, and not a count."""
        if "rating" in self.at:
            return None
        ranks = {}
        for at, own in self._ranked("rating").items():
            vague = normal(self.header[at]) in _VAGUE_RATINGS and not self.options.scales
            if vague and (log or self.values.has_counts(at)):
                if self.values.distinct(at) > 1:
                    self._note(f"{self._name(at)} was not read as the rating. {self._if_rating(at)}")
            elif own < HINTED or (self.values.could_rate(at) and not self._of_the_item(at)):
                ranks[at] = own
        if not log:
            signs = [
                at for at in self._free() if at not in self._ranked("kind") and self.values.has_signs(at)
            ]
            ranks |= {at: 2 * HINTED for at in signs if at not in ranks}
        if not ranks:
            return None
        best = next(iter(ranks))
        opinions = [at for at in ranks if self.values.could_rate(at) and not self._of_the_item(at)]
        steps = [at for at in opinions if ranks[at] == 1 and not self.values.has_averages(at)]
        if self._of_the_item(best):
            opinions = opinions or self._unknown_numbers(besides=best)[:1]
            if not opinions or (ranks.get(opinions[0]) is None and not self.values.has_averages(best)):
                return self._lone_constant(best)
        elif steps and self.values.has_averages(best):
            opinions = steps
        elif self.values.ratings(best) or not opinions:
            opinions = [at for at in ranks if at in opinions or at == best]
        rivals = [at for at in opinions if ranks.get(at) == ranks.get(opinions[0])]
        if len(rivals) > 1:
            raise self._tie("rating", rivals)
        if rivals[0] != best and ranks.get(rivals[0]) != ranks[best]:
            self._preferred("rating", rivals[0], best, "whose values are not each user's own")
        return rivals[0]

    def _lone_constant(self, at: int) -> int | None:
        """The only rating column never varies for an item. A few rows may do that by chance."""
        if not self.values.constant_for(at, self.at["item"], SURE_REPEATS):
            return at
        fact = f"{self._name(at)} is the same in all the rows of an item"
        if self.values.has_averages(at) and not self.options.scales:
            self._note(f"{fact}, as an average or a price is, so it was not read. {self._if_rating(at)}")
            return None
        if not self.plain:
            self._note(f"{fact}. If it is not each user's own rating, add --events.")
        return at

    def _as_events(self, kind: int | None, settled: bool) -> None:
        """`settled` says that more than the lack of a rating shows these rows to be events."""
        self._fill("kind", kind)
        self._fill("quantity", self._quantity())
        for at, own in self._ranked("id").items():
            if not own or self.plain or self.values.repeats(at) <= len(self.values.column(at)) / 100:
                self._fill("id", at)
        self.columns.kind = self.options.events or ("purchase" if self.columns.orders else DEFAULT_KIND)
        if "rating" in self.at:
            self._note("its rows were read as events, and as ratings where they have one. See --events.")
        elif self.options.events is None and not self.columns.orders:
            self._warn_of_lost_ratings(settled)

    def _warn_of_lost_ratings(self, settled: bool) -> None:
        unknown = [at for at in self._unknown_numbers() if normal(self.header[at]) not in _VAGUE_RATINGS]
        if unknown and not settled:
            name = self.header[unknown[0]]
            raise UnclearColumns(
                f"{self.place}: {quoted(name)} could be the rating. If it is, add {option('rating', name)}. "
                f"If the rows are events such as clicks, add --events, and {option('quantity', name)} if it "
                "counts them."
            )
        rest = [at for at in self._free() if self.values.distinct(at) > 1 and not self._describes_an_id(at)]
        if unread := unknown if settled else [at for at in rest if not names.is_measure(self.header[at])]:
            self._note(
                f"its rows were read as events, without {', '.join(map(self._name, unread[:5]))}. "
                f"{self._if_rating(unread[0])} --events confirms this reading."
            )

    def _unknown_numbers(self, besides: int | None = None) -> list[int]:
        """The columns left over that could be ratings. One of only ones or only zeros is a mere mark."""
        return [
            at
            for at in self._free()
            if at != besides
            and not names.is_measure(self.header[at])
            and self.values.could_rate(at)
            and set(self.values.ratings(at)) not in ({0}, {1})
            and not self.values.constant_for(at, self.at["item"], SURE_REPEATS // 2)
        ]

    def _warn_of_merged_rows(self) -> None:
        """Repeated pairs that another column tells apart are probably different items."""
        pair = [self.at[role] for role in ("user", "item") if role in self.at]
        others = [at for at in self._free() if at not in self._ranked("rating")]
        repeats = self.values.repeats(*pair) if others else 0
        for at in others if repeats else ():
            told_apart = self.values.distinct(*pair, at) - self.values.distinct(*pair)
            if 2 * told_apart > repeats and not self.values.has_dates(at):
                self._note(
                    f"rows with the same user and item differ in {self._name(at)}, and only the latest was "
                    f"kept. If that column tells items apart, add {option('item', self.header[at])}."
                )
                return
