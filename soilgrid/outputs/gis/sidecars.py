"""The indexes, pyramids and statistics that a GIS keeps beside a file, and trusts even after the file has changed."""

from collections.abc import Iterable
from pathlib import Path

AFTER_NAME = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".vat.dbf", ".vat.cpg")
OF_SHAPEFILE = (".qix", ".sbn", ".sbx", ".fbn", ".fbx", ".ain", ".aih", ".idm", ".ind", ".qpj")


def sidecars_of(paths: Iterable[Path]) -> list[Path]:
    """Those that exist, even if their file is gone: they would attach to the next file of its name."""
    sidecars: list[Path] = []
    for path in paths:
        endings = [(path.name, ending) for ending in AFTER_NAME]
        endings += [(path.stem, ending) for ending in OF_SHAPEFILE if path.suffix.lower() == ".shp"]
        for start, ending in endings:
            spellings = (path.with_name(start + spelling) for spelling in (ending, ending.upper()))
            sidecars += [file for file in spellings if _is_file(file)][:1]  # on Windows both are one file
    return list(dict.fromkeys(sidecars))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # the name is too long to exist
        return False
