"""Which columns of each table were used, and as what, so that none is passed over unseen."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from difflib import SequenceMatcher

from soilgrid.inputs.units import split_header
from soilgrid.messages import about, listed, note, tr, warn
from soilgrid.standards.pollutants import name_key

ALIKE = 0.8
MOST_LISTED = 80
NO_ROLES = ("", "ignore")  # a column that is found without a key of its own can only be ruled out, by ignore
SOIL = re.compile("soil|土壤")  # any column may say so: it does not make soil_P like soil_pH
FLAG = re.compile(
    r"(?i)(?:^|[\W_])(?:flags?|qual(?:ifier)?s?|censored|(?:non-?)?detect(?:ed)?)$|(?:标志|标记|限定符|是否检出)$"
)


@dataclass(eq=False)
class Account:
    place: str
    columns: list[str]  # those that hold something
    is_quiet: bool = False  # a layer's attributes are not worth listing unless some are used
    found_as: dict[str, str] = field(default_factory=dict)  # by column
    used: dict[str, str] = field(default_factory=dict)  # likewise
    missed: dict[str, str] = field(default_factory=dict)  # names that were looked for in vain, with their keys
    renamed: dict[str, str] = field(default_factory=dict)  # the columns behind the headers of a stacked table

    def use(self, header: str, role: str) -> None:
        if (column := self.renamed.get(header, header)) in self.columns:
            self.used[column] = self.used.get(column) or role or self.found_as.get(header, "")

    def _near_miss(self, column: str) -> tuple[str, str] | None:
        header, roles = SOIL.sub("", name_key(split_header(column)[0])), set(self.used.values())
        for name, key in self.missed.items():
            wanted = SOIL.sub("", name_key(name))
            is_long_enough = len(wanted.encode()) > 5
            if (
                role_of_key(key) not in roles
                and is_long_enough
                and SequenceMatcher(None, header, wanted).ratio() >= ALIKE
            ):
                return name, key
        return None

    def report(self) -> None:
        unused = [column for column in self.columns if column not in self.used]
        for column in unused:
            if miss := self._near_miss(column):
                warn(
                    about(
                        self.place,
                        "the column {column} is not used. If it means {first}, rename it or name it with {miss}.",
                        column=column,
                        first=miss[0],
                        miss=miss[1],
                    )
                )
            elif FLAG.search(column):
                warn(
                    about(
                        self.place,
                        "the column {column} looks like a flag, but is not used. If it marks non-detects or rejected "
                        "results, name it after their column, as in Cd_flag; if not, list it under ignore.",
                        column=column,
                    )
                )
        if self.used or not self.is_quiet:
            uses = [(column, self.used.get(column)) for column in self.columns]
            roles = (
                tr("{column} as {role}", column=column, role=role) if role not in (*NO_ROLES, column) else column
                for column, role in uses
                if role is not None
            )
            used, others = (listed(names, MOST_LISTED) or tr("none") for names in (roles, unused))
            note(about(self.place, "columns used: {used}. Not used: {others}.", used=used, others=others))


def role_of_key(key: str) -> str:
    """
    >>> [role_of_key(key) for key in ("[pollutant.Cd] column", "[samples] ph", "columns.plan", "--value")]
    ['Cd', 'ph', 'plan', 'value']
    """
    if named := re.match(r"\[pollutant\.(.+)\] column", key):
        return named[1]
    return re.split(r"[ .]", key)[-1].lstrip("-")


_accounts: ContextVar[dict[tuple[str, ...], Account] | None] = ContextVar("accounts", default=None)


def open_account(place: str, columns: Iterable[str], *, is_quiet: bool = False) -> Account:
    """A table that is read twice has one account."""
    account, accounts = Account(place, list(dict.fromkeys(columns)), is_quiet), _accounts.get()
    return account if accounts is None else accounts.setdefault((place, *account.columns), account)


@contextmanager
def accounting() -> Iterator[list[Account]]:
    """The list is filled on leaving, with the accounts of the tables that were read inside."""
    accounts: dict[tuple[str, ...], Account] = {}
    token, closed = _accounts.set(accounts), list[Account]()
    try:
        yield closed
    finally:
        _accounts.reset(token)
        closed += accounts.values()
