"""The CRS of a file that states none, or that may state the wrong one."""

import math
import re
from collections.abc import Sequence

from pyproj import CRS

from soilgrid.inputs.places.systems import GAUSS_KRUGER, could_be_china, gauss_kruger_code, likely_crs
from soilgrid.inputs.vectors.files import JSON
from soilgrid.messages import as_paragraph, tr
from soilgrid.tools.drafting.clues import TO_FILL, LayerLook, Look, Proposal, Question, share_within
from soilgrid.tools.drafting.extents import bounds_deg, is_transverse_mercator
from soilgrid.tools.drafting.features import is_from_amap

STATED = {
    "EPSG:4326": r"wgs.?(?:19)?84",
    "EPSG:4490": r"cgcs.?2000|国家2000|2000国家",
    "GCJ-02": r"gcj|高德|火星",
    "BD-09": r"bd.?09|百度",
}


def with_crs(proposal: Proposal, looks: Sequence[Look]) -> Proposal:
    if proposal.role == "wind":
        return proposal
    outcome = _crs_of(proposal.placing, looks)
    if isinstance(outcome, Question):
        return proposal.asking(outcome)
    crs, evidence = outcome
    return proposal.with_keys(evidence, crs=crs) if crs else proposal


def _crs_of(look: Look, others: Sequence[Look]) -> tuple[str | None, str] | Question:
    """What to write as `crs`, if anything, and the evidence; or else what to ask."""
    if look.bounds is None:
        return None, ""
    west, south, east, north = look.bounds
    x, y = (west + east) / 2, (south + north) / 2
    if look.crs is not None:
        is_implied = look.path.suffix.lower() in JSON and look.is_in_degrees and could_be_china(x, y)
        return _of_geojson(look) if is_implied and isinstance(look, LayerLook) else (None, "")
    if look.is_in_degrees and isinstance(look, LayerLook) and (stated := _stated_by(look)):
        return stated
    neighbours = {_key(other.crs): other for other in others if other.crs and _lies_within(look, other)}
    if not (look.is_in_degrees and could_be_china(x, y)) and len(neighbours) == 1:
        ((crs, other),) = neighbours.items()
        if _has_lookalikes(other):
            text = tr(
                "It states no CRS. Its coordinates agree with those of {other}, in {name}. They would in CGCS2000 too, "
                "which lies tens of metres or more away. Which is it?",
                other=other,
                name=other.crs.name if other.crs else crs,
            )
            twins = _usual(look, x, y) if max(x, y) > 1e7 else _cgcs2000_twins(other)
            return Question(text, [{"crs": crs} for crs in dict.fromkeys([crs, *twins])])
        return crs, tr(
            "It states no CRS. Its coordinates agree with those of {other}, whose CRS is taken.", other=other
        )
    if look.is_in_degrees and could_be_china(x, y):
        text = tr("It states no CRS. Are its degrees from GPS or a survey (EPSG:4490), Amap (GCJ-02) or Baidu (BD-09)?")
        return Question(text, [{"crs": crs} for crs in ("EPSG:4490", "GCJ-02", "BD-09")])
    text = as_paragraph([tr("It states no CRS. Which is it?"), likely_crs(x, y)])
    return Question(text, [{"crs": crs} for crs in dict.fromkeys([*neighbours, *_usual(look, x, y)])])


def _has_lookalikes(neighbour: Look) -> bool:
    """Today's surveys in China are in CGCS2000, whose numbers look like those of Xian 1980, Beijing 1954 and UTM."""
    crs, bounds = neighbour.crs, bounds_deg(neighbour)
    if crs is None or bounds is None or not is_transverse_mercator(crs) or not could_be_china(*bounds[:2]):
        return False
    return not (crs.datum and "2000" in crs.datum.name)


def _cgcs2000_twins(neighbour: Look) -> list[object]:
    """On its central meridian, with no zone before the easting."""
    assert neighbour.crs is not None and neighbour.crs.coordinate_operation is not None
    values = {parameter.name: parameter.value for parameter in neighbour.crs.coordinate_operation.params}
    meridian = values.get("Longitude of natural origin", math.nan)
    return [TO_FILL if meridian % 3 else f"CGCS2000_3_Degree_GK_CM_{meridian:.0f}E"]


def _key(crs: CRS) -> str:
    code = crs.to_epsg()
    return f"EPSG:{code}" if code else "local" if crs.is_engineering else crs.to_wkt()


def _lies_within(look: Look, other: Look) -> bool:
    assert look.bounds is not None
    if other.bounds is None or look.is_in_degrees != other.is_in_degrees:
        return False
    west, south, east, north = other.bounds
    margin = max(east - west, north - south) / 2
    if margin > (10 if other.is_in_degrees else 1e6):  # a map of a continent holds any point
        return False
    around = (west - margin, south - margin, east + margin, north + margin)
    swapped = (look.bounds[1], look.bounds[0], look.bounds[3], look.bounds[2])  # surveyors write north first
    return max(share_within(look.bounds, around), share_within(swapped, around)) > 0.5


def _stated_by(look: LayerLook) -> tuple[str, str] | None:
    """The headers come first: an export from Amap may have been converted."""
    for text in (look.coordinate_headers, f"{look.description} {look.table.remarks}"):
        named = {crs: found[0] for crs, words in STATED.items() if (found := re.search(words, text, re.IGNORECASE))}
        if len(named) == 1:
            ((crs, word),) = named.items()
            return crs, tr('It says "{word}" of its coordinates.', word=word)
    if is_from_amap(look) and not look.mentions(STATED["EPSG:4326"]):
        return "GCJ-02", tr("Its ids are those of Amap, whose coordinates are GCJ-02.")
    return None


def _of_geojson(look: LayerLook) -> tuple[str, str] | Question:
    if {"adcode", "childrenNum"} <= set(look.table.columns):
        return "GCJ-02", tr("Its columns are those of DataV's outlines, which come from Amap in GCJ-02.")
    text = tr("GeoJSON is taken as WGS 84. Is it from a Chinese web map, and so some hundred metres off?")
    return Question(text, [{"crs": "GCJ-02"}, {"crs": "BD-09"}], is_optional=True)


def _usual(look: Look, x: float, y: float) -> list[object]:
    if look.is_in_degrees:
        return ["EPSG:4326", "local", "local_km"]
    if gauss_kruger_code(4490, zone := int(max(x, y) // 1e6)):
        return [f"EPSG:{gauss_kruger_code(datum, zone)}" for datum in GAUSS_KRUGER]
    return [TO_FILL, "local"]
