"""Each measurement against its control."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from soilgrid.messages import about, listed, note, problem, warn
from soilgrid.models.evidence import EXPOSURE, ratio_to_reference, significance, welch_p
from soilgrid.standards.pollutants import name_key
from soilgrid.workflows.ecology.laboratory import evidence_name, read_measurements
from soilgrid.workflows.ecology.schema import EcologyStudy, Evidence

SECTIONS = ("chemical", "available", "bioaccumulation", "ecotoxicology", "ecosystem")


class Group:
    """One section's evidence. `table` has a row for each site and evidence; controls are not among its sites."""

    def __init__(self, section: str, study: EcologyStudy, habitats: Mapping[str, str]) -> None:
        self.section, self.place, self.line = section, f"[{section}]", section.replace("available", "chemical")
        self.source: Evidence = getattr(study, section)
        totals = study.chemical
        shared = totals is not None and all(
            getattr(totals, key) == getattr(self.source, key) for key in ("path", "sheet", "where")
        )
        self.measured = read_measurements(self.source, section, shared=shared)
        self.means = self.measured.pivot_table("value", "site", "evidence")
        self.control = self.source.control or study.ecology.control
        self.references = self._by_evidence(self.source.reference)
        if section == "chemical" and not self.control:
            self.references = {name: own.background for name, own in study.pollutant.items()} | self.references
        self.controls = set(self.control.values()) if isinstance(self.control, dict) else {self.control} - {None}
        self.table = self._compare(self._controls(habitats), self._weights())

    def _by_evidence(self, given: Mapping[str, Any]) -> dict[str, Any]:
        names = {name_key(name): name for name in self.means}
        return {names[name_key(evidence_name(name, self.source))]: value for name, value in given.items()}

    def _weights(self) -> dict[str, float]:
        weights, scores = self._by_evidence(self.source.weights), self._by_evidence(self.source.scores)
        if scores and (weights or len(scores) < self.means.shape[1]):
            raise problem(
                self.place,
                f"give scores for all of {listed(self.means, 30)}, and no weights.",
                f"须为 {listed(self.means, 30)} 全部给出 scores，且不再填 weights。",
            )
        if scores:
            note(about(self.place, "weights are derived from the scores.", "权重由评分得出。"))
            return {name: sum(own) / max(map(sum, scores.values())) for name, own in scores.items()}
        note(
            about(
                self.place,
                *(
                    ("weights are as given, and else 1.", "权重按给定值，其余为 1。")
                    if weights
                    else ("all weights are 1.", "权重均为 1。")
                ),
            )
        )
        if self.line == "chemical" and max(weights.values(), default=1) >= EXPOSURE.limits[0]:
            warn(
                about(
                    self.place,
                    "with a weight of 1.3 or more, even the control's soil shows a risk.",
                    "权重不小于 1.3 时，与对照相同的土壤也会显示风险。",
                )
            )
        return weights

    def _controls(self, habitats: Mapping[str, str]) -> dict[str, str | None]:
        """Of each site."""
        sites = [site for site in self.means.index if site not in self.controls]
        if unreferenced := listed(name for name in self.means if name not in self.references):
            if not self.control:
                raise problem(
                    self.place,
                    f"{unreferenced} has nothing to be compared with. Set [ecology] control, or reference.",
                    f"{unreferenced} 没有对照。请设置 [ecology] control 或 reference。",
                )
            needed = (
                {self.control.get(habitats.get(site, "")) for site in sites}
                if isinstance(self.control, dict)
                else {self.control}
            )
            if absent := listed(sorted(name for name in needed if name and name not in self.means.index)):
                raise problem(
                    self.source,
                    f"the control {absent} has no rows. The sites are {listed(self.means.index, 12)}.",
                    f"没有对照点 {absent} 的数据。现有点位：{listed(self.means.index, 12)}。",
                )
        if not isinstance(self.control, dict):
            return dict.fromkeys(sites, self.control)
        if lost := listed(site for site in sites if habitats.get(site) not in self.control):
            raise problem(
                self.place,
                f"{lost} has no habitat with a control. Give one of {listed(self.control)} in [sites].",
                f"{lost} 的生境没有对照点。请在 [sites] 中填写：{listed(self.control)}。",
            )
        return {site: self.control[habitats[site]] for site in sites}

    def _compare(self, controls: dict[str, str | None], weights: dict[str, float]) -> pd.DataFrame:
        values: dict[Any, np.ndarray] = {
            key: own.to_numpy() for key, own in self.measured.groupby(["site", "evidence"])["value"]
        }
        rows, unusable = [], []
        for (site, name), own in values.items():
            if site not in controls:
                continue
            control = (
                np.array([self.references[name]]) if name in self.references else values.get((controls[site], name))
            )
            if control is None or control.mean() == 0:
                unusable.append(f"{name} ({controls[site]})")
                continue
            p, (rtr, threshold) = welch_p(own, control), ratio_to_reference(self.line, own.mean(), control.mean())
            row = {
                "line": self.line,
                "group": self.section,
                "site": site,
                "evidence": name,
                "replicates": len(own),
                "mean": own.mean(),
                "control": control.mean(),
            }
            z, weight = significance(p), weights.get(name, 1.0)
            rows.append(
                row | {"rtr": rtr, "p": p, "z": z, "weight": weight, "rtr_weighted": rtr * z * weight / threshold}
            )
        if not rows:
            raise problem(
                self.source,
                "no site can be compared with a control other than 0. Add rows, or set reference.",
                "没有点位可与非零的对照值比较。请补充数据或设置 reference。",
            )
        if names := listed(dict.fromkeys(unusable)):
            warn(
                about(
                    self.place,
                    f"the control is 0 or missing for {names}, which is left out. reference can supply it.",
                    f"{names} 的对照值为 0 或缺失，未采用。可用 reference 给出。",
                )
            )
        table = pd.DataFrame(rows)
        counts = table.groupby("site").size()
        if partial := listed(counts.index[counts < table["evidence"].nunique()]):
            warn(
                about(
                    self.place,
                    f"{partial} lack some evidence, and are scored on the rest.",
                    f"{partial} 缺少部分指标，按其余指标计分。",
                )
            )
        return table
