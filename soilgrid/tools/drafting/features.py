"""What the points, lines or polygons of a layer are, by its columns, their values and its name."""

import re

import pandas as pd

from soilgrid.inputs.tables.dates import year_in
from soilgrid.inputs.units import split_header, unit_key
from soilgrid.inputs.vectors.layers import LINES, POLYGONS
from soilgrid.messages import listed, tr
from soilgrid.standards.deposition import has_table
from soilgrid.studies.shared.read.prices import CNY_M2
from soilgrid.tools.drafting.clues import TO_FILL, LayerLook, Look, Proposal, Question
from soilgrid.tools.drafting.measurements import has_column

POLYGON_NAMES = {
    "boundary": r"bound|border|outline|study.?area|(?<![a-z])aoi|边界|范围|红线|研究区|界址|[省市县场厂]界",
    "administrative_units": r"township|district|village|adm(?:in|\d)|xzq|乡镇|街道|区县|行政",
    "ecological_zones": r"ecolog|reserve|protected|生态|保护[区地]|水源地",
    "settlements": r"settlement|居民点|宅基地",
    "farmland": r"farmland|cropland|耕地|农田",
    "excluded": r"sealed|pav(?:ed|ing)|硬化",
    "parcels": r"parcel|brownfield|地块",
    "facilities": r"facilit|设施",
}
SENSITIVE = (
    r"school|kindergarten|college|universit|hospital|clinic|nursing|care.?home"
    r"|学校|[小中大]学|学院|幼儿园|医院|卫生院|诊所|[养敬]老|疗养|福利院"
)
ONLY_SO_NAMED = r"driving|veterin|animal|驾校|宠物|动物|兽医|培训"
FACTORY = (
    r"factor(?:y|ies)|industr|smelt|enterprise|power.?plant|quarry|(?<!net)works|工厂|企业|污染源|工业|[电钢炼工]厂"
)
INDUSTRY_COLUMNS = ["industry", "行业", "行业代码", "行业类别", "行业名称"]
MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
DRIVEN = (*MAIN_ROADS, *(f"{name}_link" for name in MAIN_ROADS), "residential", "unclassified", "living_street")
DRIVEN_SLOWLY = ("service", "track", *(f"track_grade{grade}" for grade in range(1, 6)))
FOOTPATHS = r"footway|path|steps|cycleway|pedestrian|bridleway|corridor|proposed|construction|platform"
PRICE = re.compile(r"(?i)(?P<log>ln|log)?_?(?:unit_?|land_?)?price|(?:成交)?单价|(?:楼面)?地价|[房均]价")
ADMINISTRATIVE_COLUMNS = ["adcode", "XZQMC", "XZQDM", "PAC", "admin_level", "NAME_1", "ADM1_EN"]
MOST_CATEGORIES = 400


def _texts(look: LayerLook) -> dict[str, pd.Series]:
    """The columns of words, without their blanks."""
    columns = {name: look.table.peek(name) for name in look.table.columns if look.table.columns.count(name) == 1}
    filled = {name: texts[~look.table.is_missing(texts)] for name, texts in columns.items()}
    return {name: texts for name, texts in filled.items() if texts.str.contains(r"[^\W\d]").sum() > len(look.table) / 2}


def _is_category(texts: pd.Series) -> bool:
    return texts.nunique() <= min(MOST_CATEGORIES, max(len(texts) / 2, 3))


def sensitive_sites(look: LayerLook) -> Proposal | None:
    if look.dimension == LINES:
        return None
    columns = _texts(look)
    fits = {
        name: texts.str.contains(SENSITIVE, case=False) & ~texts.str.contains(ONLY_SO_NAMED, case=False)
        for name, texts in columns.items()
    }
    is_named = look.names_one_of({"sensitive_sites": SENSITIVE + "|sensitive|敏感"})
    by_amap_id = {"id": "id"} if is_from_amap(look) and "id" in look.table.columns else {}
    categories = [name for name in columns if _is_category(columns[name]) and fits[name].any()]
    if categories:
        column = max(categories, key=lambda name: fits[name].mean())
        kinds, others = (sorted(set(columns[column][fit])) for fit in (fits[column], ~fits[column]))
        if re.search(r"(?i)type|class|amenity|categor|类", column) or fits[column].mean() > 0.5:
            evidence = tr("Its column {column} has {kinds}.", column=column, kinds=listed(kinds, 6))
            proposal = Proposal("sensitive_sites", look, evidence, by_amap_id)
            if others:
                evidence = tr("Rows of {others} are left out.", others=listed(others, 6))
                return proposal.with_keys(evidence, where={column: kinds})
            return proposal
    if is_named:
        return Proposal("sensitive_sites", look, tr("Its name says schools, hospitals or care homes."), by_amap_id)
    if (column := max(fits, key=lambda name: fits[name].mean(), default="")) and fits[column].mean() > 0.5:
        share = fits[column].mean()
        evidence = tr("In {column}, {share:.0%} are schools, hospitals or care homes.", column=column, share=share)
        proposal = Proposal("sensitive_sites", look, evidence, by_amap_id)
        return proposal if share > 0.9 else proposal.in_doubt(tr("All its rows would count. Should they?"))
    return None


def is_from_amap(look: LayerLook) -> bool:
    """Its places have ids such as B000A81KK9."""
    return any(texts.str.fullmatch(r"B[0X][0-9A-Z]{8}").mean() > 0.8 for texts in _texts(look).values())


def factories(look: LayerLook) -> Proposal | None:
    table, columns = look.table, _texts(look)
    if look.dimension == LINES:
        return None
    industry, fuel = has_column(table, INDUSTRY_COLUMNS), has_column(table, ["fuel", "primary_fuel", "燃料"])
    radius = has_column(table, ["radius_m", "影响半径"])
    worded = [name for name, texts in columns.items() if texts.str.contains(FACTORY, case=False).mean() > 0.6]
    if column := industry or radius or fuel or next(iter(worded), None):
        proposal = Proposal("factories", look, tr("Its column {column} points to factories.", column=column))
    elif look.names_one_of({"factories": FACTORY}):
        proposal = Proposal.by_name("factories", look)
    else:
        return None
    if fuel:
        fuels = sorted(set(table.peek(fuel)) - {""})
        solid = [name for name in fuels if re.search(r"(?i)coal|oil|waste|biomass|煤|油|垃圾", name)]
        text = tr("It has plants of {fuels}. Which of them emit the pollutants?", fuels=listed(fuels))
        proposal = proposal.asking(Question(text, [{"where": {fuel: solid or fuels}}]))
        proposal = proposal.in_doubt() if radius or industry else proposal  # else the reach is asked, too
    untabled = sorted({name for name in table.peek(industry) if not has_table(name)}) if industry else []
    if industry and len(untabled) < table.peek(industry).nunique():
        proposal = proposal.with_keys(industry=industry)
    if radius or (industry and not untabled):
        return proposal
    text = tr(
        "How far does their deposition reach, in metres? The guideline has no table for {what}. Take the distance "
        "from each plant's environmental impact assessment or dispersion model, as one number or in a column.",
        what=listed(name or tr("a blank industry") for name in untabled) or tr("a plant of unstated industry"),
    )
    return proposal.asking(Question(text, [{"radius_m": TO_FILL}]))


def prices(look: LayerLook) -> Proposal | None:
    matches = {name: PRICE.fullmatch(split_header(name)[0]) for name in look.table.columns}
    column, match = next(((name, match) for name, match in matches.items() if match), ("", None))
    if match is None or look.dimension == LINES:
        return None
    is_housing = look.mentions(r"hous|flat|estate|房|小区") or "房" in column
    role = "housing" if is_housing else "land_prices"
    proposal = Proposal(role, look, tr("Its column {column} has prices.", column=column), {"price": column})
    date = has_column(look.table, ["date", "year", "日期", "成交日期", "年份"])
    if date and not is_housing and look.table.peek(date).map(year_in).notna().mean() > 0.9:
        proposal = proposal.with_keys(date=date)
    if not (is_housing or look.mentions(r"land|地价|土地|出让") or "地价" in column):
        proposal = proposal.in_doubt(tr("Are they prices of land, and not of housing? If so, switch it on."))
    if match["log"]:
        text = tr("Is {column} the natural logarithm of CNY/m²?", column=column)
        proposal = proposal.asking(Question(text, [{"log_price": True}]))
    elif unit_key(split_header(column)[1] or "") not in CNY_M2:
        text = tr("{column} states no unit of price per area. What is it?", column=column)
        units = [{"unit": unit} for unit in ("CNY/m2", "万元/亩", "万元/ha")]
        proposal = proposal.asking(Question(text, units)).in_doubt()
    return proposal


def roads(look: LayerLook) -> Proposal | None:
    if look.dimension != LINES:
        return None
    for column, texts in _texts(look).items():
        if (texts.isin([*DRIVEN, *DRIVEN_SLOWLY]) | texts.str.fullmatch(FOOTPATHS)).mean() > 0.7:
            proposal = Proposal("roads", look, tr("Its column {column} has OpenStreetMap's roads.", column=column))
            if not (is_footpath := texts.str.fullmatch(FOOTPATHS)).any():
                return proposal
            driven = set(texts[~is_footpath])
            if look.rows != len(look.table):  # the rows that were not read may have other classes
                driven |= {*DRIVEN, *DRIVEN_SLOWLY}
            evidence = tr("{kinds} carry no traffic, and are left out.", kinds=listed(sorted(set(texts[is_footpath]))))
            return proposal.with_keys(evidence, where={column: sorted(driven)})
    if look.names_one_of({"roads": r"(?<!rail)road|highway|street|道路|公路|路网|[国省县乡]道|高速"}):
        return Proposal.by_name("roads", look)
    if look.is_closed or look.mentions(r"river|water|stream|rail|contour|bound|河|水系|铁路|等高线|界"):
        return None
    if any(texts.str.fullmatch("river|stream|canal|drain|rail|subway").mean() > 0.5 for texts in _texts(look).values()):
        return None
    return Proposal("roads", look, tr("It has lines, which may be roads.")).in_doubt()


def has_area(look: Look) -> bool:
    return isinstance(look, LayerLook) and (look.dimension == POLYGONS or look.is_closed)


def census(look: LayerLook) -> Proposal | None:
    column = has_column(look.table, ["population", "人口", "人口数", "pop"])
    if not column or not has_area(look) or len(look.table) == 1:
        return None
    evidence = tr("Its polygons have people in the column {column}.", column=column)
    return Proposal("population", look, evidence, {"column": column, "measure": "count"}).in_doubt()


def named_areas(look: LayerLook) -> Proposal | None:
    if not has_area(look) and any(PRICE.fullmatch(split_header(name)[0]) for name in look.table.columns):
        return None  # parcels that were sold
    named = [role for role in look.names_one_of(POLYGON_NAMES) if has_area(look) or role in ("parcels", "facilities")]
    # 生态红线 and 乡镇边界 are not the study's boundary; 地块边界 is.
    named = [role for role in named if role != "boundary" or set(named) <= {"boundary", "parcels"}]
    if not named:
        return None
    proposal = Proposal.by_name(named[0], look)
    return proposal if len(named) == 1 or named[0] == "boundary" else proposal.in_doubt()


def other_areas(look: LayerLook) -> Proposal | None:
    """Polygons that nothing explains may still be the boundary."""
    if not has_area(look):
        return None
    if (column := has_column(look.table, ADMINISTRATIVE_COLUMNS)) and len(look.table) > 1:
        evidence = tr("Its {count} polygons have the administrative column {column}.", count=look.rows, column=column)
        return Proposal("administrative_units", look, evidence)
    return Proposal("outline", look, "")
