"""The Word report: what is in the file, and how LibreOffice lays it out."""

import io
import re
import zipfile
from types import SimpleNamespace

import docx
import numpy as np
import pandas as pd
import pytest
import word_files
from PIL import Image

import soilgrid
from soilgrid.messages import use_language
from soilgrid.outputs.figures.pictures import Picture
from soilgrid.outputs.reports.document import Bullets, Cover, Figure, Heading, Listing, Paragraph
from soilgrid.outputs.reports.word import write_word

RNG = np.random.default_rng(4)
WIDE = pd.DataFrame(
    RNG.choice([-1, 1], (50, 23)) * 10 ** RNG.uniform(-9, 11, (50, 23)), columns=[f"column {n}" for n in range(23)]
)
WIDE.insert(0, "name", [f"Site {number}" for number in range(50)])
SENTENCES = {
    "en": "The soil holds 1,250 mg/kg of lead, and its index is -4.5e-07. ",
    "zh": "土壤铅含量为 1,250 mg/kg，指数为 -4.5e-07。",
}
TEMPLATES = {"en": None, "zh": None, "zh-institute": word_files.institute, "zh-bare": word_files.bare}


def blocks_of(language):
    rng, blocks = np.random.default_rng(7), []
    for chapter in range(1, 4):
        blocks.append(Heading(f"Chapter {chapter}"))
        for section in range(1, 5):
            table = WIDE.iloc[: rng.integers(2, 45), :4]
            blocks += [Heading(f"Section {chapter}{section}", 2), Paragraph(SENTENCES[language] * rng.integers(1, 12))]
            blocks += [Listing("Narrow", table), Bullets([SENTENCES[language] * 2], warning=True)]
            blocks += [Figure("map")] * rng.integers(0, 3)
    return [*blocks, Listing("Wide", WIDE), Heading("Last")]


def write(path, blocks, language, template=None):
    Image.new("RGB", (7, 6)).save(png := io.BytesIO(), "PNG")
    findings = SimpleNamespace(
        name="某县 A & B",
        summary={"kind": "regional", "created": "2025-03-09T10:00:00+08:00"},
        cover=Cover(template and template.read_bytes(), "某局", "某院"),
        title=str.title,
    )
    with use_language(language):
        write_word(findings, blocks, {"map": Picture(png.getvalue(), 7, 6, True)}, "12 cells", path)
    return path


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    return {
        name: write(folder / f"{name}.docx", blocks_of(name[:2]), name[:2], make and make(folder / "template.docx"))
        for name, make in TEMPLATES.items()
    }


@pytest.fixture(scope="module")
def printed(reports, tmp_path_factory):
    pages = word_files.printed_pages(reports.values(), tmp_path_factory.mktemp("printed"))
    return dict(zip(reports, pages, strict=True))


def squeezed(text):
    return re.sub(r"\s", "", text)


@pytest.mark.parametrize("name", TEMPLATES)
def test_no_number_breaks_and_no_column_is_lost(printed, name):
    text = "\n".join(printed[name]).replace("\u2011", "-")
    numbers = {cell for row in Listing("", WIDE).rows for cell in row[1:]}
    assert numbers - set(text.split()) == set()
    assert len(re.findall(r"(?<!\S)-4\.5e-07", text)) == len(re.findall(r"1,250", text))


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_contents_give_the_printed_pages(printed, name):
    _, contents, *body = printed[name]
    entries = re.findall(r"^\s*(\S.*?)\.{4,}\s*(\d+)$", contents, re.MULTILINE)
    assert len(entries) == 16
    for heading, number in entries:
        lines = [squeezed(line) for line in body[int(number) - 1].splitlines() if line.strip()]
        assert squeezed(heading) in lines and lines[-1] == number, heading


@pytest.mark.parametrize("name", TEMPLATES)
def test_every_page_of_a_table_has_its_header(printed, name):
    for page in printed[name]:
        assert "Site" not in page or "column" in page[: page.index("Site")]


def test_chinese_conventions(reports):
    report = docx.Document(reports["zh"])
    texts = [paragraph.text for paragraph in report.paragraphs]
    assert texts[1:6] == ["某县 A & B", "土壤污染风险分区报告", "委托单位：某局", "编制单位：某院", "2025 年 3 月 9 日"]
    assert {"表 1\u3000Narrow", "表 13\u3000Wide", "续表 13", "图 1\u3000Map"} <= set(texts)
    fonts = {name: report.styles[name].element.xpath(".//@w:eastAsia") for name in ("Normal", "Heading 1", "Caption")}
    assert fonts == {"Normal": ["宋体"], "Heading 1": ["黑体"], "Caption": ["黑体"]}
    rules = report.tables[0].style.element.xpath(".//w:tblBorders/* | w:tblStylePr[@w:type='firstRow']//w:tcBorders/*")
    assert [rule.tag.rpartition("}")[2] for rule in rules] == ["top", "bottom", "bottom"]


def test_a_template_gives_its_styles_and_page_but_none_of_its_text(reports, printed):
    report, pages = docx.Document(reports["zh-institute"]), printed["zh-institute"]
    assert "第二章Chapter2" in squeezed(pages[1]) and "（四）Section24" in squeezed(pages[1])
    assert ["某环境科学研究院" in page for page in pages] == [False, False, *[True] * (len(pages) - 2)]
    assert (report.sections[1].page_width.twips, report.sections[1].left_margin.twips) == (11906, 1800)
    body = next(paragraph for paragraph in report.paragraphs if paragraph.text.startswith("土壤铅"))
    assert body.style.base_style.element.xpath(".//@w:eastAsia") == ["仿宋"]
    ids = report.styles.element.xpath("w:style/@w:styleId")
    assert len(ids) == len(set(ids)) and set(report.element.xpath("//w:pStyle/@w:val")) <= set(ids)
    with zipfile.ZipFile(reports["zh-institute"]) as file:
        everything = b"".join(map(file.read, file.namelist())).decode(errors="ignore")
    assert not re.search("机密|trackRevisions|documentProtection", everything)


def test_a_dotx_and_an_earlier_report_are_templates_too(reports, tmp_path):
    for template in (word_files.bare(tmp_path / "a.dotx", main_type="template"), reports["zh"]):
        report = docx.Document(write(tmp_path / "new.docx", [Heading("结论")], "zh", template))
        assert not report.tables and not report.inline_shapes
        assert "1 结论\t1" in [paragraph.text for paragraph in report.paragraphs]
        assert len(report.sections[1].footer._element.xpath(".//w:instrText")) == 1


BAD_TEMPLATES = {
    "no such file": lambda path: None,
    "save it as .docx": lambda path: path.write_bytes(b"\xd0\xcf\x11\xe0 as a .doc begins"),
    "cannot be read": lambda path: word_files.save(path, "<w:p>", ""),
    "as a Word document": lambda path: pd.DataFrame({"a": [2]}).to_excel(path, engine="xlsxwriter"),
    "under 100 mm": lambda path: word_files.bare(path, '<w:pgSz w:w="5000" w:h="16838"/>'),
    "path of a .docx": lambda path: path.mkdir(),
}


@pytest.mark.parametrize("advice", BAD_TEMPLATES)
def test_check_reports_a_bad_template(town, advice):
    path = town.folder / ("模板.xlsx" if "Word" in advice else "模板.docx")
    BAD_TEMPLATES[advice](path)
    (problem,) = soilgrid.check(town.use("report", template=path.name).study).problems
    assert advice in problem and ("模板" in problem or "[report] template" in problem)


def test_a_run_uses_the_template_and_puts_warnings_beside_their_results(town, tmp_path, monkeypatch):
    word_files.without_maps(monkeypatch)
    town.use("report", template=word_files.institute(town.folder / "模板.docx").name, prepared_by="Survey office")
    town.use("population", path=town.raster("flat", np.full((3, 3), 40))).use("maps", layers="nonsense")
    result = soilgrid.run(town.study, tmp_path / "out")
    report = docx.Document(tmp_path / "out/report.docx")
    assert report.sections[1].header.paragraphs[0].text == "某环境科学研究院"
    texts = [paragraph.text for paragraph in report.paragraphs]
    assert "Prepared by: Survey office" in texts

    def first(words):
        return next(place for place, text in enumerate(texts) if words in text and "\t" not in text)

    assert first("no layer nonsense") < first("Area and people by zone") < first("normalises to 0")
    assert first("normalises to 0") < first("Against the standards")
    for warning in result.warnings:
        assert sum(warning in text for text in texts if text.startswith("Warning ")) == 2  # and in the closing list
