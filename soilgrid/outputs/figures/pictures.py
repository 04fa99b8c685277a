"""Saving maps and charts, and keeping small copies of them for the reports."""

import io
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import RLock
from typing import Any, ClassVar

import matplotlib
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from soilgrid.engine.cache import cached
from soilgrid.engine.files import Digests
from soilgrid.engine.fingerprint import fingerprint
from soilgrid.engine.side_processes import aside
from soilgrid.engine.workers import side_by_side
from soilgrid.messages import Topic, current_language, regarding, tr, use_language, warn
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import fonts
from soilgrid.outputs.figures.frame import Frame
from soilgrid.outputs.figures.maps import Mapper, map_subject
from soilgrid.outputs.figures.png import encode_png
from soilgrid.outputs.findings import Findings

DPI = 300
STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.linewidth": 0.6,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 3,
    "text.parse_math": False,
}
_DRAWING = RLock()


@dataclass(frozen=True)
class Picture:
    png: bytes  # at half the resolution
    width_in: float
    height_in: float
    is_map: bool


@dataclass(frozen=True, eq=False)
class _Map:
    layer: Findings  # that has no other
    frame: Frame


Rendered = tuple[dict[str, bytes], Picture, bool]  # the files by format, the small copy, and whether letters were lost


def _legible_language() -> str:
    return current_language() if fonts.chinese_family() else "en"


@contextmanager
def drawing() -> Iterator[None]:
    """soilgrid's style, and English if no font has Chinese. matplotlib's settings are global, so threads take turns."""
    logger = logging.getLogger("matplotlib.font_manager")
    with _DRAWING, matplotlib.rc_context(), use_language(_legible_language()), ExitStack() as undo:
        undo.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.ERROR)  # a Chinese font often has one weight only
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({**STYLE, "font.family": fonts.families()})
        yield


def _chart(chart: Chart, dpi: int) -> Figure:
    figure = Figure(dpi=dpi, layout="constrained")
    chart.draw(figure)
    figure.suptitle(str(chart.title), weight="bold", size=11)
    return figure


def write_chart(chart: Chart, path: Path) -> None:
    with drawing():
        _chart(chart, DPI).savefig(path)


def _drop_lost_letters(artists: Iterable[Artist]) -> bool:
    texts = (text for artist in artists for text in artist.findobj(Text))
    lost = [text for text in texts if not text.get_text().isascii() and not fonts.drawable(text.get_text())]
    for text in lost:
        text.set_text(fonts.legible(text.get_text()))
    return bool(lost)


def _saved(canvas: FigureCanvasAgg, formats: Sequence[str], *, is_map: bool) -> tuple[dict[str, bytes], Picture]:
    """Of a canvas that has been drawn."""
    figure, image = (
        canvas.figure,
        Image.frombuffer("RGBX", canvas.get_width_height(), canvas.buffer_rgba(), "raw", "RGBX", 0, 1),
    )
    files, small = {"png": encode_png(image, figure.dpi)}, encode_png(image.reduce(2), figure.dpi / 2)
    for name in set(formats) - {"png"}:
        figure.savefig(stream := io.BytesIO(), format=name)
        files[name] = stream.getvalue()
    return files, Picture(small, figure.get_figwidth(), figure.get_figheight(), is_map)


def _discard(canvas: FigureCanvasAgg) -> None:
    """A figure is full of cycles, and would hold tens of megabytes until they are collected."""
    vars(canvas).clear()


class _Sheet:
    """A frame that is drawn once, for one map after another."""

    latest: ClassVar[dict[str, "_Sheet"]] = {}

    def __init__(self, frame: Frame, dpi: int) -> None:
        self.canvas = FigureCanvasAgg(Figure(dpi=dpi))
        self.axes = frame.draw(self.canvas.figure)
        self.has_lost_letters = _drop_lost_letters([self.canvas.figure])
        self.canvas.draw()
        self.blank = self.canvas.copy_from_bbox(self.canvas.figure.bbox)
        self.fixed = set(self._artists())

    @classmethod
    def forget(cls) -> None:
        with _DRAWING:
            while cls.latest:
                _discard(cls.latest.popitem()[1].canvas)

    def _artists(self) -> list[Artist]:
        """In the order in which they are drawn."""
        return [artist for axes in self.axes for artist in sorted(axes.get_children(), key=Artist.get_zorder)]

    def render(self, subject: _Map, formats: Sequence[str]) -> Rendered:
        try:
            Mapper(subject.layer, subject.frame).draw(subject.layer.mapped[0], *self.axes)
            added = [artist for artist in self._artists() if artist not in self.fixed]
            has_lost_letters = _drop_lost_letters(added) or self.has_lost_letters
            self.canvas.restore_region(self.blank)
            for artist in added:
                self.canvas.figure.draw_artist(artist)
            return *_saved(self.canvas, formats, is_map=True), has_lost_letters
        finally:
            for artist in set(self._artists()) - self.fixed:
                artist.remove()


def _draw(subject: Chart | _Map, formats: list[str], dpi: int) -> Rendered:
    with drawing():
        if isinstance(subject, _Map):
            key = fingerprint((subject.frame, dpi), Digests())
            if key not in _Sheet.latest:
                _Sheet.forget()
                _Sheet.latest[key] = _Sheet(subject.frame, dpi)
            return _Sheet.latest[key].render(subject, formats)
        canvas = FigureCanvasAgg(_chart(subject, dpi))
        has_lost_letters = _drop_lost_letters([canvas.figure])
        canvas.draw()
        files, picture = _saved(canvas, formats, is_map=False)
        _discard(canvas)
        return files, picture, has_lost_letters


@cached
def _render(subject: Chart | _Map, formats: list[str], dpi: int, families: list[str]) -> Rendered:
    """The font `families` are given so that the cache knows them."""
    return aside(_draw, subject, formats, dpi)


def _subjects(findings: Findings) -> dict[str, Chart | _Map]:
    with use_language(_legible_language()):
        kinds = {name in findings.values for name in findings.mapped}
        frames = {has_cells: Frame.of(findings, has_cells=has_cells) for has_cells in kinds}
        maps = {name: _Map(map_subject(findings, name), frames[name in findings.values]) for name in findings.mapped}
    return {**maps, **findings.charts}


@regarding(Topic.MAPS)
def write_pictures(
    findings: Findings, folder: Path, formats: Sequence[str], tick: Callable[[float], None]
) -> dict[str, Picture]:
    folder.mkdir()
    pictures, subjects, incomplete = {}, _subjects(findings), current_language() != _legible_language()
    steps = [partial(_render, subject, sorted(formats), DPI, fonts.families()) for subject in subjects.values()]
    with side_by_side(steps) as rendered:
        for name, (files, picture, has_lost_letters) in zip(subjects, rendered, strict=True):
            for extension, content in files.items():
                (folder / f"{name}.{extension}").write_bytes(content)
            pictures[name], incomplete = picture, incomplete or has_lost_letters
            tick(len(pictures) / len(subjects))
    _Sheet.forget()
    if incomplete:
        warn(
            tr(
                "No installed font has some of the letters, so those words are left off the maps. "
                "Install Noto Sans CJK."
            )
        )
    return pictures
