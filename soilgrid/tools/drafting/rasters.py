"""What a raster is. Its name proposes, and its values must agree; values alone settle only a product's signature."""

import numpy as np

from soilgrid.inputs.rasters.fields import NO_UNIT
from soilgrid.messages import figure_text, tr
from soilgrid.tools.drafting.clues import ROLES, Proposal, Question, RasterLook, Unused
from soilgrid.tools.drafting.land_cover import NAMED_COVER, land_cover_raster

NAMES = {
    "dem": r"dem(?![a-z])|dtm|srtm|elev|altitude|aw3d|高程|海拔|^[ns]\d\d[ew]\d{3}$",
    "population": r"popul|pop(?![a-z])|(?<![a-z])(?:ppp|pd)_\d{4}|landscan|gpw|人口",
    "land_cover": NAMED_COVER,
    "monthly_rain": r"rain(?!age)(?<!drain)(?<!terrain)|prec|chirps|(?<![a-z])(?:pre|pr|ppt|tp)(?![a-z])|降[水雨]",
    "sand": r"sand(?![a-z])|sndppt|砂粒",
    "silt": r"silt|sltppt|粉粒",
    "clay": r"clay|clyppt|[黏粘]粒",
    "organic_carbon": r"(?<![a-z])s?oc(?![a-z])|orcdrc|organic.?c|有机碳",
    "organic_matter": r"(?<![a-z])s?om(?![a-z])|organic.?m|有机质",
    "bulk_density": r"bdod|bldfie|bulk|(?<![a-z])bd(?![a-z])|容重",
    "ph": r"(?<![a-z])ph(?![a-z])|phh2o|phihox|酸碱",
}
DERIVED = r"slope|aspect|hillshade|curvature|flow.?(?:acc|dir)|uncertainty|q0\.[09]5|stock|坡度|坡向|阴影|变化|change"
SOILGRIDS = r"_\d+-\d+cm_(?:mean|q0\.5)"
# For each property, its units with the typical values that they give.
TYPICAL: dict[str, dict[str, tuple[float, float]]] = {
    "bulk_density": {"g/cm3": (0.5, 2), "cg/cm3": (50, 200), "kg/m3": (500, 2000)},
    "ph": {"ph": (3.5, 9.5), "0.1ph": (35, 95), "0.01ph": (350, 950)},
    "organic_carbon": {"%": (0.1, 12), "g/kg": (3, 200), "dg/kg": (30, 2000)},
    "organic_matter": {"%": (0.2, 12), "g/kg": (5, 300)},
}
ARC_SECOND = 1 / 3600
MOST_CLASSES = 40


def recognise_raster(look: RasterLook) -> Proposal | Unused:
    if look.mentions(DERIVED):
        return Unused(str(look), tr("by its name, it is derived from other data"))
    if look.bands == 12:
        if "monthly_rain" in look.names_one_of(NAMES):
            return Proposal("monthly_rain", look, tr("Its name says rain, and it has twelve bands."))
        return Proposal("monthly_rain", look, tr("It has twelve bands, which may be months.")).in_doubt()
    if look.bands > 1:
        return Unused(str(look), tr("it has {count} bands", count=look.bands))
    named = look.names_one_of(NAMES)
    proposals = [proposal for role in named if (proposal := _as(role, look))]
    if proposals:
        return proposals[0] if len(proposals) == 1 else proposals[0].in_doubt()
    if named:
        return Unused(str(look), tr("its values, {span}, do not fit what its name says", span=_span(look)))
    return _by_values(look) or Unused(str(look), tr("nothing says what it is; its values are {span}", span=_span(look)))


def _span(look: RasterLook) -> str:
    return tr("{low} to {high}", low=figure_text(look.values.min(), 3), high=figure_text(look.values.max(), 3))


def _has_classes(look: RasterLook) -> bool:
    codes = np.unique(look.values)
    return len(codes) <= MOST_CLASSES and bool((codes % 1 == 0).all()) and look.share_like_neighbour > 0.3


def _has_pixels_of(look: RasterLook, *arc_seconds: float) -> bool:
    return look.is_in_degrees and bool(np.isclose(look.pixel_size / ARC_SECOND, arc_seconds, rtol=1e-3).any())


def _is_worldpop(look: RasterLook) -> bool:
    return look.data_type == "float32" and look.nodata == -99999 and _has_pixels_of(look, 3, 30)


def _could_be_terrain(look: RasterLook) -> bool:
    low, high = np.percentile(look.values, [0.1, 99.9])
    return -500 <= low < high <= 9000 and look.roughness < 0.6


def _as(role: str, look: RasterLook) -> Proposal | None:
    """None, if the values do not fit the role."""
    if role == "land_cover":
        return land_cover_raster(look, is_named=True) if _has_classes(look) else None
    if role == "dem":
        evidence = tr(
            "Its name says elevation. It has pixels of {size:,.0f} m, and values of {span}.",
            span=_span(look),
            size=look.pixel_m,
        )
        return Proposal(role, look, evidence) if _could_be_terrain(look) else None
    if np.percentile(look.values, 5) < 0:
        return None
    if role == "population":
        return _population(look)
    if role == "monthly_rain":  # one of twelve files, perhaps
        return Proposal("rain", look, "")
    return _soil_property(role, look)


def _by_values(look: RasterLook) -> Proposal | None:
    if _has_classes(look):
        return land_cover_raster(look, is_named=False)
    if _is_worldpop(look) and look.values.min() >= 0 and look.roughness > 0.02:
        return _population(look).in_doubt(tr("Nothing else says so. If it is population, switch it on."))
    if _could_be_terrain(look) and np.ptp(look.values) > 20 and look.roughness < 0.25:
        evidence = tr("It varies smoothly, {span}, as elevation does.", span=_span(look))
        if look.data_type == "int16" and look.nodata == -32768 and _has_pixels_of(look, 1, 3):
            return Proposal("dem", look, evidence).with_keys(tr("Its grid, data type and no-data value are SRTM's."))
        return Proposal("dem", look, evidence).in_doubt()
    return None


def _population(look: RasterLook) -> Proposal:
    says_density = look.mentions(r"densit|(?<![a-z])pd_\d{4}|密度") or "km" in look.unit
    says_count = look.mentions(r"count(?![ry])|(?<![a-z])ppp_|landscan|ghs_pop")
    is_worldpop_count = _is_worldpop(look) and _has_pixels_of(look, 3)
    proposal = Proposal.by_name("population", look)
    if _is_worldpop(look):
        proposal = Proposal("population", look, tr("Its grid, data type and no-data value are WorldPop's."))
    # WorldPop's counts are often passed on under the name of density.
    if (says_count or is_worldpop_count) and not says_density:
        return proposal.with_keys(tr("That product gives people in each pixel."), measure="count")
    if says_density and (look.mentions(r"pd_\d{4}|gpw") or "km" in look.unit):
        return proposal.with_keys(tr("That product gives people per km²."), measure="density")
    mean = look.values.mean()
    question = tr(
        "Does it give people in each pixel (count), or per km² (density)? "
        "On average that would be {as_count} or {as_density} people per km².",
        as_count=figure_text(mean / (look.pixel_m / 1000) ** 2, 3),
        as_density=figure_text(mean, 3),
    )
    return proposal.asking(Question(question, [{"measure": "count"}, {"measure": "density"}]))


def _soil_property(role: str, look: RasterLook) -> Proposal | None:
    typical = float(np.median(look.values[look.values > 0])) if look.values.any() else 0.0
    evidence = tr(
        "Its name says {role}; a typical value is {typical}.", role=ROLES[role], typical=figure_text(typical, 3)
    )
    proposal = Proposal(role, look, evidence)
    if _has_classes(look) and len(np.unique(look.values)) <= 12 and role != "ph":
        return proposal.in_doubt(tr("Its few whole values may be grades. If they are contents, switch it on."))
    if role not in TYPICAL:  # sand, silt and clay show their unit by their sum
        return proposal if look.values.max() <= 1000 else None
    if look.unit.lower() not in NO_UNIT:
        return proposal.with_keys(tr("The file states its unit, {unit}.", unit=look.unit))
    if role == "organic_carbon" and look.mentions(SOILGRIDS) and look.data_type == "int16":
        return proposal.with_keys(tr("SoilGrids stores it in dg/kg."), unit="dg/kg")
    units = [unit for unit, (low, high) in TYPICAL[role].items() if low <= typical <= high]
    if len(units) == 1:
        if units[0] == next(iter(TYPICAL[role])):  # the one that is taken anyway
            return proposal
        return proposal.with_keys(tr("Only {unit} makes that plausible.", unit=units[0]), unit=units[0])
    return proposal.asking(Question(tr("What is its unit?"), [{"unit": unit} for unit in units])) if units else None
