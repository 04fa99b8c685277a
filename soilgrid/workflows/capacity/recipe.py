"""A capacity study from its inputs to its findings."""

from collections import defaultdict
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.geostats.infill import next_places
from soilgrid.geostats.interpolator import Interpolator
from soilgrid.geostats.simulation import spread_nodes
from soilgrid.geostats.surface import Surface
from soilgrid.messages import Words, about, listed, note, problem, tr, warn
from soilgrid.models.capacity import carrying_capacity, removal_ratio, soil_mass_t
from soilgrid.outputs import charts
from soilgrid.outputs.catalogue import pollutant_words
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.scales import categories, fixed, nested
from soilgrid.standards.limits import Limit
from soilgrid.workflows.capacity import samples
from soilgrid.workflows.capacity.criteria import LIMITS, Criteria
from soilgrid.workflows.capacity.depths import Stratum, read_strata
from soilgrid.workflows.capacity.health import HealthRisk
from soilgrid.workflows.capacity.report import capacity_report
from soilgrid.workflows.capacity.schema import CapacityStudy
from soilgrid.workflows.capacity.site import Site
from soilgrid.workflows.capacity.volumes import Deposit, Earthworks, removal_class, worst_removal
from soilgrid.workflows.concentrations import Pollution, suffix
from soilgrid.workflows.suggestions import add_next_samples
from soilgrid.workflows.survey import Progress, Survey

SCENARIOS: dict[str, Limit] = {"general": "screening", "optimistic": "intervention"}
CANDIDATES = 700
TREATMENT = [
    Words("No removal", "无需清除"),
    *(Words(f"Remove {span}", f"清除 {span}") for span in ("0–25%", "25–50%", "50–100%")),
]


class Capacity:
    """Making one reads and checks the inputs; `compute` does the rest."""

    def __init__(self, study: CapacityStudy, survey: Survey) -> None:
        self.study, self.options, self.survey = study, study.capacity, survey
        self.pollution = Pollution(study.samples, study.pollutant, study.interpolation, survey)
        self.site = Site(study, survey)
        self.criteria = Criteria(study, self.pollution, survey, self.site.ground)
        self.health = HealthRisk(study, self.pollution.names, survey)
        if table := self.pollution.table:
            self.strata = survey.attempt(
                read_strata, table, study.samples, self.options.depth_layers_m, study.soil.depth_cm
            )
        for name, own in study.pollutant.items():
            if own.input_kg_a is not None and own.input_mg_m2_a is not None:
                survey.require(
                    None, tr("only one of input_kg_a and input_mg_m2_a", "input_kg_a 与 input_mg_m2_a 中的一个"), name
                )
        self.parts: dict[str, list[Any]] = defaultdict(list)  # of the tables, layer by layer

    def compute(self, found: Findings, progress: Progress) -> None:
        self.found, doubts = found, []
        found.values["open_ground_m2"] = self.site.open_m2
        found.summary["pollutants"] = {name: self._used(name) for name in self.pollution.names}
        for number, stratum in enumerate(self.strata):
            progress(
                tr(f"Kriging and simulating {stratum.text}", f"{stratum.text}：插值与模拟"),
                0.1 + 0.5 * number / len(self.strata),
            )
            doubts += self._stratum(stratum)
        self._health()
        if "treatment_class" not in found.values:
            treat_to = self.options.treat_to
            raise problem(
                "[capacity] treat_to",
                f"no pollutant in the top layer has a value for {treat_to}. Choose another.",
                f"表层没有任何污染物具有 {treat_to} 值。请另选。",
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
        self._choose_maps()
        found.report = capacity_report

    def _used(self, name: str) -> dict[str, Any]:
        return {"background": self.criteria.background[name], "risk_coefficient": self.criteria.risk.get(name, np.nan)}

    def _stratum(self, stratum: Stratum) -> list[tuple[Interpolator, np.ndarray]]:
        found, options, cells = self.found, self.options, self.survey.cells
        ph, buffer = self.criteria.ph(stratum.rows), self.criteria.buffer(stratum.rows)
        if stratum.ending:
            found.pollutants[stratum.ending[1:]] = Words(stratum.text, stratum.text)
        if self.criteria.is_farmland:
            found.values[f"ph{stratum.ending}"] = ph
        if np.ndim(buffer):
            found.values[f"buffer_coefficient{stratum.ending}"] = buffer
        deposits = [
            deposit
            for name in self.pollution.names
            if (deposit := self._deposit(name, stratum, ph, buffer)) and deposit.targets
        ]
        if self.pollution.measured:
            below = np.any([other.rows & (not other.is_first) for other in self.strata], axis=0)
            results = samples.sample_results(self.pollution, self.criteria, self.health, stratum, ph, below)
            self.parts["sample_results"].append(results)
        if not deposits:
            return []
        works = Earthworks(
            cells, stratum, deposits, self.site.open_m2, self.site.density, options.simulations, options.seed
        )
        volumes, totals = works.tables(list(dict.fromkeys([options.treat_to, *SCENARIOS, "screening"])))
        self.parts["volumes"].append(volumes)
        self.parts["treatment"].append(totals)
        self._outline(stratum, deposits)
        return works.doubts(options.treat_to)

    def _deposit(self, name: str, stratum: Stratum, ph: np.ndarray, buffer: Any) -> Deposit | None:
        found, pollution, cells, short = self.found, self.pollution, self.survey.cells, suffix(name) + stratum.ending
        title, label, fitted = pollutant_words(name), f"{name}, {stratum.text}" if len(self.strata) > 1 else name, None
        if len(self.strata) > 1:
            title = Words(f"{title.english} at {stratum.text}", f"{title.chinese}（{stratum.text}）")
        if name in pollution.rasters and stratum.is_first:
            surface = Surface(self.survey.means(pollution.rasters[name], name))
        elif name in pollution.measured and np.isfinite(pollution.measured[name].mg_kg[stratum.rows]).any():
            fitted = pollution.fit(name, stratum.rows, label)
            surface = Surface.of(fitted, cells)
            pollution.warn_of_gaps(label, fitted)
            found.charts |= charts.of_interpolation(fitted, title, short)
        else:
            warn(
                about(
                    label, "it was not measured in this layer, and is not assessed there.", "该层未检测此项，未作评估。"
                )
            )
            return None
        found.summary.setdefault("interpolation", {})[label] = pollution.summary(name, fitted, stratum.rows)
        found.pollutants[short] = title
        mg_kg = found.values[f"concentration_{short}"] = (
            surface.median if self.options.estimate == "median" else surface.mean
        )
        if surface.centre is None and fitted and np.ptp(fitted.values) == 0:  # as when nothing was detected
            surface = Surface(surface.mean, surface.mean[:, None], np.zeros((len(cells), 1)))
        deposit = Deposit(name, mg_kg, surface, fitted, {})
        if self.criteria.has_limit[name]:
            if not deposit.is_kriged:
                warn(
                    about(
                        label,
                        "it is not kriged, so it has no probabilities or ranges.",
                        "未采用克里金插值，因此没有超标概率和区间。",
                    )
                )
            self._judge(deposit, stratum, short, ph, buffer)
        if np.isfinite(control := self.health.control_value(name, surface=stratum.is_first)):
            deposit.targets["health"] = control
        return deposit

    def _judge(self, deposit: Deposit, stratum: Stratum, short: str, ph: np.ndarray, buffer: Any) -> None:
        name, values, criteria = deposit.name, self.found.values, self.criteria
        limits = {limit: criteria.limit(name, limit, ph, criteria.land_type) for limit in LIMITS}
        coefficients = {"risk": criteria.risk[name], "buffer": buffer}
        soil_t = soil_mass_t(self.site.open_m2, stratum.thickness_cm, self.site.density)
        staying_kg = self.options.residual_share * self.site.input_kg_a(criteria.keys[name]) * stratum.is_first
        for scenario, limit in SCENARIOS.items():
            if (standard := limits[limit]) is None:
                continue
            target = carrying_capacity(standard, criteria.background[name], **coefficients)
            deposit.targets.update({scenario: target, limit: standard})
            if np.any(target < criteria.background[name]):
                warn(
                    about(
                        name,
                        f"its {scenario} target is below the background, which no treatment should aim for.",
                        "修复目标值低于背景值，不宜直接采用。",
                    )
                )
            capacity = values[f"capacity_{scenario}_{short}"] = np.asarray(
                carrying_capacity(standard, deposit.mg_kg, **coefficients)
            )
            stock_kg = capacity * soil_t / 1000
            net_kg = values[f"capacity_mass_{scenario}_{short}"] = stock_kg - staying_kg
            values[f"removal_{scenario}_{short}"] = removal_ratio(deposit.mg_kg, target)
            values[f"exceedance_{'intervention_' * (limit != 'screening')}{short}"] = deposit.surface.exceedance(
                standard
            )
            years = np.nan
            if staying_kg.any():
                values[f"years_{scenario}_{short}"] = stock_kg.clip(0) / np.where(staying_kg > 0, staying_kg, np.nan)
                years = max(np.nansum(stock_kg), 0) / staying_kg[np.isfinite(stock_kg)].sum()
            place = {"pollutant": name, "scenario": scenario, "top_cm": stratum.top_cm, "bottom_cm": stratum.bottom_cm}
            amounts = {
                "capacity_min": np.nanmin(capacity),
                "capacity_max": np.nanmax(capacity),
                "capacity_kg": np.nansum(net_kg),
                "years": years,
            }
            shares = {
                "overloaded_share": self.site.share(capacity < 0, np.isfinite(capacity)),
                "over_standard_share": self.site.share(deposit.mg_kg > standard, np.isfinite(capacity)),
            }
            self.parts["capacities"].append(pd.DataFrame([place | amounts | shares]))
            self.parts["targets"].append(self._targets(name, scenario, standard, target, limits))
        if np.ndim(limits["screening"]):
            values[f"screening_{short}"] = limits["screening"]
        elif breaks := [
            value for value in limits.values() if not np.ndim(value) and value and value < np.nanmax(deposit.mg_kg)
        ]:
            self.found.scales[f"concentration_{short}"] = nested(deposit.mg_kg, [*breaks, np.inf], "pollution")

    def _targets(self, name: str, scenario: str, standard: Any, target: Any, limits: dict[Any, Any]) -> pd.DataFrame:
        """A row for each standard value that applies somewhere.

        Where F2 varies, so does the target: this is its mean.
        """
        columns = {"standard": standard, "target": target} | {
            limit: np.nan if value is None else value for limit, value in limits.items()
        }
        frame = pd.DataFrame(
            dict(zip(columns, np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True))
        ).dropna(subset="standard")
        frame = frame.groupby(["standard", *LIMITS], as_index=False, dropna=False).mean()[list(columns)]
        source = "study" if getattr(self.criteria.keys[name], SCENARIOS[scenario]) else self.options.standard
        frame = frame.assign(
            health_value=self.health.control_value(name), background=self.criteria.background[name], source=source
        )
        return pd.DataFrame({"pollutant": name, "scenario": scenario}, index=frame.index).join(frame)

    def _outline(self, stratum: Stratum, deposits: list[Deposit]) -> None:
        found, scenario, name = self.found, self.options.treat_to, f"treatment_class{stratum.ending}"
        if lacking := listed(deposit.name for deposit in deposits if scenario not in deposit.targets):
            warn(
                tr(
                    f"{lacking}: no value for {scenario} at {stratum.text}, so not part of the outline.",
                    f"{lacking}：{stratum.text} 没有 {scenario} 值，未参与圈定修复范围。",
                )
            )
        if not (
            ratios := [
                removal_ratio(deposit.mg_kg, deposit.targets[scenario])
                for deposit in deposits
                if scenario in deposit.targets
            ]
        ):
            return
        found.values[name], found.scales[name] = removal_class(worst_removal(ratios)), categories(TREATMENT, "risk")
        if blank := int(np.isnan(found.values[name]).sum()):
            warn(
                about(
                    stratum.text,
                    f"{blank:,} cells lack a concentration or a pH, and count in no volume.",
                    f"{blank:,} 个网格缺少浓度或 pH，未计入土方量。",
                )
            )
        for deposit in deposits:
            self._warn_of_missed(deposit, stratum, found.values[name] == 1)
        zones = found.dissolved(name)
        shapes = self.site.open_parts(shapely.union_all(zones.geometry[zones[name] > 1].to_numpy()))
        outline = gpd.GeoDataFrame(
            {"top_cm": stratum.top_cm, "bottom_cm": stratum.bottom_cm, "area_m2": shapely.area(shapes)},
            geometry=shapes,
            crs=zones.crs,
        )
        self.parts["to_treat"].append(outline.assign(volume_m3=outline["area_m2"] * stratum.thickness_cm / 100))

    def _warn_of_missed(self, deposit: Deposit, stratum: Stratum, is_clean: np.ndarray) -> None:
        """Kriging smooths, so a hot sample can lie in a cell that the map calls clean."""
        if deposit.name not in self.pollution.measured or self.options.treat_to not in deposit.targets:
            return
        cell = self.survey.cells.locate(*self.pollution.xy.T)
        target = np.broadcast_to(deposit.targets[self.options.treat_to], len(is_clean))[cell]
        is_hot = stratum.rows & (self.pollution.measured[deposit.name].mg_kg > target)
        if missed := int((is_hot & (cell >= 0) & is_clean[cell]).sum()):
            warn(
                about(
                    f"{deposit.name}, {stratum.text}",
                    f"{missed} samples over the target lie outside the outline. Sample around them, "
                    "and go by the range of volumes.",
                    f"{missed} 个超过目标值的样品位于修复范围之外。请在其周围加密采样，并参考土方量区间。",
                )
            )

    def _health(self) -> None:
        values = self.found.values
        for name in self.health.risks:
            layers: list[Any] = [values.get(f"concentration_{suffix(name)}{stratum.ending}") for stratum in self.strata]
            if layers[0] is None:
                continue
            deeper = [layer for layer in layers[1:] if layer is not None]
            above, below = self.health.per_mg_kg(name, subsurface=False), self.health.per_mg_kg(name, surface=False)
            if below.sum() > 0 and not deeper:
                note(
                    about(
                        name,
                        "the soil below is taken to be as polluted as the top layer.",
                        "下层土壤浓度按表层浓度计。",
                    )
                )
            for effect in above.dropna().index:
                self.found.subjects[f"{effect}_{suffix(name)}"] = pollutant_words(name)  # of all depths
                values[f"{effect}_{suffix(name)}"] = above[effect] * layers[0] + below[effect] * np.max(
                    deeper or layers[:1], axis=0
                )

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
        self.found.tables = {name: tables.pop(name) for name in ("targets", "treatment", "volumes")} | tables

    def _next_samples(self, doubts: list[tuple[Interpolator, np.ndarray]]) -> None:
        doubts = [
            (fitted, doubt) for fitted, doubt in doubts if doubt.sum() > 1e-3 * max(other.sum() for _, other in doubts)
        ]
        total, cells = np.sum([doubt for _, doubt in doubts], axis=0, dtype=float), self.survey.cells
        if not self.options.next_samples or not total.sum() > 1e-4 * self.site.open_m2.sum():
            return
        cell, xy = spread_nodes(cells, total, CANDIDATES, np.random.default_rng(self.options.seed))
        usable = shapely.contains_xy(shapely.multipolygons(self.site.open_parts(self.survey.outline)), *xy.T)
        if not usable.any():
            return
        cell, xy = cell[usable], xy[usable]
        chosen, gains = next_places(
            [(fitted, doubt[cell] / total[cell]) for fitted, doubt in doubts], xy, self.options.next_samples
        )
        add_next_samples(self.found, xy[chosen], gains)

    def _choose_maps(self) -> None:
        found, shorts = self.found, [suffix(name) for name in self.pollution.names]
        for name, values in found.values.items():
            if bounds := FIXED_BOUNDS.get(name.split("_")[0]):
                found.scales[name] = fixed(values, bounds, "risk")
        found.mapped = [name for name in found.values if name.startswith("treatment_class")]
        found.marks = {name: ["samples", "next_samples"] for name in found.mapped}
        kinds = ("concentration", "exceedance", "capacity_general", "removal_general", "hq", "cr")
        for short in shorts:
            matters = len(shorts) <= 3 or np.nanmax(found.values.get(f"exceedance_{short}", 0), initial=0) > 0.05
            wanted = [f"{kind}_{short}" for kind in (kinds if matters else kinds[:1])]
            found.mapped += [name for name in wanted if not np.isnan(found.values.get(name, np.nan)).all()]
        found.marks |= {name: ["samples"] for name in found.values if name.startswith(("concentration", "exceedance"))}


FIXED_BOUNDS = {
    "exceedance": (0.05, 0.25, 0.5, 0.75, 0.95, 1),
    "removal": (0, 0.25, 0.5, 1),
    "hq": (0.1, 0.5, 1, 3, 10, np.inf),
    "cr": (1e-7, 1e-6, 1e-5, 1e-4, np.inf),
}
