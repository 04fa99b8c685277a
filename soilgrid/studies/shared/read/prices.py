"""A table of sales."""

import numpy as np

from soilgrid.inputs.tables.dates import year_in
from soilgrid.inputs.tables.table import Table
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import Topic, concerning, problem, regarding, tr
from soilgrid.models.land_value import check_sales
from soilgrid.studies.shared.inputs import Sales
from soilgrid.studies.shared.read.reader import InputReader, places
from soilgrid.studies.shared.schema import LandPrices, Prices

CNY_M2 = {"cny/m2": 1, "元/m2": 1, "元/平方m": 1, "rmb/m2": 1, "yuan/m2": 1, "万元/m2": 1e4, "万元/平方m": 1e4}
CNY_M2 |= {"万元/亩": 15, "元/亩": 0.0015, "万元/公顷": 1, "万元/hm2": 1, "万元/ha": 1}


def read_prices(table: Table, source: Prices) -> np.ndarray:
    """In CNY/m²."""
    column = table.column(source.price, "price", ["price", "unit_price", "单价", "地价", "成交单价"])
    if source.log_price:
        logs = table.numbers(column)
        table.refuse(np.abs(logs) > 25, column, tr("is not a logarithm. Remove log_price."))
        return np.exp(logs)
    price = table.measure(column, CNY_M2, source.unit)
    table.refuse(price <= 0, column, tr("is not a price above 0. Correct it, or set nodata."))
    if not source.unit and np.nanmax(price, initial=0) < 15:
        raise problem(
            source,
            'no price in {column} reaches 15 CNY/m². Set log_price = true, or unit, such as "万元/亩" or "CNY/m2".',
            column=column,
        )
    return price


@regarding("land_value", Topic.LAND_PRICES)
def read_sales(
    source: LandPrices, reader: InputReader, *, reach_m: float = 0, for_model: bool = True
) -> tuple[Sales, Table]:
    """And their table, for its other columns."""
    table = reader.layer(source, POINTS, reach_m)
    xy, price, year = places(table), read_prices(table, source), np.zeros(len(table))
    if for_model:
        with concerning(source):
            check_sales(xy[np.isfinite(price)])
    if source.date:
        column = table.column(source.date, "date")
        texts = table.texts(column)
        year = texts.map(year_in).to_numpy(float)
        table.refuse(np.isnan(year) & ~table.is_missing(texts), column, tr("is not a year or a date."))
    return Sales(str(source), xy, price, year), table
