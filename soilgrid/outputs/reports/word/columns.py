"""Column widths at which no number breaks. A table that is too wide gets smaller type, and then is cut in pieces."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from soilgrid.outputs.reports.word.measure import NUMBER_OR_RANGE, widest_em, words

SMALLER_PT = (8.0, 7.5)  # the last is 六号
PADDING_EM = 0.35  # on each side of a cell
SPARE_EM = 0.15  # for rounding
LONGEST_WORD_EM = 13  # a longer one, such as a path, may break
NARROW_HEADER_EM, SHORT_TEXT_EM = 7, 16
GUTTER_EM = 0.8  # between numbers and the text to their right, if there is room
HEADER_LINES = 3
SHORT_TEXTS = 2  # their place among the wishes
KEY_SHARE = 0.45  # of the page, for the columns that each piece repeats


@dataclass(frozen=True)
class Piece:
    columns: list[int]
    widths_pt: list[float]
    spare_pt: list[float]  # of each column, beyond what it must have
    size_pt: float


def is_number(text: str) -> bool:
    return bool(NUMBER_OR_RANGE.fullmatch(text))


def _wishes_em(header: str, cells: Sequence[str]) -> np.ndarray:
    """Ever wider: what a column must have, and then what it would like."""
    texts = {text for text in cells if not is_number(text)}
    numbers = [*filter(is_number, cells), *(number for text in texts for number in NUMBER_OR_RANGE.findall(text))]
    number_em = max(map(widest_em, numbers), default=1)
    word_em = max((widest_em(word.rstrip()) for text in (header, *texts) for word in words(text)), default=1)
    text_em, header_em = max(map(widest_em, texts), default=0), widest_em(header)
    needed_em = max(
        number_em,
        min(word_em, LONGEST_WORD_EM),
        min(text_em, 3 + text_em / 5, LONGEST_WORD_EM),  # long text in a narrow column makes a tall row
        min(header_em / HEADER_LINES + 1, header_em, NARROW_HEADER_EM),
    )
    two_lines_em = min(header_em / 2 + 1.5, header_em)
    wishes = [needed_em, word_em, min(text_em + GUTTER_EM, SHORT_TEXT_EM), two_lines_em, text_em + GUTTER_EM, header_em]
    return np.maximum.accumulate(wishes) + 2 * PADDING_EM + SPARE_EM


def _shared_out(wishes_em: np.ndarray, page_em: float) -> np.ndarray:
    """Each round of wishes (columns, rounds) is met in turn, and the last that there is room for in part."""
    totals_em = wishes_em.sum(axis=0)
    if totals_em[-1] <= page_em:
        return wishes_em[:, -1] + (page_em - totals_em[-1]) / len(wishes_em)
    return np.array([np.interp(page_em, totals_em, column) for column in wishes_em])


def _key_count(columns: Sequence[Sequence[str]], needed_em: np.ndarray, page_em: float) -> int:
    """The columns that say what a row is: the first, and the text that follows it."""
    count = 1
    while count < len(columns) - 1 and needed_em[: count + 1].sum() <= KEY_SHARE * page_em:
        if all(text == "–" or (is_number(text) and "–" not in text) for text in columns[count]):
            break
        count += 1
    return count


def _packed(columns: range, needed_em: np.ndarray, room_em: float) -> list[list[int]]:
    groups: list[list[int]] = []
    for column in columns:
        if not groups or needed_em[[*groups[-1], column]].sum() > room_em:
            groups.append([])
        groups[-1].append(column)
    return groups


def fit_columns(headers: Sequence[str], rows: Sequence[Sequence[str]], page_pt: float, size_pt: float) -> list[Piece]:
    """
    >>> [piece.columns for piece in fit_columns(list("abcde"), [["Cd", *["1,234,567.891"] * 4]], 200, 9)]
    [[0, 1, 2], [0, 3, 4]]
    """
    columns = [[row[index] for row in rows] for index in range(len(headers))]
    wishes_em = np.array(list(map(_wishes_em, headers, columns)))
    needed_em = wishes_em[:, 0]

    def piece(chosen: list[int], sizes_pt: list[float]) -> Piece:
        # The largest type in which short texts keep to one line, or else the smallest.
        roomy_em = wishes_em[chosen, SHORT_TEXTS].sum()
        size = next((size for size in sizes_pt if roomy_em * size <= page_pt), sizes_pt[-1])
        widths_pt = size * _shared_out(wishes_em[chosen], page_pt / size)
        return Piece(chosen, widths_pt.tolist(), (widths_pt - size * needed_em[chosen]).tolist(), size)

    sizes_pt = [size_pt, *(size for size in SMALLER_PT if size < size_pt)]
    page_em = page_pt / sizes_pt[-1]
    if needed_em.sum() <= page_em or len(columns) == 1:
        return [piece(list(range(len(columns))), sizes_pt)]
    keys = _key_count(columns, needed_em, page_em)
    others, room_em = range(keys, len(columns)), page_em - needed_em[:keys].sum()
    groups = _packed(others, needed_em, room_em)
    for share in np.arange(0.95, 0.45, -0.05):  # as even as their number allows
        evener = _packed(others, needed_em, share * room_em)
        groups = evener if len(evener) == len(groups) else groups
    common_pt = min(piece([*range(keys), *group], sizes_pt).size_pt for group in groups)
    return [piece([*range(keys), *group], [common_pt]) for group in groups]
