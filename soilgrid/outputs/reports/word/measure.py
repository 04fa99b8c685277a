"""How much room text takes, at least and at most: the reader's fonts are not known when the file is written."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font

WIDE_FONTS = ("DejaVuSans", "DejaVuSerif")  # as wide as text fonts get, and what Linux puts for a missing one
NARROW = 0.7  # Times New Roman and Calibri are over this share of DejaVu Sans
BOLD = 1.15
SCRIPT_GAP_EM = 0.25  # Word puts it between Chinese and Latin letters
CHINESE = "\u2e80-\u9fff\uf900-\ufaff\uff00-\uffef\U00020000-\U0003ffff"
OPENING, CLOSING = "（《“【", "，。；：、！？）》”】"
# What stays on one line: a word or a Chinese character, with the punctuation that clings to it.
WORD = re.compile(rf"[{OPENING}]*(?:[^\s{CHINESE}]+|\S)[{CLOSING}]*\s*")
SCRIPT_CHANGE = re.compile(r"(?<=[\u4e00-\u9fff])(?=[0-9A-Za-z])|(?<=[0-9A-Za-z])(?=[\u4e00-\u9fff])")
_NUMBER = r"[-+−<>≤≥]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?%?"
NUMBER_OR_RANGE = re.compile(rf"{_NUMBER}(?: ?[–-] ?{_NUMBER})?")


@dataclass(frozen=True)
class Span:
    """A length in points, with the narrowest fonts and with the widest."""

    least: float
    most: float

    def __add__(self, other: "Span") -> "Span":
        return Span(self.least + other.least, self.most + other.most)


@cache
def _ascii_em(family: str) -> dict[str, float]:
    font = FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{family}.ttf")))
    font.set_size(100, 72)
    return {chr(code): font.load_char(code).linearHoriAdvance / 2**16 / 100 for code in range(32, 127)}


def widest_em(text: str) -> float:
    """
    >>> round(widest_em("12,345"), 2), widest_em("面积")
    (3.5, 2.0)
    """
    letters_em = max(sum(widths.get(letter, 1.0) for letter in text) for widths in map(_ascii_em, WIDE_FONTS))
    return letters_em + SCRIPT_GAP_EM * len(SCRIPT_CHANGE.findall(text))


def narrowest_em(text: str) -> float:
    widths = _ascii_em(WIDE_FONTS[0])
    return sum(
        1.0 if unicodedata.east_asian_width(letter) in "WF" else NARROW * widths.get(letter, 0.4) for letter in text
    )


def words(text: str) -> list[str]:
    """
    >>> words("镉 1,250.5 mg/kg，超标。")
    ['镉 ', '1,250.5 ', 'mg/kg，', '超', '标。']
    """
    return WORD.findall(text)


def most_lines(text: str, width_em: float, indent_em: float = 0) -> int:
    lines, used_em, previous = 1, indent_em, ""
    for word in words(text):
        word_em = widest_em(word.rstrip())
        used_em += SCRIPT_GAP_EM if SCRIPT_CHANGE.search(previous + word[0]) else 0
        if used_em and used_em + word_em > width_em:
            lines, used_em = lines + 1, 0
        overflow = math.ceil(word_em / width_em) - 1
        lines, used_em, previous = lines + overflow, used_em + widest_em(word) - overflow * width_em, word[-1]
    return lines


def fewest_lines(text: str, width_em: float) -> int:
    return max(math.ceil(narrowest_em(text) / width_em), 1)
