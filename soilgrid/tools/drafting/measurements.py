"""Tables of wind, of a plant's releases, and those that are known by name alone."""

from collections.abc import Collection, Sequence

from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.weather.wind import DIRECTIONS, EASTWARD, NORTHWARD, SPEEDS, WindSource, load_wind
from soilgrid.messages import InputError, tr
from soilgrid.models.wind import SECTORS
from soilgrid.tools.drafting.clues import LayerLook, Proposal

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
    proposal = Proposal("wind", look, tr("It has directions and speeds of wind."))
    if look.is_large_layer:
        return proposal.in_doubt()
    try:
        rose = load_wind(WindSource(path=look.readable_copy))
    except InputError as error:
        return proposal.in_doubt(error.problems[0])
    if look.rows is None:  # the start of a record is one season, whose mean is not the record's
        return proposal.with_keys(tr("They are taken to hold in the whole area."))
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
