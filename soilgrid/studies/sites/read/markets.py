"""The prices of housing and of land."""

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.columns import M2, Columns
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import Topic, about, regarding, warn
from soilgrid.studies.shared.read.prices import read_prices, read_sales
from soilgrid.studies.shared.read.reader import InputReader, features, places
from soilgrid.studies.sites.inputs import Estates, LandMarket
from soilgrid.studies.sites.schema import Housing, SiteSales
from soilgrid.studies.sites.uses import use_of

USE_COLUMNS = ("use", "land_use", "use_type", "planned_use", "土地用途", "用途", "规划用途", "用地性质", "用地类型")


@regarding(Topic.BENEFITS)
def read_estates(source: Housing, reader: InputReader, buffer_m: float) -> Estates:
    table = reader.layer(source, POINTS, buffer_m)
    price_cny_m2 = read_prices(table, source)
    named = {"floor_area_m2": source.floor_area} if source.floor_area else {}
    columns = Columns(table, {"floor_area_m2": ("建筑面积", "总建筑面积")}, named)
    columns.need("floor_area_m2")
    floor_area_m2 = columns.numbers("floor_area_m2", M2)
    terms = {name: table.numbers(table.column(name, "features")) for name in source.features}
    return Estates(
        source=str(source),
        row_numbers=table.rows.bfill(axis=1).iloc[:, 0].to_numpy(int),
        shapes=features(table).geometry.to_numpy(),
        place=np.unique(places(table), axis=0, return_inverse=True)[1],
        price_cny_m2=price_cny_m2,
        floor_area_m2=floor_area_m2,
        features=pd.DataFrame(terms, range(len(table))),
        hedonic_form=source.hedonic,
    )


@regarding(Topic.BENEFITS)
def read_land_market(source: SiteSales, reader: InputReader) -> LandMarket:
    is_modelled = source.method == "model"
    sales, table = read_sales(source, reader, reach_m=source.within_m, for_model=is_modelled)
    use_column = table.column(source.use, "use") if source.use else table.find(USE_COLUMNS, "use")
    texts = table.texts(use_column) if use_column else pd.Series("", range(len(table)))
    uses = texts.mask(table.is_missing(texts), "").map(use_of).to_numpy(object)
    # Comparable sales are not adjusted for their dates, so only the model needs one.
    is_usable = np.isfinite(sales.price_cny_m2 + (sales.year if is_modelled else 0))
    if lost := int((~is_usable).sum()):
        warn(
            about(
                source,
                "{lost} of {count} sales lack a price or date, and are left out: rows {rows}.",
                lost=lost,
                count=len(table),
                rows=table.row_numbers(~is_usable),
            )
        )
    return LandMarket(sales, is_usable, uses, use_column, is_modelled, source.nearest, source.within_m)
