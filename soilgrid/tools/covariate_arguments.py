"""What `krige --covariate` names: a column, a raster, shapes to measure a distance to, or FILE:COLUMN."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from soilgrid.geostats.frames import split_kind
from soilgrid.grid.raster import Raster
from soilgrid.inputs.rasters.files import is_raster
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.table import Table
from soilgrid.messages import listed, problem
from soilgrid.studies.shared.read.reader import features

KEY = "--covariate"


def read_covariate_arguments(
    texts: Sequence[str],
    samples: Table,
    value_column: str,
    targets: Table,
    read_raster: Callable[[Path], Raster],
    read_layer: Callable[[Path], Table],
) -> tuple[dict[str, Any], dict[str, pd.Series], dict[str, pd.Series]]:
    """The covariates as `krige` takes them; and the columns that they name, of the samples and of the targets."""
    covariates: dict[str, Any] = {}
    of_samples, of_targets = {}, {}
    for text in dict.fromkeys(texts):
        prefix, name = split_kind(text.strip())
        file, _, attribute = name.rpartition(":")
        source: Any
        if not Path(name).is_file() and (column := samples.find([name], KEY)):
            if column == value_column:
                raise problem(KEY, "{name} is what is kriged. Name another column.", name=name)
            source = f"covariate {len(covariates)}"  # the two files may spell it differently
            of_samples[source], of_targets[source] = samples.typed(column), targets.typed(targets.column(name, KEY))
        elif Path(name).exists():
            path = Path(name)
            name, source = (
                path.stem,
                read_raster(path) if is_raster(Source(path=path)) else _shapes(path, prefix, read_layer),
            )
        elif file and Path(file).exists():
            table = read_layer(Path(file))
            name, source = attribute, (features(table, value=table.typed(table.column(attribute, KEY))), "value")
        else:
            raise problem(
                KEY,
                "{name} is neither a file nor a column of the samples. They have: {columns}.",
                name=name,
                columns=listed(samples.columns, 30),
            )
        is_taken = any(split_kind(earlier)[1] == name for earlier in covariates)
        covariates[text if is_taken else prefix + name] = source
    return covariates, of_samples, of_targets


def _shapes(path: Path, prefix: str, read_layer: Callable[[Path], Table]) -> gpd.GeoDataFrame:
    if prefix:
        raise problem(path.name, "name the column to read, as in {example}.", example=f"{prefix}{path.name}:COLUMN")
    return features(read_layer(path))
