"""From a laboratory's files to one table with a row for each sample."""

from dataclasses import replace

from soilgrid.inputs.laboratory.locations import join_locations, with_depths_from_ids
from soilgrid.inputs.laboratory.long import is_long, read_long, reports_below_its_limit, tabulate
from soilgrid.inputs.laboratory.media import SOIL
from soilgrid.inputs.laboratory.screening import OtherMedium, column_for
from soilgrid.inputs.laboratory.source import SampleSource
from soilgrid.inputs.laboratory.transposed import analyte_column, untranspose
from soilgrid.inputs.laboratory.vocabulary import CONTROL_NAME
from soilgrid.inputs.laboratory.wide import read_wide, stack
from soilgrid.inputs.places.coordinates import has_coordinates
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.files import table_of
from soilgrid.inputs.tables.layout import SURVEYED_ROWS, find_table
from soilgrid.inputs.tables.sheets import SUFFIXES, Sheet, read_sheets
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.files import read_features
from soilgrid.inputs.vectors.shapes import has_shapes, shapes_of
from soilgrid.messages import InputError, about, note, problem, recording, tr

BY_RESULT = {"long", "transposed"}


def load_samples(source: SampleSource, *, placed: bool = True) -> tuple[Table, bool]:
    """With shapes, unless they are not wanted `placed` and there are none; and whether those are in metres."""
    table, sheets = _stacked(source)
    table = with_depths_from_ids(table, source)
    if source.locations is None and table.shapes is None and not has_shapes(table, source) and sheets > 1:
        try:  # another sheet of the workbook may have the places
            return join_locations(table, source.but(locations=Source(path=source.path, x=source.x, y=source.y)))
        except InputError:
            pass
    if source.locations:
        return join_locations(table, source)
    if table.shapes is not None or not (placed or has_shapes(table, source)):
        return table, False
    return shapes_of(table, source)


def _stacked(source: SampleSource) -> tuple[Table, int]:
    """Also the most sheets that a file has."""
    deliveries = source.deliveries()
    if others := [delivery for delivery in deliveries if delivery.path.suffix.lower() not in SUFFIXES]:
        if len(deliveries) > 1:
            raise problem(others[0], "only tables can be stacked. Merge the layers first.")
        return _of_features(source), 0
    long, wide, sheet_count = list[Table](), list[Table](), 0
    for delivery in deliveries:
        sheets = read_sheets(delivery)
        sheet_count = max(sheet_count, len(sheets))
        sheets = _of_medium(sheets, delivery)
        long += (by_result := _sheets_of_results(sheets, delivery))
        wide += [] if by_result else [_wide_table(sheets, delivery)]
    to_method_limit = any(reports_below_its_limit(table, source) for table in long)
    results, tables, dropped = [], [], []
    for table in long + wide:
        try:
            if table in long:
                results.append(read_long(table, source, to_method_limit=to_method_limit))
            else:
                tables.append(read_wide(table, source))
        except OtherMedium as error:
            dropped.append(error)
    if not (tables or results):
        raise dropped[0]
    for passed_over in dropped:
        note(str(passed_over))
    place = (
        str(source)
        if len(deliveries) == 1
        else tr("{source} and {count} more", source=source, count=len(deliveries) - 1)
    )
    return stack([*([tabulate(results, source, place)] if results else []), *tables], source, place), sheet_count


def _of_medium(sheets: list[Sheet], source: SampleSource) -> list[Sheet]:
    """Without those that are named after another medium, unless no others are left."""
    kept = [sheet for sheet in sheets if not source.medium.is_other_sheet(sheet.name)]
    if source.sheet or not source.set_aside or not kept:
        return sheets
    for sheet in sheets:
        if source.medium.is_other_sheet(sheet.name):
            _note_unread(sheet, source)
    return kept


def _note_unread(sheet: Sheet, source: SampleSource) -> None:
    if any(sheet.rows.values()):
        note(about(sheet.place, "no results of {medium} are read from this sheet.", medium=source.medium.name))


def _of_features(source: SampleSource) -> Table:
    table = read_features(source.but(id=None), None)
    if not (source.layout == "long" or (source.layout == "auto" and is_long(table, source))):
        return read_wide(table.select(source.but(where={})), source)
    assert table.shapes is not None
    shapes, table = table.shapes, table.with_cells({"wkt": table.shapes.to_wkt(rounding_precision=-1)})
    wide = tabulate([read_long(replace(table, shapes=None), source)], source, str(source))
    return replace(wide, shapes=shapes.from_wkt(wide.texts("wkt"), crs=shapes.crs))


def _wide_table(sheets: list[Sheet], source: SampleSource) -> Table:
    def is_main(table: Table) -> bool:
        if source.medium is not SOIL:  # the wells may be listed beside the boreholes, or have no places
            return has_results(table)
        return has_results(table) if source.locations else has_coordinates(table, source)

    def has_results(table: Table) -> bool:
        return source.medium.has_results(table)

    return table_of(sheets, source, is_main, has_results)


def _sheets_of_results(sheets: list[Sheet], source: SampleSource) -> list[Table]:
    """The long and transposed sheets, each with a row for each result. None, if the file is wide."""
    if source.layout == "wide":
        return []
    layouts = {sheet.place: _layout(sheet, source) for sheet in sheets}
    kinds = set(layouts.values())
    if source.layout == "auto" and (
        "wide" in kinds or ("summary" in kinds and "long" not in kinds and "places" in kinds)
    ):
        return []
    tables = []
    for sheet in sheets:
        name = "" if source.sheet or len(sheets) == 1 or not source.set_aside else sheet.name
        is_aside = CONTROL_NAME.fullmatch(name) or source.medium.is_other_sheet(name)
        if layouts[sheet.place] not in BY_RESULT or is_aside:
            if kinds & BY_RESULT:
                _note_unread(sheet, source)
            continue
        analytes = analyte_column(sheet, sure=True) if layouts[sheet.place] == "transposed" else None
        table = find_table(sheet) if analytes is None else untranspose(sheet, analytes)
        tables.append(table.select(source.but(id=None)))
    return tables


def _layout(sheet: Sheet, source: SampleSource) -> str | None:
    """Besides the three layouts: "places" without results, a "summary" of results without places, or None."""
    start = replace(sheet, rows={number: row for number, row in sheet.rows.items() if number <= 10 * SURVEYED_ROWS})
    if source.layout == "transposed":
        return None if analyte_column(start, sure=True) is None else "transposed"
    table = None
    with recording():
        try:
            table = find_table(start)
            if source.layout == "long" or (is_long(table, source) and _names_samples(table, source)):
                return "long"
        except InputError:
            pass
    if analyte_column(start) is not None and _is_report(start):
        return "transposed"
    if table is None:
        return None
    if not source.medium.has_results(table):
        return "places" if has_coordinates(table, source) else None
    return "wide" if has_coordinates(table, source) or source.locations else "summary"


def _names_samples(table: Table, source: SampleSource) -> bool:
    """A report of one sample also has a column of analytes and one of results, but names it above them."""
    return any(column_for(table, role, source) for role in ("sample", "location")) or has_coordinates(table, source)


def _is_report(sheet: Sheet) -> bool:
    """A list of backgrounds or of limits also has analytes down the sheet, but no samples across."""
    analytes = analyte_column(sheet)
    with recording():
        try:
            return analytes is not None and len(untranspose(sheet, analytes)) > 0
        except InputError:
            return False
