"""A boundary for a folder that has none: the outline of a raster that was clipped to the area."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio.features
import shapely

from soilgrid.inputs.rasters.files import load_raster
from soilgrid.inputs.source import Source
from soilgrid.messages import tr
from soilgrid.tools.drafting.clues import Look, Proposal, RasterLook
from soilgrid.tools.drafting.looks import WHOLE_RASTER_PIXELS


def outline_of_data(proposals: Sequence[Proposal], folder: Path) -> list[Proposal]:
    """Written to the study's folder, and only offered. Of the land cover if possible: a DEM often has a margin."""
    looks = [
        proposal.look
        for role in ("land_cover", "dem")
        for proposal in proposals
        if proposal.role == role and isinstance(proposal.look, RasterLook) and proposal.look.crs
        if proposal.look.pixels <= WHOLE_RASTER_PIXELS and proposal.look.path.is_file()
    ]
    path = folder / "outline_of_data.gpkg"
    if not looks or path.exists():
        return []
    raster = load_raster(Source(path=looks[0].path, layer=looks[0].layer))
    has_data = ~np.isnan(raster.read(raster.window))
    parts = rasterio.features.shapes(has_data.astype(np.uint8), has_data, transform=raster.transform)
    outline = shapely.union_all([shapely.Polygon(part["coordinates"][0]) for part, _ in parts])
    gpd.GeoDataFrame(geometry=[outline], crs=raster.crs).to_file(path)
    evidence = tr("The folder has no boundary, so this outline of the data in {raster} was made.", raster=looks[0])
    return [Proposal("boundary", Look(path=path, name=path.name), evidence).in_doubt(tr("Is that the study area?"))]
