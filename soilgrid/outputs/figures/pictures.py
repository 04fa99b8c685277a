"""Saving maps and charts, and keeping small copies of them for the reports."""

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

from soilgrid.engine.cache import cached
from soilgrid.messages import Topic, current_language, regarding, tr, use_language, warn
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import fonts
from soilgrid.outputs.figures.maps import Mapper, map_subject
from soilgrid.outputs.findings import Findings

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
        with matplotlib.rc_context(), use_language(current_language() if fonts.chinese_family() else "en"):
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


@cached
def _render(
    subject: Chart | Findings, formats: list[str], families: list[str]
) -> tuple[dict[str, bytes], Picture, bool]:
    """The files by format, the small copy, and whether the font `families` lacked some of the text."""
    if isinstance(subject, Chart):
        figure = _chart(subject)
    else:
        Mapper(subject).draw(subject.mapped[0], figure := Figure(dpi=DPI))
    lost = [
        text for text in figure.findobj(Text) if not text.get_text().isascii() and not fonts.drawable(text.get_text())
    ]
    for text in lost:
        text.set_text(fonts.legible(text.get_text()))
    canvas, files, small = FigureCanvasAgg(figure), {name: io.BytesIO() for name in ["png", *formats]}, io.BytesIO()
    canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")
    image.save(files["png"], "PNG", dpi=(DPI, DPI), compress_level=3)
    image.reduce(2).save(small, "PNG", compress_level=5)
    for name in files.keys() - {"png"}:
        figure.savefig(files[name], format=name)
    picture = Picture(small.getvalue(), figure.get_figwidth(), figure.get_figheight(), isinstance(subject, Findings))
    figure.clear()  # a figure is full of cycles, and would hold tens of megabytes until they are collected
    vars(canvas).clear()
    return {name: file.getvalue() for name, file in files.items()}, picture, bool(lost)


@regarding(Topic.MAPS)
def write_pictures(
    findings: Findings, folder: Path, formats: Sequence[str], tick: Callable[[float], None]
) -> dict[str, Picture]:
    folder.mkdir()
    pictures, incomplete = {}, current_language() == "zh" and not fonts.chinese_family()
    with drawing():
        subjects = {name: map_subject(findings, name) for name in findings.mapped} | dict(findings.charts)
        for name, subject in subjects.items():
            files, pictures[name], lost = _render(subject, sorted(formats), fonts.families())
            for extension, content in files.items():
                (folder / f"{name}.{extension}").write_bytes(content)
            incomplete |= lost
            tick(len(pictures) / len(subjects))
    if incomplete:
        warn(
            tr(
                "No installed font has some of the letters, so those words are left off the maps. "
                "Install Noto Sans CJK."
            )
        )
    return pictures
