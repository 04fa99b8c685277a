"""From a result with its qualifiers and its limit to one cell, such as 0.3 or "<0.01"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.inputs.laboratory import vocabulary as words
from soilgrid.inputs.numbers import NON_DETECT, NOT_MEASURED, QUALIFIED, non_detect_text, readings
from soilgrid.inputs.tables.table import Table
from soilgrid.messages import about, listed, note, tr, warn


def matches(texts: pd.Series, pattern: re.Pattern[str]) -> np.ndarray:
    codes, distinct = pd.factorize(texts)
    return np.array([bool(pattern.fullmatch(text)) for text in distinct], bool)[codes]


def holds_qualifiers(table: Table, column: str) -> bool:
    """Whatever it is called, it has codes alone, with a non-detect among them."""
    texts = pd.Series(table.peek(column).unique(), dtype=object)
    texts = texts[~table.is_missing(texts)]
    is_below = matches(texts, words.NOT_DETECTED_CODE)
    is_code = is_below | matches(texts, words.DETECTED_CODE) | matches(texts, words.REJECTED_CODE)
    return bool(is_below.any() and is_code.all() and not words.NOT_A_FLAG.search(column))


@dataclass(frozen=True, eq=False)
class Flags:
    not_detected: np.ndarray
    rejected: np.ndarray
    over_range: np.ndarray


def read_flags(table: Table, qualifiers: Sequence[str], detected: str | None, censored: str | None) -> Flags:
    """Any one column can make a result a non-detect, or reject it."""
    not_detected, rejected, over_range = np.zeros((3, len(table)), bool)
    for column in qualifiers:
        texts = table.texts(column, "qualifier")
        is_below, is_rejected = matches(texts, words.NOT_DETECTED_CODE), matches(texts, words.REJECTED_CODE)
        not_detected |= is_below
        rejected |= is_rejected
        over_range |= matches(texts, words.OVER_RANGE_CODE)
        others = texts[~(is_below | is_rejected | table.is_missing(texts))]
        if codes := listed(others.unique()):
            is_plain = (matches(others, words.DETECTED_CODE) & (others.str.upper() != "L")).all()
            (note if is_plain else warn)(
                about(
                    table.place,
                    "results with {codes} in {column} are taken as detected. A non-detect is U, ND or <.",
                    codes=codes,
                    column=column,
                )
            )
    for flag, below in ((detected, words.NO), (censored, words.YES)):
        if flag:
            texts = table.texts(flag, "detected")
            is_clear = matches(texts, words.YES) | matches(texts, words.NO) | table.is_missing(texts)
            table.refuse(~is_clear, flag, tr("is neither yes nor no. Correct it."))
            not_detected |= matches(texts, below) | (texts.str.upper().isin(["ND", "U", "未检出"])).to_numpy()
    return Flags(not_detected, rejected, over_range)


@dataclass(frozen=True, eq=False)
class Values:
    """In the unit of their column. A non-detect's number is its limit, or NaN if that is not stated."""

    numbers: np.ndarray
    not_detected: np.ndarray
    rejected: np.ndarray
    unreadable: np.ndarray

    def cells(self, table: Table, column: str, scale: float | np.ndarray = 1.0) -> np.ndarray:
        """What cannot be read stays, and knows its place."""
        numbers = self.numbers * scale
        cells = np.where(np.isnan(numbers), "", numbers.astype(object))
        cells[self.not_detected] = [
            non_detect_text(limit) if limit > 0 else "ND" for limit in numbers[self.not_detected]
        ]
        for index in np.flatnonzero(self.unreadable).tolist():
            cells[index] = table.placed(index, column)
        cells[self.rejected] = ""
        return cells


def read_values(
    table: Table, column: str, role: str, flags: Flags | None = None, limits: np.ndarray | None = None
) -> Values:
    """A flagged non-detect takes the limit of its own column, or its number if that is higher."""
    texts = table.texts(column, role)
    codes, distinct = pd.factorize(texts.mask(table.is_missing(texts), ""))
    parts = [_split(text) for text in distinct]
    number_texts = np.array([text for text, _, _ in parts], object)[codes]
    is_below, is_rejected = np.array([kinds for _, *kinds in parts], bool).reshape(-1, 2)[codes].T
    unreadable = np.array([bool(text) and not readings(text) for text, _, _ in parts], bool)[codes]
    numbers = table.numbers(column, pd.Series(np.where(unreadable, "", number_texts), dtype=object))
    flagged = flags.not_detected & ~is_below if flags else np.zeros(len(table), bool)
    limits = np.full(len(table), np.nan) if limits is None else limits
    numbers = np.where(flagged | (is_below & np.isnan(numbers)), np.fmax(numbers, limits), numbers)
    return Values(
        numbers, is_below | flagged, is_rejected | (flags.rejected if flags else False), unreadable & ~flagged
    )


def _split(text: str) -> tuple[str, bool, bool]:
    """The number, and whether it is a non-detect or rejected."""
    if below := NON_DETECT.fullmatch(text):
        return below[below.lastgroup] if below.lastgroup else "", True, False
    if NOT_MEASURED.fullmatch(text):
        return "", False, False
    qualified = QUALIFIED.fullmatch(text)
    if words.REJECTED_CODE.fullmatch(qualified["code"] if qualified else text):
        return "", False, True
    return qualified["number"] if qualified else text, False, False


def limit_numbers(table: Table, column: str) -> np.ndarray:
    values = read_values(table, column, "limit")
    return np.where(values.unreadable, np.nan, values.numbers)


def warn_of_unused_flags(table: Table, column: str, header: str) -> None:
    warn(
        about(
            table.place,
            "the column {column} may flag non-detects, but is not used. "
            "If so, call it {header}; if not, list it under ignore.",
            column=column,
            header=header,
        )
    )


def warn_of_rejected(place: str, rejected: np.ndarray) -> None:
    if count := int(rejected.sum()):
        warn(about(place, "{count} rejected results are left out.", count=count))
