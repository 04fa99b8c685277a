"""Saving maps and charts, and keeping small copies of them for the reports."""

import gc
import io
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from soilgrid.messages import speaking, tr, warn
from soilgrid.outputs import fonts
from soilgrid.outputs.findings import Chart, Findings
from soilgrid.outputs.maps import Mapper

DPI = 300
STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.linewidth": 0.6,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 3,
    "text.parse_math": False,
}


@dataclass(frozen=True)
class Picture:
    png: bytes  # at half the resolution
    width_in: float
    height_in: float
    is_map: bool


@contextmanager
def drawing() -> Iterator[None]:
    """soilgrid's style, and English if no font has Chinese."""
    logger = logging.getLogger("matplotlib.font_manager")
    level = logger.level
    logger.setLevel(logging.ERROR)  # a Chinese font often has one weight only
    try:
        with matplotlib.rc_context(), speaking(tr("en", "zh") if fonts.chinese_family() else "en"):
            matplotlib.rcdefaults()
            matplotlib.rcParams.update({**STYLE, "font.family": fonts.families()})
            yield
    finally:
        logger.setLevel(level)


def _chart(chart: Chart) -> Figure:
    figure = Figure(dpi=DPI, layout="constrained")
    chart.draw(figure)
    figure.suptitle(str(chart.title), weight="bold", size=11)
    return figure


def write_chart(chart: Chart, path: Path) -> None:
    with drawing():
        _chart(chart).savefig(path)


def _compose(found: Findings, name: str, mapper: Mapper) -> tuple[Figure, bool]:
    """The figure, and whether some of its text had to be left out."""
    if name in found.charts:
        figure = _chart(found.charts[name])
    else:
        mapper.draw(name, figure := Figure(dpi=DPI))
    lost = [
        text for text in figure.findobj(Text) if not text.get_text().isascii() and not fonts.drawable(text.get_text())
    ]
    for text in lost:
        text.set_text(fonts.legible(text.get_text()))
    return figure, bool(lost)


def _save(figure: Figure, path: Path, formats: Sequence[str], is_map: bool) -> Picture:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")
    image.save(f"{path}.png", dpi=(DPI, DPI), compress_level=3)
    for extension in set(formats) - {"png"}:
        figure.savefig(f"{path}.{extension}")
    small = io.BytesIO()
    image.reduce(2).save(small, "PNG", compress_level=6)
    return Picture(small.getvalue(), figure.get_figwidth(), figure.get_figheight(), is_map)


def write_pictures(
    found: Findings, folder: Path, formats: Sequence[str], tick: Callable[[float], None]
) -> dict[str, Picture]:
    folder.mkdir()
    pictures, incomplete = {}, tr("en", "zh") == "zh" and not fonts.chinese_family()
    with drawing():
        mapper, names = Mapper(found), [*found.mapped, *found.charts]
        for name in names:
            figure, lost = _compose(found, name, mapper)
            pictures[name] = _save(figure, folder / name, formats, name not in found.charts)
            incomplete |= lost
            del figure
            gc.collect()  # a figure is full of cycles, and holds tens of megabytes
            tick(len(pictures) / len(names))
    if incomplete:
        warn(
            tr(
                "No installed font has some of the letters, so those words are left off the maps. "
                "Install Noto Sans CJK.",
                "未找到包含所需文字的字体，图件改用英文或略去了部分文字。请安装 Noto Sans CJK 或微软雅黑。",
            )
        )
    return pictures
