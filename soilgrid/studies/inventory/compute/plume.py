"""The plume that the leached mass makes in the aquifer."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.grid.lattice import Cells
from soilgrid.models.aquifer import Aquifer, diluted_mg_l
from soilgrid.studies.inventory.compute.accumulation import Accumulation
from soilgrid.studies.inventory.inputs import SaturatedZone

ROUNDING = 1e-9  # of the highest value


@dataclass(frozen=True, eq=False)
class Plume:
    mg_l: np.ndarray  # (cells, years)
    wells: pd.DataFrame | None  # name, year, mg_l, pollutant


def plume_of(soil: Accumulation, pollutant: str, saturated: SaturatedZone, cells: Cells, years: np.ndarray) -> Plume:
    aquifer = replace(saturated.aquifer, retardation=saturated.retardation[pollutant])
    sources = np.array([soil.leached_kg_a, soil.leached_times_mg_l])
    undiluted, weighted = _under_cells(aquifer, sources, cells)
    mg_l = diluted_mg_l(np.where(undiluted > ROUNDING * undiluted.max(axis=0).clip(0), undiluted, 0), weighted)
    if saturated.wells is None:
        return Plume(mg_l, None)
    series = diluted_mg_l(*_at_wells(aquifer, sources, cells, saturated.wells))
    names = saturated.wells["name"].to_numpy().repeat(len(years))
    columns = {"name": names, "year": np.resize(years, series.size), "mg_l": series.ravel(), "pollutant": pollutant}
    return Plume(mg_l, pd.DataFrame(columns))


def _under_cells(aquifer: Aquifer, sources: np.ndarray, cells: Cells) -> np.ndarray:
    """The response to each of `sources` (n, cells, years), summed over cells by FFT and over earlier years."""
    from scipy.fft import irfft2, next_fast_len, rfft2  # slow to load

    total, (rows, columns) = np.zeros(sources.shape), cells.grid.shape
    active = np.flatnonzero(sources[0].sum(axis=0) > 1e-9)
    if not len(active):
        return total
    south, east = np.mgrid[1 - rows : rows, 1 - columns : columns] * cells.grid.cell_size
    padded, years = [next_fast_len(side, real=True) for side in south.shape], range(active[0], sources.shape[2])
    responses = [
        rfft2(aquifer.response_mg_l(east, -south, age, cells.grid.cell_size), padded) for age in range(len(years))
    ]
    for source, response in zip(sources, total, strict=True):
        spectra = {year: rfft2(np.nan_to_num(cells.spread(source[:, year])), padded) for year in active}
        for year in years:
            spectrum = sum(responses[year - earlier] * spectra[earlier] for earlier in active[active <= year])
            response[:, year] = cells.pick(
                irfft2(spectrum, padded)[rows - 1 : 2 * rows - 1, columns - 1 : 2 * columns - 1]
            )
    return total


def _at_wells(aquifer: Aquifer, sources: np.ndarray, cells: Cells, wells: gpd.GeoDataFrame) -> np.ndarray:
    count, feeding = sources.shape[2], sources[0].sum(axis=1) > 0
    offsets = wells.get_coordinates().to_numpy()[:, None] - cells.centres[feeding]
    series = np.zeros((len(sources), len(wells), count))
    for age in range(count):
        response = aquifer.response_mg_l(offsets[..., 0], offsets[..., 1], age, cells.grid.cell_size)
        series[..., age:] += response @ sources[:, feeding, : count - age]
    return series
