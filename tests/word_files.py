"""Word files written by hand in the manner of Chinese Word and WPS, and reports as LibreOffice lays them out."""

import shutil
import subprocess
import zipfile
from collections import defaultdict

from builders import unless_missing

OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
SPACES = f'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main" xmlns:r="{OFFICE}"'
TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml"
PAGE = """<w:pgSz w:w="11906" w:h="16838"/>
<w:pgMar w:top="1440" w:right="1800" w:bottom="1440" w:left="1800" w:header="851" w:footer="992" w:gutter="0"/>
<w:cols w:space="425"/><w:docGrid w:type="lines" w:linePitch="312"/>"""
OLD_TEXT = "<w:p><w:r><w:t>去年的机密正文</w:t></w:r></w:p>"


def style(style_id, name, paragraph="", run="", default=False):
    return f"""<w:style w:type="paragraph" w:default="{int(default)}" w:styleId="{style_id}"><w:name w:val="{name}"/>
    <w:pPr>{paragraph}</w:pPr><w:rPr>{run}</w:rPr></w:style>"""


def save(path, body, styles, main_type="document", **parts):
    """`parts` are further parts by the name of their kind, as (root element, content)."""
    parts = {"styles": ("styles", styles), **parts}
    links = "".join(f'<Relationship Id="{name}" Type="{OFFICE}/{name}" Target="{name}.xml"/>' for name in parts)
    types = "".join(f'<Override PartName="/word/{name}.xml" ContentType="{TYPE}.{name}+xml"/>' for name in parts)
    package = "http://schemas.openxmlformats.org/package/2006"
    with zipfile.ZipFile(path, "w") as file:
        file.writestr(
            "[Content_Types].xml",
            f"""<Types xmlns="{package}/content-types">
            <Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
            <Override PartName="/word/document.xml" ContentType="{TYPE}.{main_type}.main+xml"/>{types}</Types>""",
        )
        main = f'<Relationship Id="main" Type="{OFFICE}/officeDocument" Target="word/document.xml"/>'
        for name, content in {"_rels/.rels": main, "word/_rels/document.xml.rels": links}.items():
            file.writestr(name, f'<Relationships xmlns="{package}/relationships">{content}</Relationships>')
        for name, (root, content) in {"document": ("document", f"<w:body>{body}</w:body>"), **parts}.items():
            file.writestr(f"word/{name}.xml", f"<w:{root} {SPACES}>{content}</w:{root}>")
    return path


def institute(path):
    """Last year's report: ids such as "a", numbered chapters, a letterhead, notes, and a last page on its side."""
    normal = '<w:wordWrap w:val="0"/><w:spacing w:line="500" w:lineRule="exact"/><w:ind w:firstLineChars="200"/>'
    chapter = '<w:pageBreakBefore/><w:numPr><w:numId w:val="3"/></w:numPr><w:outlineLvl w:val="0"/>'
    section = '<w:numPr><w:ilvl w:val="1"/><w:numId w:val="3"/></w:numPr><w:outlineLvl w:val="1"/>'
    levels = "".join(
        f"""<w:lvl w:ilvl="{level}"><w:start w:val="1"/><w:numFmt w:val="chineseCountingThousand"/>
        <w:pStyle w:val="{level + 1}"/><w:suff w:val="space"/><w:lvlText w:val="{pattern}"/></w:lvl>"""
        for level, pattern in enumerate(["第%1章", "（%2）"])
    )
    upright = (
        f'<w:p><w:pPr><w:sectPr><w:headerReference w:type="default" r:id="header"/>{PAGE}</w:sectPr></w:pPr></w:p>'
    )
    return save(
        path,
        f'{OLD_TEXT}{upright}{OLD_TEXT}<w:sectPr><w:pgSz w:w="16838" w:h="11906" w:orient="landscape"/></w:sectPr>',
        style("a", "Normal", normal, '<w:rFonts w:eastAsia="仿宋"/><w:sz w:val="28"/>', default=True)
        + style("1", "heading 1", chapter, '<w:b/><w:sz w:val="36"/>')
        + style("2", "heading 2", section, '<w:b/><w:sz w:val="30"/>')
        + style("Caption", "院内落款"),
        numbering=(
            "numbering",
            f'<w:abstractNum w:abstractNumId="7">{levels}</w:abstractNum>'
            '<w:num w:numId="3"><w:abstractNumId w:val="7"/></w:num>',
        ),
        header=("hdr", "<w:p><w:r><w:t>某环境科学研究院</w:t></w:r></w:p>"),
        comments=("comments", f'<w:comment w:id="1" w:author="a">{OLD_TEXT}</w:comment>'),
        footnotes=("footnotes", f'<w:footnote w:id="1">{OLD_TEXT}</w:footnote>'),
        settings=("settings", '<w:trackRevisions/><w:documentProtection w:edit="readOnly" w:enforcement="1"/>'),
    )


def bare(path, page=PAGE, main_type="document"):
    """A new document as WPS saves it: one paragraph style with the id "1", and no lists."""
    normal = style("1", "Normal", '<w:jc w:val="both"/>', '<w:sz w:val="21"/>', default=True)
    return save(path, f"{OLD_TEXT}<w:sectPr>{page}</w:sectPr>", normal, main_type)


def printed_pages(paths, folder):
    """For each file, the text of each page."""
    unless_missing(shutil.which("soffice") and shutil.which("pdftotext"), "LibreOffice and poppler")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    texts = (subprocess.check_output(["pdftotext", "-layout", folder / f"{path.stem}.pdf", "-"]) for path in paths)
    return [text.decode().split("\f")[:-1] for text in texts]


def without_maps(patch):
    patch.setattr("soilgrid.outputs.publish.write_pictures", lambda *_: defaultdict(str))
    patch.setattr("soilgrid.outputs.publish.write_page", lambda *_: None)
    patch.setattr("soilgrid.outputs.reports.word.body.Body.figure", lambda *_: None)
