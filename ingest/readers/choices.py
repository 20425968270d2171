"""The columns that have a role so far, and the small questions and messages that `roles` is made of."""

from ingest.fields import quoted
from ingest.options import ROLES, ReadOptions
from ingest.readers import names
from ingest.readers.blocks import Table
from ingest.readers.evidence import Evidence
from ingest.readers.files import ReadError
from ingest.readers.layout import EXAMPLE, Columns, UnclearColumns, option
from ingest.readers.names import normal

SURE_REPEATS = 10
"""So many rows that agree with an earlier one of their item do not agree by chance."""


class Choices:
    """`at` maps each role to its column. A `plain` header has only the roles' own names."""

    def __init__(self, table: Table, columns: Columns, options: ReadOptions) -> None:
        self.table, self.columns, self.options = table, columns, options
        self.header, self.at = columns.header or [], columns.positions
        self.place = table.label if table.named else table.place(max(columns.first_line - 1, 1))
        self.plain = len(set(map(normal, self.header)) & {*ROLES, "timestamp"}) == len(self.header)
        # Where each column has a role's own name, there is no choice that more rows could inform.
        spare = len(self.header) - len(names.candidates(self.header, ROLES))
        self.values = Evidence(table, columns.first_line, deep=spare > 0)

    def _of_the_item(self, at: int) -> bool:
        return self.values.constant_for(at, self.at["item"])

    def _describes_an_id(self, at: int) -> bool:
        keys = [self.at[role] for role in ("user", "item") if role in self.at]
        return any(self.values.constant_for(at, key, SURE_REPEATS // 2) for key in keys)

    def _varies_for(self, role: str, at: int) -> bool:
        return self.values.distinct(self.at[role], at) > self.values.distinct(self.at[role])

    def _differ(self, one: int, other: int) -> bool:
        return self.values.distinct(one, other) > self.values.distinct(one)

    def _only_key(self) -> list[int]:
        header = self.header
        keys = [at for at in self._free() if names.is_key(header[at]) and not names.is_other_key(header[at])]
        return keys if len(keys) == 1 else []

    def _guess(self, role: str, *choices: list[int]) -> None:
        if choice := next(filter(None, choices), None):
            self.at[role] = choice[0]
            self._note(f"took {self._name(choice[0])} for the {role}. --columns {role}=NAME names another.")

    def _preferred(self, role: str, taken: int, left: int, reason: str) -> int:
        self._note(
            f"took {self._name(taken)} for the {role} and not {self._name(left)}, {reason}. "
            f"{option(role, self.header[left])} takes that instead."
        )
        return taken

    def _tie(self, role: str, rivals: list[int]) -> ReadError:
        return UnclearColumns(
            f"{self.place}: both {' and '.join(map(self._name, rivals[:5]))} could be the {role}. "
            f"Choose with --columns {role}=NAME, or give the order, as in {EXAMPLE}."
        )

    def _free(self) -> list[int]:
        taken = {*self.at.values(), *self.columns.time_parts, self.columns.clock}
        return [at for at in range(min(len(self.header), 1000)) if at not in taken]

    def _ranked(self, role: str) -> dict[int, int]:
        free = set(self._free())
        return {at: own for at, own in names.ranked(self.header, role).items() if at in free}

    def _called(self, *wanted: str) -> list[int]:
        return [at for name in wanted for at in self._free() if normal(self.header[at]) == name]

    def _fill(self, role: str, at: int | None) -> None:
        if at is not None:
            self.at.setdefault(role, at)

    def _name(self, at: int) -> str:
        return quoted(self.header[at])

    def _if_rating(self, at: int) -> str:
        return f"If {self._name(at)} is the rating, add {option('rating', self.header[at])}."

    def _note(self, text: str) -> None:
        self.columns.notes.append(f"{self.table.label}: {text}")
