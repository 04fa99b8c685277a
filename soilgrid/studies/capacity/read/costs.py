"""The price of treatment, and the pollutants whose clean-up level is varied."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from soilgrid.messages import Bilingual, Topic, listed, note, problem, regarding, tr
from soilgrid.standards.pollutants import canonical
from soilgrid.standards.tables import flag_unchecked, table
from soilgrid.standards.technologies import listed_technologies, technology_named
from soilgrid.studies.capacity.inputs import Costs, Criteria
from soilgrid.studies.capacity.schema import CapacityStudy


@regarding(Topic.COSTS)
def read_costs(study: CapacityStudy, pollutants: Collection[str], criteria: Criteria) -> Costs:
    keys = study.cost
    assert keys is not None
    named = list(dict.fromkeys(map(canonical, keys.pollutants)))
    if unknown := listed(name for name in named if name not in pollutants or not criteria.has_limit(name)):
        raise problem(
            "[cost] pollutants",
            "{unknown} is not a pollutant of this study that has a standard value. Choose from {known}.",
            unknown=unknown,
            known=listed((name for name in pollutants if criteria.has_limit(name)), 30),
        )
    if keys.technology and keys.price_cny_m3:
        raise problem("[cost]", "give price_cny_m3 or technology, not both.")
    if keys.technology:
        row = _technology(keys.technology)
        if row["per"] == "t" and study.soil.bulk_density is None:
            raise problem("[cost] technology", "it is priced by the tonne. Give [soil] bulk_density.")
        return Costs(named, float(row["low"]), float(row["high"]), row["per"] == "t", keys.fixed_cny)
    if not keys.price_cny_m3:
        note(tr("[cost] has no price_cny_m3 or technology, so the curves give volumes only."))
    prices = keys.price_cny_m3 or [np.nan]
    return Costs(named, min(prices), max(prices), False, keys.fixed_cny)


def _technology(wanted: str) -> pd.Series:
    name = technology_named(wanted)
    if name is None:
        raise problem(
            "[cost] technology",
            '"{wanted}" has no reference price. Give price_cny_m3, or use one of {known}.',
            wanted=wanted,
            known=listed_technologies(),
        )
    row = table("technologies", "technology").loc[name]
    technology = Bilingual(name, row["name_zh"])
    flag_unchecked(row, tr("price of {technology}", technology=technology), "[cost] price_cny_m3")
    note(tr("{technology} is priced by the national catalogue of 2014.", technology=technology))
    return row
