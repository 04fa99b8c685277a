"""The price of a parcel's land, from sales of the use that is planned for it."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from soilgrid.messages import InputError, Words, about, concerning, listed, note, tr, warn
from soilgrid.models.land_value import check_sales, fit_land_value
from soilgrid.outputs.findings import Findings
from soilgrid.studies.shared.legacy_prices import Sales
from soilgrid.studies.shared.read.reader import InputReader
from soilgrid.studies.sites.read.parcels import Parcels
from soilgrid.studies.sites.schema import SiteSales
from soilgrid.studies.sites.uses import USE_PATTERNS, use_of

USE_COLUMNS = ("use", "land_use", "use_type", "planned_use", "土地用途", "用途", "规划用途", "用地性质", "用地类型")
USE_WORDS = {"residential": Words("residential"), "commercial": Words("commercial"), "industrial": Words("industrial")}
ANY_USE = "any"
FEWEST_COMPARABLES = 3


def use_words(use: str) -> str:
    return tr("any use") if use in ("", ANY_USE) else str(USE_WORDS.get(use, use))


class LandMarket:
    def __init__(self, source: SiteSales, reader: InputReader) -> None:
        self.source = source
        self.sales = sales = Sales(source, reader, reach_m=source.within_m, for_model=source.method == "model")
        table = sales.table
        self.use_column = table.column(source.use, "use") if source.use else table.find(USE_COLUMNS, "use")
        texts = table.texts(self.use_column) if self.use_column else pd.Series("", range(len(table)))
        self.uses = texts.mask(table.is_missing(texts), "").map(use_of).to_numpy(object)
        # Comparable sales are not adjusted for their dates, so only the model needs one.
        self.usable = np.isfinite(sales.price + (sales.year if source.method == "model" else 0))
        if lost := int((~self.usable).sum()):
            rows = table.row_numbers(~self.usable)
            warn(
                about(
                    self.source,
                    "{lost} of {count} sales lack a price or date, and are left out: rows {rows}.",
                    lost=lost,
                    count=len(table),
                    rows=rows,
                )
            )

    def prices(self, parcels: Parcels, wanted: np.ndarray, found: Findings) -> pd.DataFrame:
        """For each plan: `cny_m2`, NaN if it is not `wanted` or no sale is comparable; and its `basis` in words."""
        site = parcels.plans["site"].to_numpy()
        xy = shapely.get_coordinates(shapely.point_on_surface(parcels.shapes))[site]
        uses = self._planned_uses(parcels, wanted)
        prices = pd.DataFrame({"cny_m2": np.full(len(site), np.nan), "basis": ""})
        for use in pd.unique(uses[wanted]):
            chosen = wanted & (uses == use)
            cny_m2, basis = self._of_use(use, xy[chosen], parcels.names[site[chosen]], found)
            prices.loc[chosen, "cny_m2"], prices.loc[chosen, "basis"] = cny_m2, basis
        return prices

    def _planned_uses(self, parcels: Parcels, wanted: np.ndarray) -> np.ndarray:
        """Blank for a plan that is priced by every sale, whatever its use."""
        planned = parcels.plans["use"].map(use_of).to_numpy(object)
        sold = set(self.uses[self.usable]) - {""}
        if not sold & {*USE_PATTERNS, *planned}:
            if sold:
                warn(
                    about(
                        self.source,
                        "no use in {use_column} is known ({sold}), so sales of every use are pooled. "
                        "Write residential, commercial or industrial.",
                        use_column=self.use_column,
                        sold=listed(sorted(sold), 6),
                    )
                )
            elif wanted.any():
                note(
                    about(
                        self.source,
                        "the sales state no land use, so each is compared whatever the plan. use names that column.",
                    )
                )
            return np.full(len(planned), "", object)
        counts = pd.Series(self.uses[self.usable]).value_counts()
        tally = listed((use_words(use) if use else tr("not stated")) + f" ({count:,})" for use, count in counts.items())
        note(
            about(
                self.source,
                "sales are matched to each plan by {use_column}: {tally}.",
                use_column=self.use_column,
                tally=tally,
            )
        )
        unplanned = listed(parcels.names[parcels.plans["site"][wanted & (planned == "")]], 6)
        if unplanned and len(sold) > 1:
            warn(
                about(
                    self.source,
                    "sales of every use are pooled for {unplanned}, for want of a plan. Give each its planned use.",
                    unplanned=unplanned,
                )
            )
        return planned

    def _of_use(self, use: str, xy: np.ndarray, names: np.ndarray, found: Findings) -> tuple[np.ndarray, list[str]]:
        matching = self.usable & (self.uses == use) if use else self.usable
        kind = use_words(use)
        if self.source.method == "model" and (not use or self._suffice_for_model(matching, kind)):
            cny_m2 = self._modelled(matching, xy, use, found)
            return cny_m2, [tr("model: {kind}", kind=kind) if price > 0 else "" for price in cny_m2]
        cny_m2, counts = self._compared(matching, xy)
        kinds = np.full(len(xy), kind, object)
        if use:
            # Another use is no stand-in: housing land can fetch ten times the price of industrial land.
            unmatched = np.flatnonzero(counts == 0)
            cny_m2[unmatched], counts[unmatched] = self._compared(self.usable & (self.uses == ""), xy[unmatched])
            kinds[unmatched] = tr("use not stated")
            self._warn_of_unmatched(kind, names[unmatched], counts[unmatched] > 0)
        fewest = min(FEWEST_COMPARABLES, self.source.nearest)
        if few := listed(names[(counts > 0) & (counts < fewest)], 6):
            warn(
                about(
                    self.source,
                    "fewer than {fewest} sales ({kind}) lie within {within_m:g} m of {few}. "
                    "Those few set the price, which is uncertain. Add sales, or raise within_m.",
                    fewest=fewest,
                    kind=kind,
                    within_m=self.source.within_m,
                    few=few,
                )
            )
        return cny_m2, [
            tr("{count} sale(s): {kind}", count=count, kind=kind) if count else ""
            for count, kind in zip(counts, kinds, strict=True)
        ]

    def _warn_of_unmatched(self, kind: str, names: np.ndarray, is_priced: np.ndarray) -> None:
        outcomes = {
            tr("Sales that state no use are compared instead."): names[is_priced],
            tr("Other uses do not compare, so the land revenue is left out."): (names[~is_priced]),
        }
        for outcome, parcels in outcomes.items():
            if len(parcels):
                warn(
                    about(
                        self.source,
                        "no {kind} sale lies within {within_m:g} m of {parcels}. "
                        "{outcome} Add sales, raise within_m, or fill in land_revenue_cny.",
                        kind=kind,
                        within_m=self.source.within_m,
                        parcels=listed(parcels, 6),
                        outcome=outcome,
                    )
                )

    def _compared(self, chosen: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The median price of the nearest of the chosen sales, and how many those are."""
        sales, source = self.sales, self.source
        nearest = KDTree(sales.xy[chosen]).query(
            xy, list(range(1, source.nearest + 1)), distance_upper_bound=source.within_m
        )[1]
        if len(xy) and pd.Series(sales.year[chosen]).nunique() > 1:
            warn(about(self.source, 'comparable sales are not adjusted for their dates; method = "model" is.'))
        compared = pd.DataFrame(np.append(sales.price[chosen], np.nan)[nearest])
        return compared.median(axis=1).to_numpy(copy=True), compared.count(axis=1).to_numpy(copy=True)

    def _suffice_for_model(self, chosen: np.ndarray, kind: str) -> bool:
        try:
            check_sales(self.sales.xy[chosen])
        except InputError:
            warn(
                about(
                    self.source,
                    "{count} {kind} sales are too few for a model, so the nearest of them are compared instead.",
                    count=chosen.sum(),
                    kind=kind,
                )
            )
            return False
        return True

    def _modelled(self, chosen: np.ndarray, xy: np.ndarray, use: str, found: Findings) -> np.ndarray:
        sales, count, none = self.sales, int(chosen.sum()), np.empty((len(xy), 0))
        with concerning(self.source):
            model = fit_land_value(
                sales.xy[chosen], sales.price[chosen], np.empty((count, 0)), np.zeros(count), sales.year[chosen]
            )
        by_use: dict[str, Any] = found.summary.setdefault("land_value_by_use", {})
        by_use[use or ANY_USE] = model.summary
        found.summary.setdefault("land_value", model.summary)
        return np.where(model.extrapolates(xy, none), np.nan, model.predict(xy, none, np.zeros(len(xy))))
