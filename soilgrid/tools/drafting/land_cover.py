"""The legend of a land-cover map. Codes alone cannot tell: 10 is cropland in GlobeLand30 and forest in WorldCover."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from soilgrid.messages import listed, tr
from soilgrid.standards.land_cover import LAND_AND_SEA, LEGENDS, SURVEY, Code, Legend, code_text
from soilgrid.standards.tables import table
from soilgrid.tools.drafting.clues import TO_FILL, LayerLook, Proposal, Question, RasterLook

PRODUCTS = {
    "CLCD": r"clcd",
    "GlobeLand30": r"globe.?land|\d{4}lc030",
    "ESA_WorldCover": r"worldcover",
    "FROM-GLC10": r"from.?glc",
    "CNLUCC": r"cnlucc",
    "NLCD": r"(?<![a-z])nlcd",
    "Esri_10m": r"esri.*(?:lulc|land)|io.?lulc",
    SURVEY: r"三调",
}
NAMED_COVER = "|".join([r"land.?(?:cover|use)|lulc|lucc|dltb|土地[利覆]|地表覆|地类", *PRODUCTS.values()])
CODE_COLUMNS = {"DLBM": SURVEY, "地类编码": SURVEY, "YDYHFLDM": LAND_AND_SEA, "用地用海分类代码": LAND_AND_SEA}
WORLDCOVER_PIXEL_DEG = 1 / 12_000
# The first that matches the name of a class is suggested for it.
COVER_WORDS = {
    "paddy": r"paddy|rice|水田|稻",
    "orchard": r"orchard|plantation|agroforest|oil palm|rubber|coffee|tea\b|[果茶]园|园地",
    "shrub": r"shrub|bush|灌",
    "wetland": r"wetland|marsh|mangrove|湿地|沼泽|滩",
    "forest": r"forest|tree|wood|林",
    "cropland": r"crop|agric|farm|arable|耕地|旱地|水浇地",
    "grass": r"grass|pasture|草",
    "water": r"water|river|lake|pond|水|河|湖",
    "built": r"built|urban|settle|resid|industr|建|城|村|住宅|工[业矿]|道路",
    "bare": r"bare|barren|cleared|mining|裸|沙地",
}


def _fitting(codes: Iterable[Code]) -> list[str]:
    """The legends that have all the codes; those with the fewest others first."""
    legends = [Legend.build(name, {}) for name in LEGENDS]
    fitting = [legend for legend in legends if all(map(legend.find, codes))]
    return [str(legend.name) for legend in sorted(fitting, key=lambda legend: len(legend.covers))]


def _legend_question(codes: str, legends: Sequence[str]) -> Question:
    own_classes = {"classes": dict.fromkeys(("cropland", "forest", "grass", "water", "built"), (TO_FILL,))}
    text = tr("Its codes are {codes}. What do they mean? Take a legend only if the map is that product.", codes=codes)
    if not legends:
        text = tr("Its codes are {codes}, which fit no built-in legend. What do they mean?", codes=codes)
    return Question(text, [*({"legend": name} for name in legends), own_classes])


def _codes_of(look: RasterLook) -> tuple[list[float], np.ndarray]:
    codes, counts = np.unique(look.values, return_counts=True)
    return codes.tolist(), counts / counts.sum()


def land_cover_raster(look: RasterLook, *, is_named: bool) -> Proposal:
    codes, shares = _codes_of(look)
    # Products fill the ground outside a clip with 0 or 255, and often do not say so.
    fillers = [int(code) for code in codes if code in (0, 255)]
    legends = _fitting([code for code in codes if code not in fillers])
    products = [name for name in look.names_one_of(PRODUCTS) if name in legends]
    evidence = tr("Its name says {legend}, and its codes fit that.", legend=listed(products))
    if not products and "ESA_WorldCover" in legends and np.isclose(look.pixel_size, WORLDCOVER_PIXEL_DEG, rtol=1e-4):
        products, evidence = ["ESA_WorldCover"], tr("Its grid and its codes are those of ESA WorldCover.")
    if len(products) == 1:
        no_data = {"classes": {"nodata": fillers}} if fillers else {}
        return Proposal("land_cover", look, evidence, {"legend": products[0], **no_data})
    shown = listed((f"{code_text(code)} ({share:.1%})" for code, share in zip(codes, shares, strict=True)), 40)
    question = _legend_question(shown, legends)
    if is_named:
        return Proposal.by_name("land_cover", look).asking(question)
    evidence = tr("It has {count} classes in patches, as land cover has.", count=len(codes))
    return Proposal("land_cover", look, evidence, questions=[question]).in_doubt()


def land_cover_polygons(look: LayerLook) -> Proposal | None:
    column = next((name for name in look.table.columns if name.upper() in CODE_COLUMNS), None)
    if column is None:
        if not look.names_one_of({"land_cover": NAMED_COVER}):
            return None
        text = tr("Which of {columns} has the codes, and what do they mean?", columns=listed(look.table.columns))
        question = Question(text, [{"column": TO_FILL, "legend": TO_FILL}, {"column": TO_FILL, "classes": TO_FILL}])
        return Proposal.by_name("land_cover", look).asking(question).in_doubt()
    is_numeric = look.table.cells[column].dtype.kind in "iuf"
    codes = sorted(set(look.table.cells[column].dropna() if is_numeric else look.table.peek(column)) - {""})
    if not codes or look.path.suffix.lower() == ".txt":  # the registry's file of a parcel has that column too
        return None
    legends, usual = _fitting(codes), CODE_COLUMNS[column.upper()]
    proposal = Proposal("land_cover", look, tr("Its column {column} has land classes.", column=column))
    # The codes of 2023 clash with the survey's, and are at times kept under its header.
    if usual in legends and not (usual == SURVEY and LAND_AND_SEA in legends and not _names_agree(look, column)):
        evidence = tr("The header and the codes are those of {legend}.", legend=usual)
        return proposal.with_keys(evidence, column=column, legend=usual)
    return proposal.with_keys(column=column).asking(_legend_question(listed(map(code_text, codes), 40), legends))


def _names_agree(look: LayerLook, column: str) -> bool:
    """Whether the names beside the codes, or else the file's own, speak for the survey."""
    names = look.table.find(["DLMC", "地类名称"], "column")
    if names is None:
        return look.mentions(r"三调|dltb")
    rows = table("land_cover_legends", "legend").loc[SURVEY]
    expected = look.table.peek(column).str.zfill(4).map(dict(zip(rows["code"], rows["name_zh"], strict=True)))
    return bool((expected == look.table.peek(names))[expected.notna()].all())


def with_lookup_table(proposal: Proposal, tables: Sequence[LayerLook]) -> Proposal:
    """Suggests classes from a table that names the raster's codes, if the folder has one."""
    if not isinstance(proposal.look, RasterLook) or "legend" in proposal.keys:
        return proposal
    codes = [code_text(code) for code in _codes_of(proposal.look)[0]]
    for look in tables:
        texts = pd.DataFrame({name: look.table.peek(name) for name in set(look.table.columns) - {""}})
        if (code_column := look.table.columns[0]) not in texts or not texts[code_column].is_unique:
            continue
        for name_column in filter(None, look.table.columns[1:]):
            names = texts.set_index(code_column)[name_column].reindex(codes)
            covers = names.fillna("").map(_cover_named)
            if names.notna().all() and (covers != "").mean() > 0.6:
                classes = {
                    cover or "?": [int(code) for code in covers.index[covers == cover]] for cover in covers.unique()
                }
                text = tr(
                    "{table} names its codes: {names}. The classes below are guessed from those names. Are they right?",
                    table=look,
                    names=listed((f"{code} {name}" for code, name in names.items()), 40),
                )
                question = Question(text, [{"classes": classes}])
                return replace(proposal, questions=[*proposal.questions[:-1], question], companions=[look])
    return proposal


def _cover_named(name: str) -> str:
    return next((cover for cover, words in COVER_WORDS.items() if re.search(words, name.lower())), "")
