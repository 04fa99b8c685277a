"""The volumes to treat, and the prices of their technologies."""

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.columns import M3, Columns
from soilgrid.inputs.tables.files import load_table
from soilgrid.messages import Bilingual, Topic, note, regarding, tr
from soilgrid.standards.tables import flag_unchecked, table
from soilgrid.standards.technologies import listed_technologies, technology_named
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.sites.inputs import Parcels
from soilgrid.studies.sites.read.parcels import USUAL
from soilgrid.studies.sites.schema import NamedColumns

CNY_M3 = {"cny/m3": 1, "元/m3": 1, "元/立方m": 1, "万元/m3": 1e4}
COLUMNS = {
    "name": USUAL["name"],
    "volume_m3": ("方量", "土方量", "体积"),
    "technology": ("技术", "修复技术"),
    "price_cny_m3": ("单价",),
}


@regarding(Topic.BENEFITS)
def read_treatments(
    source: NamedColumns, parcels: Parcels, bulk_density: float | None, reader: InputReader
) -> pd.DataFrame:
    """A technology costs the middle of its reference range."""
    sheet = load_table(source)
    columns = Columns(sheet, COLUMNS, source.columns, source.unit)
    for name in ("name", "volume_m3"):
        columns.need(name)
    parcel, named = pd.Index(parcels.names).get_indexer(columns.texts("name")), str(columns.find("name"))
    sheet.refuse(parcel < 0, named, tr("is not the name of a parcel. Correct it."))
    volume, price = columns.numbers("volume_m3", M3), columns.numbers("price_cny_m3", CNY_M3)
    technologies = columns.texts("technology").map(technology_named)
    for name, row in table("technologies", "technology").iterrows():
        chosen = np.isnan(price) & technologies.isin([name]).to_numpy()
        if chosen.any():
            technology, middle = Bilingual(name, row["name_zh"]), (row["low"] + row["high"]) / 2
            flag_unchecked(row, tr("price of {technology}", technology=technology), tr("a column of prices"))
            note(
                tr(
                    "{technology} is priced at {middle:g} CNY/{per}, as of 2014.",
                    technology=technology,
                    middle=middle,
                    per=row["per"],
                )
            )
            if row["per"] == "t":
                reader.require(bulk_density, "[ranking] bulk_density", name)
            price[chosen] = middle * ((bulk_density or 1) if row["per"] == "t" else 1)
    sheet.refuse(
        np.isnan(price * volume),
        named,
        tr("needs a volume, and a price or one of the technologies {known}.", known=listed_technologies()),
    )
    return pd.DataFrame({"parcel": parcel, "volume_m3": volume, "price_cny_m3": price})
