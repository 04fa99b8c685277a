"""A capacity study from its inputs to its findings."""

from collections import defaultdict
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.geostats.infill import next_places
from soilgrid.geostats.posterior import Posterior
from soilgrid.geostats.simulation import spread_nodes
from soilgrid.messages import Words, about, problem, tr, warn
from soilgrid.models.capacity import carrying_capacity, removal_ratio, soil_mass_t
from soilgrid.outputs.catalogue import pollutant_words
from soilgrid.outputs.findings import Findings
from soilgrid.standards.land_uses import FARM_USES
from soilgrid.standards.limits import LIMITS, Limit
from soilgrid.standards.pollutants import layer_suffix
from soilgrid.studies.capacity.compute import samples
from soilgrid.studies.capacity.compute.health import HealthRisk
from soilgrid.studies.capacity.compute.open_ground import Site
from soilgrid.studies.capacity.compute.outline import add_outline, hold_target
from soilgrid.studies.capacity.compute.targets import UNHELD, ConcentrationLayer
from soilgrid.studies.capacity.compute.volumes import Earthworks
from soilgrid.studies.capacity.present.report import capacity_report, choose_maps
from soilgrid.studies.capacity.present.verdict import headline_table, volume_verdict
from soilgrid.studies.capacity.read.criteria import Criteria
from soilgrid.studies.capacity.read.depths import Stratum, read_strata
from soilgrid.studies.capacity.schema import CapacityStudy
from soilgrid.studies.shared.area import Progress
from soilgrid.studies.shared.compute.compliance import Layer, judge
from soilgrid.studies.shared.legacy_compliance import add_compliance, compliance_verdict
from soilgrid.studies.shared.legacy_concentrations import Pollution
from soilgrid.studies.shared.legacy_maps import add_concentration, flag_extrapolated, scale_concentration
from soilgrid.studies.shared.legacy_suggestions import add_next_samples
from soilgrid.studies.shared.present.appendix import paragraphs
from soilgrid.studies.shared.read.reader import InputReader

SCENARIOS: dict[str, Limit] = {"general": "screening", "optimistic": "intervention"}
CANDIDATES = 700


class Capacity:
    """Making one reads and checks the inputs; `compute` does the rest."""

    def __init__(self, study: CapacityStudy, reader: InputReader) -> None:
        self.study, self.options, self.reader = study, study.capacity, reader
        self.pollution = Pollution(study.samples, study.pollutant, study.interpolation, reader)
        self.site = Site(study, reader)
        self.criteria = Criteria(study, self.pollution, reader, self.site.ground)
        self.strata: list[Stratum] = []
        if table := self.pollution.table:
            layers = self.options.depth_layers_m, study.soil.depth_cm
            self.strata = reader.attempt(read_strata, table, study.samples, *layers) or []
        self.health = HealthRisk(study, self.pollution.names, self.strata, reader)
        for name, own in study.pollutant.items():
            if own.input_kg_a is not None and own.input_mg_m2_a is not None:
                reader.require(None, tr("only one of input_kg_a and input_mg_m2_a"), name)
        self.parts: dict[str, list[Any]] = defaultdict(list)  # of the tables, layer by layer
        self.layers: list[Layer] = []
        self.held: list[str] = []  # what is said of targets that were moved

    def compute(self, found: Findings, progress: Progress) -> None:
        self.found, doubts = found, []
        found.values["open_ground_m2"] = self.site.open_m2
        found.summary["pollutants"] = {name: self._used(name) for name in self.pollution.names}
        found.summary["depth_layers_cm"] = [(stratum.top_cm, stratum.bottom_cm) for stratum in self.strata]
        for number, stratum in enumerate(self.strata):
            progress(tr("Kriging and simulating {text}", text=stratum.text), 0.1 + 0.5 * number / len(self.strata))
            doubts += self._stratum(stratum)
        self._health()
        if "treatment_class" not in found.values:
            treat_to = self.options.treat_to
            raise problem(
                "[capacity] treat_to",
                "no pollutant in the top layer has a value for {treat_to}. Choose another.",
                treat_to=treat_to,
            )
        self._tables()
        self._next_samples(doubts)
        found.vectors["zones"] = found.dissolved("treatment_class")
        if self.site.closed is not None and (closed := self.site.closed.intersection(found.outline)).area:
            found.vectors["excluded"] = gpd.GeoDataFrame(geometry=[closed.buffer(0)], crs=found.cells.crs)
        found.vectors["samples"] = self.pollution.points()
        found.summary |= self.criteria.summary | {
            "health": {"parameters": self.health.parameters, "substances": self.health.substances}
        }
        self._give_verdict()
        choose_maps(found, [layer_suffix(name) for name in self.pollution.names], self.strata)
        found.report = capacity_report

    def _give_verdict(self) -> None:
        found, criteria = self.found, self.criteria
        compliance = judge(criteria.standards, criteria.shares, self.layers, self.pollution.sample_names, found.cells)
        add_compliance(found, compliance)
        found.summary["verdict"] = paragraphs(
            compliance_verdict(found, compliance),
            volume_verdict(found, self.options.treat_to, list(dict.fromkeys(self.held))),
            criteria.land_use_verdict() + self.health.exposure_verdict(),
        )

    def _used(self, name: str) -> dict[str, Any]:
        return {"background": self.criteria.background[name], "risk_coefficient": self.criteria.risk.get(name, np.nan)}

    def _stratum(self, stratum: Stratum) -> list[tuple[Posterior, np.ndarray]]:
        found, options, site = self.found, self.options, self.site
        ph, buffer = self.criteria.ph(stratum.rows), self.criteria.buffer(stratum.rows)
        if stratum.ending:
            found.pollutants[stratum.ending[1:]] = stratum.text
        if self.criteria.is_farmland or not np.isnan(ph).all():
            found.values[f"ph{stratum.ending}"] = ph
        if np.ndim(buffer):
            found.values[f"buffer_coefficient{stratum.ending}"] = buffer
        measured = (self._deposit(name, stratum, ph, buffer) for name in self.pollution.names)
        deposits = [deposit for deposit in measured if deposit]
        estimates = {deposit.name: deposit.estimate for deposit in deposits}
        self.layers.append(Layer(estimates, ph, self.criteria.sample_ph, stratum.top_cm, stratum.bottom_cm))
        flag_extrapolated(found, estimates.values(), f"extrapolated{stratum.ending}")
        if self.pollution.measured:
            below = np.any([other.rows & (not other.is_first) for other in self.strata], axis=0)
            results = samples.sample_results(self.pollution, self.criteria, self.health, stratum, ph, below)
            self.parts["sample_results"].append(results)
        if not (deposits := [deposit for deposit in deposits if deposit.targets]):
            return []
        wanted = dict.fromkeys([options.treat_to, UNHELD, *SCENARIOS, "screening"])
        scenarios = [name for name in wanted if any(name in deposit.targets for deposit in deposits)]
        works = Earthworks(
            found.cells, stratum, deposits, scenarios, site.open_m2, site.density, options.simulations, options.seed
        )
        volumes, totals = works.tables()
        self.parts["volumes"].append(volumes)
        self.parts["treatment"].append(totals)
        if (outline := add_outline(found, site, stratum, deposits, options.treat_to)) is not None:
            self.parts["to_treat"].append(outline)
        doubts, depth = works.doubts(options.treat_to), {"top_cm": stratum.top_cm, "bottom_cm": stratum.bottom_cm}
        for deposit in deposits:
            for scenario, chances in deposit.checked.items():
                if rows := chances.rows(pollutant=deposit.name, scenario=scenario, **depth):
                    self.parts["exceedance_checks"].append(pd.DataFrame(rows))
        return doubts

    def _deposit(self, name: str, stratum: Stratum, ph: np.ndarray, buffer: Any) -> ConcentrationLayer | None:
        found, pollution, short = self.found, self.pollution, layer_suffix(name) + stratum.ending
        title, label = pollutant_words(name), f"{name}, {stratum.text}" if len(self.strata) > 1 else name
        if len(self.strata) > 1:
            title = Words("{title} at {text}", title=title, text=stratum.text)
        is_sampled = name in pollution.measured and np.isfinite(pollution.measured[name].mg_kg[stratum.rows]).any()
        if not (is_sampled or (name in pollution.rasters and stratum.is_first)):
            warn(about(label, "it was not measured in this layer, and is not assessed there."))
            return None
        deposit = ConcentrationLayer(
            name, estimate := pollution.estimate(name, self.options.estimate, stratum.rows, label)
        )
        found.summary.setdefault("interpolation", {})[label] = pollution.summary(name, estimate)
        found.pollutants[short] = title
        add_concentration(found, estimate, short)
        if self.criteria.has_limit[name]:
            if not estimate.has_chances:
                warn(about(label, "its probabilities and ranges are not assessed: they need samples from 8 places."))
            self._judge(deposit, stratum, short, ph, buffer)
        elif self.criteria.is_farmland and self.criteria.standards.is_borrowed(name):
            for limit in LIMITS:
                deposit.targets[limit] = self.criteria.limit_for_outline(name, limit, ph, self.criteria.uses)
        if np.isfinite(control := self.health.control_value(name, stratum)):
            deposit.targets["health"] = control
        limits = (np.atleast_1d(deposit.targets.get(limit, np.nan)) for limit in LIMITS)
        scale_concentration([found], short, *limits)
        if moved := hold_target(deposit, self.options.treat_to, self.criteria.background[name]):
            deposit.checked.pop(self.options.treat_to, None)
            self.held.append(moved)
            warn(moved)
        return deposit

    def _judge(self, deposit: ConcentrationLayer, stratum: Stratum, short: str, ph: np.ndarray, buffer: Any) -> None:
        name, values, criteria = deposit.name, self.found.values, self.criteria
        limits = {limit: criteria.limit(name, limit, ph, criteria.uses) for limit in LIMITS}
        coefficients = {"risk": criteria.risk[name], "buffer": buffer}
        soil_t = soil_mass_t(self.site.open_m2, stratum.thickness_cm, self.site.density)
        staying_kg = self.options.residual_share * self.site.input_kg_a(criteria.keys[name]) * stratum.is_first
        for scenario, limit in SCENARIOS.items():
            if (standard := limits[limit]) is None:
                continue
            target = carrying_capacity(standard, criteria.background[name], **coefficients)
            filled = standard
            if np.isnan(standard).any():  # farmland without a pH, or other land without a value
                filled = np.where(
                    np.isnan(standard), criteria.limit_for_outline(name, limit, ph, criteria.uses), standard
                )
            deposit.targets[scenario] = carrying_capacity(filled, criteria.background[name], **coefficients)
            deposit.targets[limit] = filled
            if deposit.estimate.sampled:
                strictness = criteria.strictness(name, limit, deposit.estimate.sampled, ph)
                deposit.strictness.update({scenario: strictness, limit: strictness})
            if np.any(target < criteria.background[name]):
                warn(
                    about(
                        name,
                        "its {scenario} target is below the background, which no treatment should aim for.",
                        scenario=scenario,
                    )
                )
            capacity = values[f"capacity_{scenario}_{short}"] = np.asarray(
                carrying_capacity(standard, deposit.estimate.mg_kg, **coefficients)
            )
            stock_kg = capacity * soil_t / 1000
            net_kg = values[f"capacity_mass_{scenario}_{short}"] = stock_kg - staying_kg
            values[f"removal_{scenario}_{short}"] = removal_ratio(deposit.estimate.mg_kg, target)
            prefix = "exceedance" if limit == "screening" else "exceedance_intervention"
            values[f"{prefix}_{short}"] = deposit.chances(limit).by_cell
            years = np.nan
            if staying_kg.any():
                values[f"years_{scenario}_{short}"] = stock_kg.clip(0) / np.where(staying_kg > 0, staying_kg, np.nan)
                years = max(np.nansum(stock_kg), 0) / staying_kg[np.isfinite(stock_kg)].sum()
            place = {"pollutant": name, "scenario": scenario, "top_cm": stratum.top_cm, "bottom_cm": stratum.bottom_cm}
            amounts = {
                "capacity_min": np.fmin.reduce(capacity),
                "capacity_max": np.fmax.reduce(capacity),
                "capacity_kg": pd.Series(net_kg).sum(min_count=1),
                "years": years,
            }
            shares = {
                "overloaded_share": self.site.share(capacity < 0, np.isfinite(capacity)),
                "over_standard_share": self.site.share(deposit.estimate.mg_kg > standard, np.isfinite(capacity)),
            }
            self.parts["capacities"].append(pd.DataFrame([place | amounts | shares]))
            self.parts["targets"].append(self._targets(name, scenario, standard, target, limits))
        if np.ndim(limits["screening"]):
            values[f"screening_{short}"] = limits["screening"]

    def _targets(self, name: str, scenario: str, standard: Any, target: Any, limits: dict[Any, Any]) -> pd.DataFrame:
        """A row for each standard value that applies somewhere.

        Where F2 varies, so does the target: this is its mean.
        """
        columns = {"standard": standard, "target": target} | {
            limit: np.nan if value is None else value for limit, value in limits.items()
        }
        is_own = getattr(self.criteria.keys[name], SCENARIOS[scenario])
        is_farmed = self.criteria.is_farmland & np.isin(self.criteria.uses, FARM_USES)
        columns["source"] = "study" if is_own else np.where(is_farmed, "GB15618", "GB36600")
        frame = pd.DataFrame(columns, index=range(len(is_farmed))).dropna(subset="standard")
        frame = frame.groupby(["standard", *LIMITS, "source"], as_index=False, dropna=False).mean()
        frame = frame.assign(
            health_value=self.health.control_value(name, self.strata[0]), background=self.criteria.background[name]
        )[["standard", "target", *LIMITS, "health_value", "background", "source"]]
        return pd.DataFrame({"pollutant": name, "scenario": scenario}, index=frame.index).join(frame)

    def _health(self) -> None:
        values = self.found.values
        for name in self.health.risks:
            layers = {stratum: f"concentration_{layer_suffix(name)}{stratum.ending}" for stratum in self.strata}
            if layers[self.strata[0]] not in values:
                continue
            mg_kg = {stratum: values[layer] for stratum, layer in layers.items() if layer in values}
            for effect, risk in self.health.by_cell(name, mg_kg).items():
                self.found.subjects[f"{effect}_{layer_suffix(name)}"] = pollutant_words(name)  # of all depths
                values[f"{effect}_{layer_suffix(name)}"] = risk

    def _tables(self) -> None:
        tables = {name: pd.concat(parts, ignore_index=True) for name, parts in self.parts.items()}
        if len(outline := tables.pop("to_treat")):
            self.found.vectors["to_treat"] = outline
        keys = ["pollutant", "scenario", "standard", *LIMITS, "source"]
        tables["targets"] = (
            tables["targets"].groupby(keys, sort=False, dropna=False, as_index=False).mean()[tables["targets"].columns]
        )
        tables["health"] = self.health.table()
        if (results := tables.get("sample_results")) is not None:
            tables |= {"statistics": samples.statistics(results), "sample_indices": samples.sample_indices(results)}
            tables["sample_results"] = results.drop(columns="row")
        has_closed_ground = not np.allclose(self.site.open_m2, self.found.cells.area_km2 * 1e6)
        headline = {"soil_to_treat": headline_table(tables["treatment"], self.options.treat_to, has_closed_ground)}
        self.found.tables = headline | {name: tables.pop(name) for name in ("targets", "treatment", "volumes")} | tables

    def _next_samples(self, doubts: list[tuple[Posterior, np.ndarray]]) -> None:
        doubts = [
            (posterior, doubt)
            for posterior, doubt in doubts
            if doubt.sum() > 1e-3 * max(other.sum() for _, other in doubts)
        ]
        total, cells = np.sum([doubt for _, doubt in doubts], axis=0, dtype=float), self.reader.cells
        if not self.options.next_samples or not total.sum() > 1e-4 * self.site.open_m2.sum():
            return
        cell, xy = spread_nodes(cells, total, CANDIDATES, np.random.default_rng(self.options.seed))
        usable = shapely.contains_xy(shapely.multipolygons(self.site.open_parts(self.reader.outline)), *xy.T)
        if not usable.any():
            return
        cell, xy = cell[usable], xy[usable]
        chosen, gains = next_places(
            [(posterior, doubt[cell] / total[cell]) for posterior, doubt in doubts], xy, self.options.next_samples
        )
        add_next_samples(self.found, xy[chosen], gains)
