"""The rise in the price of the housing around a parcel."""

import numpy as np
import pandas as pd

from soilgrid.inputs.tables.columns import M2, Columns
from soilgrid.inputs.vectors.layers import POINTS
from soilgrid.messages import about, concerning, listed, note, warn
from soilgrid.models.benefits import housing_uplift
from soilgrid.models.land_value import GUIDELINE_UPLIFT
from soilgrid.models.regressions import fit_hedonic
from soilgrid.outputs.findings import Findings
from soilgrid.studies.shared.legacy_prices import read_prices
from soilgrid.studies.shared.read.reader import InputReader, features, places
from soilgrid.studies.sites.read.parcels import Parcels
from soilgrid.studies.sites.schema import Housing

NEAR = "near_a_parcel"


class Estates:
    def __init__(self, source: Housing, reader: InputReader, buffer_m: float) -> None:
        self.source, self.buffer_m = source, buffer_m
        self.table = table = reader.layer(source, POINTS, buffer_m)
        self.shapes, self.price = features(table).geometry.to_numpy(), read_prices(table, source)
        columns = Columns(
            table,
            {"floor_area_m2": ("建筑面积", "总建筑面积")},
            {"floor_area_m2": source.floor_area} if source.floor_area else {},
        )
        columns.need("floor_area_m2")
        self.floor_m2 = columns.numbers("floor_area_m2", M2)
        self.features = pd.DataFrame(
            {name: table.numbers(table.column(name, "features")) for name in source.features}, range(len(table))
        )
        self.place = np.unique(places(table), axis=0, return_inverse=True)[1]

    def _rate(self, near: np.ndarray, found: Findings) -> float | np.ndarray:
        form, terms = self.source.hedonic, self.features.assign(**{NEAR: near})
        if form is None:
            return GUIDELINE_UPLIFT
        whole = np.isfinite(self.price) & terms.notna().all(axis=1).to_numpy()
        if blank := int((~whole).sum()):
            warn(
                about(
                    self.source,
                    "{blank} of {count} estates lack a price or a feature, and are not in the hedonic model.",
                    blank=blank,
                    count=len(whole),
                )
            )
        with concerning(self.source):
            table = fit_hedonic(self.price[whole], terms[whole], form, self.place[whole])
        found.tables["hedonic"], found.summary["hedonic"] = (
            table.reset_index(),
            {"form": form, "rows": int(whole.sum()), **table.attrs},
        )
        effect, p = table.loc[NEAR, ["coefficient", "p"]]
        if effect < 0 and p < 0.05:
            return -effect / self.price if form == "linear" else float(np.expm1(-effect))
        warn(about(self.source, "prices are not clearly lower near the parcels, so the guideline's 8.18% is used."))
        return GUIDELINE_UPLIFT

    def uplift_cny(self, parcels: Parcels, wanted: np.ndarray, found: Findings) -> tuple[np.ndarray, np.ndarray]:
        """For each parcel, and whether it lacks some of its estates. `wanted` are the parcels to warn of."""
        site, estate = parcels.near(self.shapes, self.buffer_m)
        parcels_near = np.bincount(estate, minlength=len(self.shapes))
        gain = np.asarray(housing_uplift(self.price, self.floor_m2, rate=self._rate(parcels_near > 0, found)))
        if shared := int((parcels_near > 1).sum()):
            note(
                about(
                    self.source,
                    "{shared} estates count for more than one parcel; do not add up the uplifts.",
                    shared=shared,
                )
            )
        is_known = np.isfinite(gain[estate])
        known, blank = (np.bincount(site[chosen], minlength=len(parcels)) for chosen in (is_known, ~is_known))
        if (short := wanted & (blank > 0)).any():
            left_out = np.isin(np.arange(len(gain)), estate[~is_known & wanted[site]])
            rows = self.table.row_numbers(left_out)
            shares = listed(
                (f"{parcels.names[i]} ({blank[i]}/{blank[i] + known[i]})" for i in np.flatnonzero(short)), 6
            )
            warn(
                about(
                    self.source,
                    "estates without a price or a floor area are left out (rows {rows}), so the uplift is too low for "
                    "these parcels (estates left out/nearby): {shares}.",
                    rows=rows,
                    shares=shares,
                )
            )
        total = np.bincount(site[is_known], gain[estate[is_known]], len(parcels))
        return np.where((blank > 0) & (known == 0), np.nan, total), (blank > 0) & (known > 0)
