"""A font that has the letters of the text, or text that the font has."""

import re
from functools import cache
from pathlib import Path

from matplotlib import font_manager

CHINESE_FAMILIES = (
    *("Microsoft YaHei", "DengXian", "SimHei", "SimSun"),
    *("PingFang SC", "Hiragino Sans GB", "Heiti SC", "STHeiti", "Songti SC", "Arial Unicode MS"),
    *("Noto Sans CJK SC", "Noto Sans SC", "Source Han Sans SC", "WenQuanYi Micro Hei", "WenQuanYi Zen Hei"),
    *("Noto Sans CJK JP", "Droid Sans Fallback"),
)
CHINESE_FILES = re.compile(r"cjk|sourcehan|wqy|msyh|simhei|simsun|deng|pingfang|heiti|notosanssc", re.IGNORECASE)
LATIN = "DejaVu Sans"  # comes with matplotlib


@cache
def chinese_family() -> str | None:
    manager = font_manager.fontManager
    for _ in range(2):
        installed = {font.name for font in manager.ttflist if Path(font.fname).exists()}
        if chosen := next((family for family in CHINESE_FAMILIES if family in installed), None):
            return chosen
        for file in font_manager.findSystemFonts():  # matplotlib's list may be older than the font
            if CHINESE_FILES.search(Path(file).name):
                manager.addfont(file)
    return None


def families() -> list[str]:
    return [LATIN, *filter(None, [chinese_family()])]


def drawable(text: str) -> bool:
    fonts = [
        font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[name]))) for name in families()
    ]
    return all(letter == "\n" or any(font.get_char_index(ord(letter)) for font in fonts) for letter in set(text))


def legible(text: str) -> str:
    """Without the words that would come out as empty boxes."""
    return text if drawable(text) else " ".join(word for word in text.split(" ") if drawable(word))
