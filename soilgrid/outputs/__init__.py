"""Writing results: GIS files, maps and reports, all fed by one catalogue."""

__all__: list[str] = []
