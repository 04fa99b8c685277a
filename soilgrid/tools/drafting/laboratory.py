"""A laboratory's results, of soil and of groundwater, and where they were taken."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from soilgrid.inputs.laboratory.delivery import load_samples
from soilgrid.inputs.laboratory.locations import id_key, join_locations
from soilgrid.inputs.laboratory.media import GROUNDWATER, SOIL, Medium
from soilgrid.inputs.laboratory.screening import columns_for
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.places.coordinates import has_coordinates
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.depths import sample_depths_cm
from soilgrid.inputs.tables.samples import pollutants_in
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.units import split_header, unit_key, units_in
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import InputError, listed, tr
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.schema import Groundwater
from soilgrid.tools.drafting.clues import TO_FILL, Keys, LayerLook, Proposal, Question
from soilgrid.tools.drafting.extents import share_near

AIR_COLUMNS = re.compile(r"(?i)pm.?(?:2.?5|10)|so2|no2|aqi")
WATER_COLUMNS = re.compile(r"(?i)硬度|耗氧量|高锰酸盐|溶解(?:氧|性总固体)|浊度|水位|井深|hardness|turbidity|^cod\b")
WATER = r"water|地[下表]水|水质|水样"
OTHER_MEDIA = r"sediment|tissue|(?<![a-z])rice|grain|crop|底泥|沉积物|农产品|稻"
NOT_TOTALS = r"available|dtpa|background|standard|limit|有效态|背景值|标准|筛选值"
SAME_PLACE_M = 1


def _source(look: LayerLook, role: str, keys: Keys) -> SampleSource:
    model = Groundwater if role == "groundwater" else SampleSource
    return model(path=look.readable_copy, layer=look.layer, sheet=keys.get("sheet"))


def _units(table: Table, medium: Medium) -> dict[str, str]:
    """Of each column of results; blank if its header has none."""
    return {name: unit_key(split_header(name)[1] or "") for name in table.columns if medium.names_a_pollutant(name)}


def _loaded(look: LayerLook, role: str, **keys: str) -> Table | None:
    """None, if it has no results of that medium."""
    source = _source(look, role, keys)
    table = look.table if look.is_large_layer else load_samples(source, placed=False)[0]
    units = list(_units(table, source.medium).values())
    if source.medium is GROUNDWATER:
        return table if any(unit.endswith("/l") for unit in units) else None
    return None if all(unit.endswith(("/l", "/m3")) for unit in units) else table


def _at_places_of(look: LayerLook, results: Table) -> LayerLook:
    """Of a workbook, another sheet than the one first looked at may have the places."""
    if results.shapes is None or results.shapes.isna().all():
        return look
    return replace(look, table=results, rows=len(results), bounds=tuple(results.shapes.total_bounds))


def _proposal(role: str, look: LayerLook, evidence: str, results: Table) -> Proposal:
    return Proposal(role, _at_places_of(look, results) if len(look.sheets) > 1 else look, evidence, results=results)


def samples(look: LayerLook) -> Proposal | None:
    if any(map(AIR_COLUMNS.match, look.table.columns)) or (look.dimension or POINTS) != POINTS:
        return None
    try:
        table, sheets = _loaded(look, "samples"), []
    except InputError as error:
        by_sheet = _soil_by_sheet(look)
        if not by_sheet and (pollutants := pollutants_in(look.table)) and not look.is_per_litre:
            evidence = tr("It has columns of {pollutants}.", pollutants=listed(pollutants))
            return Proposal("samples", look, evidence).in_doubt(error.problems[0])
        table, sheets = next(iter(by_sheet.values()), None), list(by_sheet)
    if table is None:
        return None
    evidence = tr("It has results for {pollutants}.", pollutants=listed(pollutants_in(table), 50))
    proposal = _proposal("samples", look, evidence, table).asking(*_questions_of_values(table))
    if len(sheets) == 1:
        proposal = proposal.with_keys(sheet=sheets[0])
    elif sheets:
        text = tr("Several of its sheets have results. Which are meant?")
        proposal = proposal.asking(Question(text, [{"sheet": names} for names in (*sheets, sheets)]))
    if word := _sign_of_other_medium(look, table):
        return proposal.in_doubt(tr('It says "{word}". Are these totals in soil? If so, switch it on.', word=word))
    return proposal


def _soil_by_sheet(look: LayerLook) -> dict[str, Table]:
    tables = {}
    for sheet in look.sheets if len(look.sheets) > 1 else ():
        with suppress(InputError):
            if not SOIL.is_other_sheet(sheet) and (table := _loaded(look, "samples", sheet=sheet)) is not None:
                tables[sheet] = table
    return tables


def _sign_of_other_medium(look: LayerLook, table: Table) -> str | None:
    """In its name, its sheet's, its title or its columns. Results per kilogram are not of water, whatever is said."""
    could_be_water = not any(_units(table, SOIL).values())
    media = f"{OTHER_MEDIA}|{WATER}" if could_be_water else OTHER_MEDIA
    heading = " ".join([*(look.sheets if len(look.sheets) == 1 else ()), table.titles]).lower()
    signs = [re.search(f"{media}|{NOT_TOTALS}", look.name.lower())]
    signs += [] if re.search("soil|土壤", heading) else [re.search(media, heading)]
    signs += map(WATER_COLUMNS.search, table.columns) if could_be_water else []
    return next((sign[0] for sign in signs if sign), None)


def _questions_of_values(table: Table) -> list[Question]:
    units, questions = _units(table, SOIL), []
    if any(not unit and not units_in("\n".join(table.around(name))) for name, unit in units.items()):
        text = tr("No unit is stated, so mg/kg is taken. Is that right?")
        questions.append(Question(text, [{"unit": "μg/kg"}], is_optional=True))
    results = table.cells[list(units)].apply(pd.to_numeric, errors="coerce")
    if negative := listed(results.columns[(results < 0).any()]):
        text = tr("{columns} has negative values. Does -5 mean <5, or is it a code for no data?", columns=negative)
        questions.append(Question(text, [{"negative_is_non_detect": True}, {"nodata": [TO_FILL]}]))
    if not _has_readable_depths(table, None) and _has_readable_depths(table, "cm"):
        questions.append(Question(tr("What is the unit of its depths?"), [{"depth_unit": "m"}, {"depth_unit": "cm"}]))
    return questions


def _has_readable_depths(table: Table, unit: str | None) -> bool:
    try:
        sample_depths_cm(table, None, None, None, unit)
    except InputError:
        return False
    return True


def wells(look: LayerLook) -> Proposal | None:
    """Only offered: a river's results look the same, and the soil can be assessed alone."""
    try:
        table = _loaded(look, "groundwater") if look.is_per_litre else None
    except InputError:
        return None
    if table is None:
        return None
    pollutants = dict.fromkeys(map(GROUNDWATER.pollutant_of, _units(table, GROUNDWATER)))
    evidence = tr("It has results per litre for {pollutants}.", pollutants=listed(map(display_name, pollutants), 50))
    drinking = Question(tr("The water is taken to be drunk. Is it?"), [{"drinking": False}], is_optional=True)
    proposal = _proposal("groundwater", look, evidence, table).asking(drinking)
    return proposal.in_doubt(tr("Are they from wells on the site? If so, switch it on to assess the groundwater."))


def with_locations(proposal: Proposal, layers: Sequence[LayerLook]) -> list[Proposal]:
    """For results without coordinates: one proposal for each file whose ids place most of them, unless those agree."""
    look, results = proposal.look, proposal.results
    assert isinstance(look, LayerLook)
    if results is None or results.shapes is not None:
        return [proposal]
    matching = _files_of_places(results, _source(look, proposal.role, proposal.keys), layers)
    if not matching and proposal.role == "groundwater":  # its wells are then not mapped
        return [replace(proposal, look=replace(look, bounds=None))]
    if not matching:
        text = tr("It has no coordinates, and no file here has its ids. Where were the samples taken?")
        answers: list[Keys] = [{"locations": {"path": TO_FILL, "crs": TO_FILL}}]
        if has_coordinates(results, Source(path=look.path)):
            text, answers = tr("Which columns are its coordinates?"), [{"x": TO_FILL, "y": TO_FILL, "crs": TO_FILL}]
        return [proposal.asking(Question(text, answers))]
    placed = []
    for places, share in matching.items():
        evidence = tr("The ids in {places} place {share:.0%} of them.", places=places, share=share)
        option = replace(proposal.with_keys(evidence), companions=[places])
        if others := listed(other for other in matching if other is not places):
            option = option.in_doubt(tr("{others} has these ids at other places. Which file is right?", others=others))
        elif _has_only_serial_ids(look):
            option = option.in_doubt(tr("Such ids could match by chance. Is that the file of their places?"))
        placed.append(option)
    return placed


def _files_of_places(results: Table, source: SampleSource, layers: Sequence[LayerLook]) -> dict[LayerLook, float]:
    """With the share of the results that each places, the best first. Of files that agree, only the best."""
    shares, stems = {}, _stems_of_ids(results, source)
    for places in layers:
        locations = Source(path=places.readable_copy, layer=places.layer)
        if places.is_large_layer or not (places.dimension == POINTS or has_coordinates(places.table, locations)):
            continue
        if len(places.sheets) <= 1 and stems.isdisjoint(places.possible_ids):  # much quicker than a join
            continue
        with suppress(InputError):
            table = join_locations(results, source.but(locations=locations))[0]
            assert table.shapes is not None
            shares[_at_places_of(places, table)] = float(table.shapes.notna().mean())
    distinct: dict[LayerLook, float] = {}
    for places in sorted(shares, key=lambda places: (-shares[places], places.crs is None)):
        if shares[places] > 0.5 and all(share_near(places, other, SAME_PLACE_M) < 1 for other in distinct):
            distinct[places] = shares[places]
    return distinct


def _stems_of_ids(results: Table, source: SampleSource) -> set[str]:
    """S1-2 may be at S1-2 or at S1."""
    columns = [*columns_for(results, "sample", source), *columns_for(results, "location", source)]
    ids = [id_key(text).split() for column in columns for text in results.peek(column).unique()]
    return {" ".join(parts[:count]) for parts in ids for count in range(1, len(parts) + 1)}


def _has_only_serial_ids(look: LayerLook) -> bool:
    return bool(look.table.peek(look.table.columns[0]).str.fullmatch(r"\d{1,4}").all()) and not any(
        look.table.peek(name).str.fullmatch(r"[A-Za-z]+\W?\d.*").all() for name in look.table.columns
    )
