"""Tables of measurements: soil samples and where they were taken, wind, and a plant's releases."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from soilgrid.inputs.laboratory.delivery import load_samples
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.places.coordinates import has_coordinates
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.samples import pollutant_of, pollutants_in
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import split_header, unit_key
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.inputs.weather.wind import DIRECTIONS, EASTWARD, NORTHWARD, SPEEDS, WindSource, load_wind
from soilgrid.messages import InputError, listed, tr
from soilgrid.models.wind import SECTORS
from soilgrid.standards.pollutants import is_known
from soilgrid.tools.drafting.clues import TO_FILL, Keys, LayerLook, Proposal, Question

AIR_COLUMNS = re.compile(r"(?i)pm.?(?:2.?5|10)|so2|no2|aqi")
NOT_SOIL = (
    r"water|sediment|tissue|rice|grain|crop|available|dtpa|background|standard|limit"
    r"|地[下表]水|水质|底泥|沉积物|农产品|稻|有效态|背景值|标准|筛选值"
)
TABLE_NAMES = {
    "treatments": r"treatment|修复",
    "recreation": r"questionnaire|问卷",
    "available": r"available|dtpa|有效态",
    "bioaccumulation": r"tissue|bioaccum|组织|富集",
    "ecotoxicology": r"bioassay|toxic|毒[理性]",
    "ecosystem": r"survey|ecosystem|生态",
}


def has_column(table: Table, names: Sequence[str]) -> str | None:
    try:
        return table.find(names, "")
    except InputError:  # two that are spelt alike
        return None


def wind(look: LayerLook) -> Proposal | None:
    table = look.table
    columns = has_column(table, DIRECTIONS), has_column(table, SPEEDS)
    columns = columns if all(columns) else (has_column(table, EASTWARD), has_column(table, NORTHWARD))
    is_rose = sum(name.upper() in SECTORS for name in table.columns) >= 8
    if not (all(columns) or is_rose or "WND" in table.columns):
        return None
    try:
        rose = load_wind(WindSource(path=look.readable_copy))
    except InputError as error:
        return Proposal("wind", look, tr("It has directions and speeds of wind.")).in_doubt(error.problems[0])
    evidence = tr(
        "It has directions and speeds of wind, with a mean of {speed:.1f} m/s, taken to hold in the whole area.",
        speed=rose.mean_speed_m_s,
    )
    return Proposal("wind", look, evidence)


def releases(look: LayerLook) -> Proposal | None:
    needed = (["facility", "设施"], ["pathway", "途径"], ["pollutant", "污染物"])
    if all(has_column(look.table, names) for names in needed):
        return Proposal("releases", look, tr("It has a facility, a pathway and a pollutant in each row."))
    return None


def named_table(look: LayerLook, roles: Collection[str]) -> Proposal | None:
    """Tables that only one kind of study has, and that have no telling columns."""
    named = look.names_one_of({role: pattern for role, pattern in TABLE_NAMES.items() if role in roles})
    return Proposal.by_name(named[0], look) if len(named) == 1 and look.dimension is None else None


def samples(look: LayerLook) -> Proposal | None:
    if any(map(AIR_COLUMNS.match, look.table.columns)) or (look.dimension or POINTS) != POINTS:
        return None
    try:
        table = load_samples(SampleSource(path=look.readable_copy, layer=look.layer), placed=False)[0]
    except InputError as error:
        if not (pollutants := pollutants_in(look.table)):
            return None
        evidence = tr("It has columns of {pollutants}.", pollutants=listed(pollutants))
        return Proposal("samples", look, evidence).in_doubt(error.problems[0])
    columns = [name for name in table.columns if is_known(pollutant_of(name))]
    units = [unit_key(split_header(name)[1] or "") for name in columns]
    if not columns or all(unit.endswith(("/l", "/m3")) for unit in units):
        return None
    evidence = tr("It has results for {pollutants}.", pollutants=listed(pollutants_in(table), 50))
    proposal = Proposal("samples", look, evidence)
    if other := re.search(NOT_SOIL, look.name.lower()):
        return proposal.in_doubt(tr('Its name says "{word}". Are these totals in soil?', word=other[0]))
    if not any(units) and not table.titles:
        text = tr("No unit is stated, so mg/kg is taken. Is that right?")
        return proposal.asking(Question(text, [{"unit": "μg/kg"}], is_optional=True))
    return proposal


def with_locations(results: Proposal, others: Sequence[LayerLook]) -> Proposal:
    """For results without coordinates: the file of points whose ids place most of them."""
    look = results.look
    assert isinstance(look, LayerLook)
    shares = {}
    for places in others:
        locations = Source(path=places.readable_copy, layer=places.layer)
        if places.dimension != POINTS and not has_coordinates(places.table, locations):
            continue
        try:
            table = load_samples(SampleSource(path=look.readable_copy, locations=locations))[0]
        except InputError:
            continue
        assert table.shapes is not None
        # Of a workbook, another sheet than the one first looked at may have the ids.
        shares[replace(places, bounds=tuple(table.shapes.total_bounds))] = float(table.shapes.notna().mean())
    matching = sorted((places for places in shares if shares[places] > 0.5), key=lambda places: -shares[places])
    if not matching:
        text = tr("It has no coordinates, and no file here has its ids. Where were the samples taken?")
        answers: list[Keys] = [{"locations": {"path": TO_FILL, "crs": TO_FILL}}]
        if has_coordinates(look.table, Source(path=look.path)):
            text, answers = tr("Which columns are its coordinates?"), [{"x": TO_FILL, "y": TO_FILL, "crs": TO_FILL}]
        return results.asking(Question(text, answers))
    evidence = tr("The ids in {places} place {share:.0%} of them.", places=matching[0], share=shares[matching[0]])
    placed = replace(results.with_keys(evidence), companions=matching[:1])
    if _has_only_serial_ids(look) or (len(matching) > 1 and shares[matching[1]] == shares[matching[0]]):
        return placed.in_doubt(tr("Such ids could match by chance. Is that the file of their places?"))
    return placed


def _has_only_serial_ids(look: LayerLook) -> bool:
    return bool(look.table.peek(look.table.columns[0]).str.fullmatch(r"\d{1,4}").all()) and not any(
        look.table.peek(name).str.fullmatch(r"[A-Za-z]+\W?\d.*").all() for name in look.table.columns
    )
