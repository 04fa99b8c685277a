"""Each measurement against its control."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from soilgrid.messages import about, listed, note, problem, warn
from soilgrid.models.evidence import EXPOSURE
from soilgrid.standards.pollutants import name_key
from soilgrid.studies.ecology.read.comparison import COLUMNS, compare, replicates_of
from soilgrid.studies.ecology.read.headers import evidence_name
from soilgrid.studies.ecology.read.laboratory import read_measurements
from soilgrid.studies.ecology.schema import EcologyStudy, Evidence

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
        self.measured = read_measurements(self.source, section, study.detection_limits_mg_kg, shared=shared)
        shallowest = {key: series[0].values.mean() for key, series in replicates_of(self.measured).items()}
        self.means = pd.Series(shallowest).rename_axis(["site", "evidence"]).unstack()
        self.control = self.source.control or study.ecology.control
        self.references = self._by_evidence(self.source.reference)
        if section == "chemical" and not self.control:
            self.references = study.backgrounds_mg_kg | self.references
        self.controls = set(self.control.values()) if isinstance(self.control, dict) else {self.control} - {None}
        self.table, self.unscored = self._compare(self._controls(habitats), self._weights())
        self.means.update(self.table.pivot(index="site", columns="evidence", values="mean"))

    @property
    def ratios(self) -> pd.DataFrame:
        """Sites by evidence, each over its own control, so that habitats can be compared. Controls are sites here."""
        table = self.table
        ratio = (1 + (table["mean"] - table["control"]) / table["control"].abs()).where(
            table["control"] != 0, 1 + table["rtr"]
        )
        ratios = table.assign(ratio=ratio).pivot(index="site", columns="evidence", values="ratio")
        controls = self.means.loc[self.means.index.isin(self.controls), ratios.columns]
        for name in ratios.columns:
            values = controls[name]
            controls[name] = values / self.references[name] if name in self.references else values * 0 + 1
        return pd.concat([ratios, controls])

    def _by_evidence(self, given: Mapping[str, Any]) -> dict[str, Any]:
        names = {name_key(name): name for name in self.means}
        return {names[name_key(evidence_name(name, self.source))]: value for name, value in given.items()}

    def _weights(self) -> dict[str, float]:
        weights, scores = self._by_evidence(self.source.weights), self._by_evidence(self.source.scores)
        if scores and (weights or len(scores) < self.means.shape[1]):
            raise problem(self.place, "give scores for all of {means}, and no weights.", means=listed(self.means, 30))
        if scores:
            note(about(self.place, "weights are derived from the scores."))
            return {name: sum(own) / max(map(sum, scores.values())) for name, own in scores.items()}
        if weights:
            note(about(self.place, "weights are as given, and else 1."))
        else:
            note(about(self.place, "all weights are 1."))
        if self.line == "chemical" and max(weights.values(), default=1) >= EXPOSURE.limits[0]:
            warn(about(self.place, "with a weight of 1.3 or more, even the control's soil shows a risk."))
        return weights

    def _controls(self, habitats: Mapping[str, str]) -> dict[str, str | None]:
        """Of each site."""
        sites = [site for site in self.means.index if site not in self.controls]
        if unreferenced := listed(name for name in self.means if name not in self.references):
            if not self.control:
                raise problem(
                    self.place,
                    "{unreferenced} has nothing to be compared with. Set [ecology] control, or reference.",
                    unreferenced=unreferenced,
                )
            needed = (
                {self.control.get(habitats.get(site, "")) for site in sites}
                if isinstance(self.control, dict)
                else {self.control}
            )
            if absent := listed(sorted(name for name in needed if name and name not in self.means.index)):
                raise problem(
                    self.source,
                    "the control {absent} has no rows. The sites are {index}.",
                    absent=absent,
                    index=listed(self.means.index, 12),
                )
        if not isinstance(self.control, dict):
            return dict.fromkeys(sites, self.control)
        if lost := listed(site for site in sites if habitats.get(site) not in self.control):
            raise problem(
                self.place,
                "{lost} has no habitat with a control. Give one of {control} in [sites].",
                lost=lost,
                control=listed(self.control),
            )
        return {site: self.control[habitats[site]] for site in sites}

    def _compare(self, controls: dict[str, str | None], weights: dict[str, float]) -> tuple[pd.DataFrame, pd.DataFrame]:
        compared = compare(
            self.measured, self.line, self.place, controls=controls, references=self.references, weights=weights
        )
        unusable = [f"{row.evidence} ({controls[str(row.site)]})" for row in compared.unscored.itertuples()]
        if compared.scored.empty:
            raise problem(
                self.source, "no site can be compared with a control other than 0. Add rows, or set reference."
            )
        if names := listed(dict.fromkeys(unusable)):
            warn(
                about(
                    self.place,
                    "the control is 0 or missing for {names}, which is left out. reference can supply it.",
                    names=names,
                )
            )
        table = compared.scored.assign(group=self.section)[["line", "group", *COLUMNS, "severe"]]
        counts = table.groupby("site").size()
        if partial := listed(counts.index[counts < table["evidence"].nunique()]):
            warn(about(self.place, "{partial} lack some evidence, and are scored on the rest.", partial=partial))
        return table, compared.unscored.assign(line=self.line)
