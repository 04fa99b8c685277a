"""What soilgrid says to people: errors, warnings and notes, in English or Chinese."""

import math
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import cache
from importlib.resources import files
from itertools import islice
from typing import Any


class InputError(ValueError):
    """Something that the user can put right. Each of `problems` names the file, the place and the fix.

    >>> print(InputError("wind.csv: no speeds.", "dem.tif: no CRS.").problems[1])
    dem.tif: no CRS.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SoilgridWarning(UserWarning):
    """A result that was computed but needs a second look.

    >>> with warnings.catch_warnings(action="error", category=SoilgridWarning):  # to stop at the first
    ...     warn("Few samples.")
    Traceback (most recent call last):
    soilgrid.messages.SoilgridWarning: Few samples.
    """


class Topic(StrEnum):
    """The results that a warning can concern. A report marks where each of them stands."""

    SAMPLES = auto()
    CONCENTRATIONS = auto()
    STANDARDS = auto()
    MAPS = auto()
    ZONES = auto()
    RISK_TERMS = auto()
    CONFIDENCE = auto()
    LAND_PRICES = auto()
    APPORTIONMENT = auto()
    TARGETS = auto()
    VOLUMES = auto()
    COSTS = auto()
    HEALTH = auto()
    EXPOSURE = auto()
    GROUNDWATER = auto()
    LEACHING = auto()
    BENEFITS = auto()
    RELEASES = auto()
    MODEL_EXTENT = auto()
    ACCUMULATION = auto()
    MONITORING = auto()
    EVIDENCE = auto()
    SCREENING = auto()
    VERDICTS = auto()


@dataclass
class Journal:
    """Warnings need a second look. Notes record what was detected, repaired or assumed."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    topics: dict[str, tuple[str, ...]] = field(default_factory=dict)  # of each warning, the narrowest first


_language: ContextVar[str] = ContextVar("language", default="en")
_journal: ContextVar[Journal | None] = ContextVar("journal", default=None)
_topics: ContextVar[tuple[str, ...]] = ContextVar("topics", default=())


@cache
def _chinese() -> dict[tuple[str, str], str]:
    """The gettext catalogue, by context and English text."""
    import polib  # only a Chinese study needs it

    text = (files("soilgrid") / "locale" / "zh_CN.po").read_text(encoding="utf-8")
    return {(entry.msgctxt or "", entry.msgid): entry.msgstr for entry in polib.pofile(text).translated_entries()}


def current_language() -> str:
    return _language.get()


def tr(message: str, /, *, context: str = "", **values: Any) -> str:
    """A message in the current language, with its placeholders filled in. `context` tells apart equal English texts.

    >>> with use_language("zh"):
    ...     tr("{place}: {text}", place="a.csv", text=tr("None."))
    'a.csv：无。'
    """
    if current_language() == "zh":
        message = _chinese().get((context, message), message)
    return message.format(**values) if values else message


class Words:
    """A message that is translated only when it is shown."""

    def __init__(self, message: str, /, **values: Any) -> None:
        self.message, self.values = message, values

    def __str__(self) -> str:
        return tr(self.message, **self.values)


class Bilingual(Words):
    """A name that a table of data gives in both languages."""

    def __init__(self, english: str, chinese: str) -> None:
        self.english, self.chinese = english, chinese

    def __str__(self) -> str:
        return self.chinese if current_language() == "zh" else self.english


def in_language(language: str, words: Words | str) -> str:
    with use_language(language):
        return str(words)


def as_paragraph(sentences: Iterable[str]) -> str:
    """Chinese puts no space between sentences."""
    return ("" if current_language() == "zh" else " ").join(sentences)


@contextmanager
def use_language(language: str) -> Iterator[None]:
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


@contextmanager
def recording(journal: Journal | None = None) -> Iterator[Journal]:
    journal = journal or Journal()
    # A journal may be replayed elsewhere, so it keeps only the topics that were set inside it.
    token, outer_topics = _journal.set(journal), _topics.set(())
    try:
        yield journal
    finally:
        _topics.reset(outer_topics)
        _journal.reset(token)


@contextmanager
def regarding(*topics: str) -> Iterator[None]:
    """Say which result the warnings inside concern: a `Topic`, or the name of a map. It is also a decorator.

    >>> with recording() as journal, regarding(Topic.ZONES), regarding("erosion"):
    ...     warn("Coarse DEM.")
    >>> [str(topic) for topic in journal.topics["Coarse DEM."]]
    ['erosion', 'zones']
    """
    token = _topics.set((*topics, *_topics.get()))
    try:
        yield
    finally:
        _topics.reset(token)


def current_journal() -> Journal:
    return _journal.get() or Journal()


def warn(text: str) -> None:
    journal = _journal.get()
    if journal is None:
        warnings.warn(text, SoilgridWarning, stacklevel=3)
    elif text not in journal.warnings:
        journal.warnings.append(text)
        journal.topics[text] = _topics.get()


def note(text: str) -> None:
    journal = _journal.get()
    if journal is not None and text not in journal.notes:
        journal.notes.append(text)


def replay(journal: Journal) -> None:
    """Say again what was recorded in another thread, process or run."""
    for text in journal.warnings:
        with regarding(*journal.topics.get(text, ())):
            warn(text)
    for text in journal.notes:
        note(text)


def merge_like_warnings(subjects: Collection[str], fewest: int = 3) -> None:
    """Warnings so far that say the same of several subjects, or of their layers ("Cd, 0–20 cm"), become one.

    >>> with recording() as journal:
    ...     for text in ("Cd: few.", "a.csv: few.", "Pb: few.", "As: few.", "As: odd."):
    ...         warn(text)
    ...     merge_like_warnings(["As", "Cd", "Pb"])
    >>> journal.warnings
    ['Cd; Pb; As: few.', 'a.csv: few.', 'As: odd.']
    """
    journal = current_journal()
    alike: dict[str, dict[str, str]] = defaultdict(dict)
    for warning in journal.warnings:
        place, _, text = warning.partition(placed("", ""))
        if place in subjects or place.rpartition(", ")[0] in subjects:
            alike[text][warning] = place
    for text, places in alike.items():
        if len(places) < fewest:
            continue
        merged, topics = (
            placed("; ".join(places.values()), text),
            [journal.topics.pop(warning, ()) for warning in places],
        )
        journal.topics[merged] = tuple(topic for topic in topics[0] if all(topic in others for others in topics))
        journal.warnings[:] = dict.fromkeys(merged if warning in places else warning for warning in journal.warnings)


def placed(place: object, text: object) -> str:
    """A text that is already translated, after the file or key that it is about."""
    return tr("{place}: {text}", place=place, text=text)


def about(place: object, message: str, /, **values: Any) -> str:
    return placed(place, tr(message, **values))


def problem(place: object, message: str, /, **values: Any) -> InputError:
    """An error about one file, or one place in it."""
    return InputError(about(place, message, **values))


def require_known(place: object, given: Iterable[object], known: Collection[object]) -> None:
    if unknown := listed(dict.fromkeys(name for name in given if name not in known)):
        raise problem(
            place, "{unknown} is not known. Choose from {choices}.", unknown=unknown, choices=listed(known, 60)
        )


@contextmanager
def concerning(place: object) -> Iterator[None]:
    """Name the file or key behind errors from code that sees only arrays."""
    try:
        yield
    except InputError as error:
        named = (text if text.startswith(str(place)) else placed(place, text) for text in error.problems)
        raise InputError(*named) from None


class Problems:
    """Gathers the errors of independent steps, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    @contextmanager
    def gather(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.messages += [text for text in error.problems if text not in self.messages]

    def raise_any(self) -> None:
        if self.messages:
            raise InputError(*self.messages)


def listed(items: Iterable[object], most: int = 12) -> str:
    """
    >>> listed(range(100), most=3)
    '0, 1, 2, ...'
    """
    shown = [str(item) for item in islice(items, most + 1)]
    return ", ".join(shown if len(shown) <= most else [*shown[:most], "..."])


def figure_text(value: float, digits: int = 4) -> str:
    """
    >>> [figure_text(value) for value in (1016.37, 123456.7, 0.0123456, 3.0, 2.5e-7, float("nan"))]
    ['1,016', '123,457', '0.01235', '3', '2.5e-07', '–']
    """
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value + 0.0:,.{digits}g}"
