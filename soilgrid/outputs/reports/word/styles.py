"""The styles that a report needs: the template's where it has them, and else soilgrid's."""

import math
from typing import Any

from docx.document import Document
from docx.oxml import parse_xml
from docx.oxml.ns import qn

from soilgrid.messages import current_language
from soilgrid.outputs.reports.word.markup import TWIPS
from soilgrid.outputs.reports.word.measure import BOLD, Span, fewest_lines, most_lines
from soilgrid.outputs.reports.word.numbering import add_list
from soilgrid.outputs.templating import render

# Word stores its own styles under English names in any language, with ids such as "a3". Some other programs do not.
CHINESE_NAMES = {
    "Normal": "正文",
    "Title": "标题",
    "Subtitle": "副标题",
    "heading 1": "标题 1",
    "heading 2": "标题 2",
    "Body Text": "正文文本",
    "List Bullet": "列表项目符号",
    "caption": "题注",
    "toc 1": "目录 1",
    "toc 2": "目录 2",
    "footer": "页脚",
    "Report Table": "三线表",
}
SINGLE_LINE_EM = {"en": Span(1.1, 1.25), "zh": Span(1.15, 1.46)}
SONG_LINE_EM = 1.3
OFF = ("0", "false", "off")


def _plain(name: str) -> str:
    return name.lower().replace(" ", "")


class Style:
    """A style, with what it inherits."""

    def __init__(self, root: Any, style: Any) -> None:
        self.id: str = style.styleId
        self.root, self.chain = root, [style]
        while (base := self.chain[-1].base_style) is not None and base not in self.chain:
            self.chain.append(base)
        self.size_pt = float(self.setting("w:rPr/w:sz/@w:val", "20")) / 2

    def setting(self, path: str, default: str = "") -> str:
        values = [value for style in self.chain for value in style.xpath(path)]
        return next(iter(values + self.root.xpath(f"w:docDefaults/*/{path}")), default)

    def is_on(self, path: str, default: bool = False) -> bool:
        switches = [switch for style in self.chain for switch in style.xpath(path)]
        return switches[0].get(qn("w:val")) not in OFF if switches else default

    def points(self, path: str) -> float:
        return float(self.setting(f"w:pPr/{path}", "0")) / TWIPS

    def left_tabs(self) -> list[float]:
        path = "w:pPr/w:tabs/w:tab[@w:val='left']/@w:pos"
        return [float(position) / TWIPS for style in self.chain for position in style.xpath(path)]

    def _spacing(self) -> tuple[str, float]:
        """Its rule, and the points; or under the rule "auto", the lines."""
        rule, stated_pt = self.setting("w:pPr/w:spacing/@w:lineRule", "auto"), self.points("w:spacing/@w:line")
        return rule, (stated_pt / 12 or 1) if rule == "auto" else stated_pt

    def disputes_grid(self, grid_pt: float) -> bool:
        """Word and LibreOffice agree only on how single spacing snaps to a page's grid of lines."""
        return bool(grid_pt) and self.is_on("w:pPr/w:snapToGrid", default=True) and self._spacing() != ("auto", 1)

    def line(self, grid_pt: float) -> Span:
        """`grid_pt` is the pitch of the page's lines, to which Chinese Word snaps the text; or 0."""
        rule, amount = self._spacing()
        if rule == "exact":
            return Span(amount, amount)
        times, floor_pt = (amount, 0.0) if rule == "auto" else (1, amount)
        single = SINGLE_LINE_EM[current_language()]
        least_pt, most_pt = (max(self.size_pt * em * times, floor_pt) for em in (single.least, single.most))
        if not (grid_pt and self.is_on("w:pPr/w:snapToGrid", default=True)):
            return Span(least_pt, most_pt)
        snapped_pt = max(math.ceil(self.size_pt * SONG_LINE_EM / grid_pt) * grid_pt, times * grid_pt, floor_pt)
        return Span(snapped_pt, snapped_pt) if self.disputes_grid(grid_pt) else Span(least_pt, max(most_pt, snapped_pt))

    def height(self, text: str, width_pt: float, grid_pt: float, *, bold: bool = False) -> Span:
        """Of a paragraph's lines."""
        width_em = max((width_pt - self.points("w:ind/@w:left") - self.points("w:ind/@w:right")) / self.size_pt, 1)
        indent_em = max(
            self.points("w:ind/@w:firstLine") / self.size_pt,
            float(self.setting("w:pPr/w:ind/@w:firstLineChars", "0")) / 100,
        )
        widening = BOLD if bold or self.is_on("w:rPr/w:b") else 1
        line = self.line(grid_pt)
        return Span(
            fewest_lines(text, width_em) * line.least, most_lines(text, width_em / widening, indent_em) * line.most
        )


def built_in_styles(*, has_template: bool) -> Any:
    text = render("word_styles.xml", chinese=current_language() == "zh", has_template=has_template)
    return parse_xml(text)


def complete_styles(document: Document, *, has_template: bool) -> dict[str, Style]:
    """Add those that are missing, and return them all by their English names."""
    root, chosen, added = document.styles.element, {}, set()
    existing = {(style.get(qn("w:type")), _plain(style.name_val or "")): style for style in root.xpath("w:style")}
    for style in built_in_styles(has_template=has_template).xpath("w:style"):
        name, kind = style.name_val, style.get(qn("w:type"))
        keys = [(kind, _plain(spelling)) for spelling in (name, CHINESE_NAMES.get(name, name))]
        chosen[name] = next((existing[key] for key in keys if key in existing), style)
        if chosen[name] is style:
            while root.get_by_id(style.styleId) is not None:
                style.styleId += "0"
            for link in style.xpath("w:basedOn | w:next"):  # by name until now
                link.set(qn("w:val"), chosen[link.get(qn("w:val"))].styleId)
            root.append(style)
            added.add(name)
    if {"heading 1", "heading 2"} <= added:
        add_list(document, "decimal", [(chosen["heading 1"], "%1"), (chosen["heading 2"], "%1.%2")])
    if "List Bullet" in added:
        add_list(document, "bullet", [(chosen["List Bullet"], "•")])
    styles = {name: Style(root, style) for name, style in chosen.items()}
    if not styles["Normal"].setting("w:rPr/w:rFonts/@*[starts-with(local-name(), 'eastAsia')]"):
        chosen["Normal"].get_or_add_rPr().get_or_add_rFonts().set(qn("w:eastAsia"), "宋体")
    return styles
