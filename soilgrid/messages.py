"""What soilgrid says to people: errors, warnings and notes, in English or Chinese."""

import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import islice


class InputError(ValueError):
    """Something that the user can put right. Each of `problems` names the file, the place and the fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SoilgridWarning(UserWarning):
    """A result that was computed but needs a second look."""


@dataclass
class Journal:
    """Warnings need a second look. Notes record what was detected, repaired or assumed."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


_language: ContextVar[str] = ContextVar("language", default="en")
_journal: ContextVar[Journal | None] = ContextVar("journal", default=None)


def tr(english: str, chinese: str) -> str:
    """The text in the language now spoken. Both stand side by side so that neither can go stale."""
    return chinese if _language.get() == "zh" else english


@dataclass(frozen=True)
class Words:
    """A text whose language is settled only when it is shown."""

    english: str
    chinese: str

    def __str__(self) -> str:
        return tr(self.english, self.chinese)


@contextmanager
def speaking(language: str) -> Iterator[None]:
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


@contextmanager
def recording(journal: Journal | None = None) -> Iterator[Journal]:
    journal = journal or Journal()
    token = _journal.set(journal)
    try:
        yield journal
    finally:
        _journal.reset(token)


def current_journal() -> Journal:
    return _journal.get() or Journal()


def warn(text: str) -> None:
    journal = _journal.get()
    if journal is None:
        warnings.warn(text, SoilgridWarning, stacklevel=3)
    elif text not in journal.warnings:
        journal.warnings.append(text)


def note(text: str) -> None:
    journal = _journal.get()
    if journal is not None and text not in journal.notes:
        journal.notes.append(text)


def replay(journal: Journal) -> None:
    """Say again what was recorded in another thread, process or run."""
    for text in journal.warnings:
        warn(text)
    for text in journal.notes:
        note(text)


def problem(place: object, english: str, chinese: str) -> InputError:
    """An error about one file, or one place in it."""
    return InputError(about(place, english, chinese))


def require_known(place: object, given: Iterable[object], known: Collection[object]) -> None:
    if unknown := listed(dict.fromkeys(one for one in given if one not in known)):
        choices = listed(known, 60)
        raise problem(
            place, f"{unknown} is not known. Choose from {choices}.", f"无法识别 {unknown}。可选：{choices}。"
        )


def about(place: object, english: str, chinese: str) -> str:
    return tr(f"{place}: {english}", f"{place}：{chinese}")


@contextmanager
def concerning(place: object) -> Iterator[None]:
    """Name the file or key behind errors from code that sees only arrays."""
    try:
        yield
    except InputError as error:
        named = (text if text.startswith(str(place)) else about(place, text, text) for text in error.problems)
        raise InputError(*named) from None


class Problems:
    """Gathers the errors of independent steps, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found += [text for text in error.problems if text not in self.found]

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def listed(items: Iterable[object], most: int = 12) -> str:
    """
    >>> listed(range(100), most=3)
    '0, 1, 2, ...'
    """
    shown = [str(item) for item in islice(items, most + 1)]
    return ", ".join(shown if len(shown) <= most else [*shown[:most], "..."])
