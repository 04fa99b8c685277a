"""The user's part of the Word report, read and tried before anything is computed."""

from pathlib import Path
from zipfile import BadZipFile

from soilgrid.inputs.source import Source, check_unpacked_size
from soilgrid.messages import concerning, problem
from soilgrid.outputs.reports.document import Cover
from soilgrid.studies.shared.schema import Report


def read_cover(report: Report) -> Cover:
    template = _read_template(report.template) if report.template else None
    return Cover(template, report.prepared_for, report.prepared_by)


def _read_template(source: Source) -> bytes:
    from soilgrid.outputs.reports.word.stationery import stationery  # plotting and Word take a second to load

    if not isinstance(source.path, Path) or source.existing().is_dir():
        raise problem("[report] template", "give the path of a .docx file.")
    try:
        check_unpacked_size(source.path)
        template = source.path.read_bytes()
    except (OSError, BadZipFile) as error:
        raise problem(source, "it cannot be opened ({error}). Close it, or save it again.", error=error) from None
    with concerning(source):
        stationery(template)
    return template
