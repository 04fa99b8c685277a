"""One section's measurements, with their controls and weights."""

from collections.abc import Mapping
from typing import TypeVar

import pandas as pd

from soilgrid.messages import Topic, about, listed, note, problem, regarding, warn
from soilgrid.models.evidence import EXPOSURE
from soilgrid.standards.pollutants import name_key
from soilgrid.studies.ecology.inputs import Group
from soilgrid.studies.ecology.read.comparison import COLUMNS, compare, replicates_of
from soilgrid.studies.ecology.read.headers import evidence_name
from soilgrid.studies.ecology.read.laboratory import read_measurements
from soilgrid.studies.ecology.schema import EcologyStudy, Effects, Evidence

SECTIONS = ("chemical", "available", "bioaccumulation", "ecotoxicology", "ecosystem")
Value = TypeVar("Value")


@regarding(Topic.EVIDENCE)
def read_group(section: str, study: EcologyStudy, habitats: Mapping[str, str]) -> Group:
    source: Evidence = getattr(study, section)
    place, line, totals = f"[{section}]", section.replace("available", "chemical"), study.chemical
    shared = totals is not None and (totals.path, totals.sheet, totals.where) == (
        source.path,
        source.sheet,
        source.where,
    )
    measured = read_measurements(source, section, study.detection_limits_mg_kg, shared=shared)
    shallowest = {key: series[0].values.mean() for key, series in replicates_of(measured).items()}
    means = pd.Series(shallowest).rename_axis(["site", "evidence"]).unstack()

    control = source.control or study.ecology.control
    references = _by_evidence(source.reference, source, means)
    if section == "chemical" and not control:
        references = study.backgrounds_mg_kg | references
    controls = frozenset(control.values() if isinstance(control, dict) else [control] if control else [])
    sites = [site for site in means.index if site not in controls]
    control_of = {site: control.get(habitats.get(site, "")) if isinstance(control, dict) else control for site in sites}
    if unreferenced := listed(name for name in means if name not in references):
        if not control:
            raise problem(
                place,
                "{unreferenced} has nothing to be compared with. Set [ecology] control, or reference.",
                unreferenced=unreferenced,
            )
        _require_rows(set(control_of.values()) if isinstance(control, dict) else {control}, means, source)
    if isinstance(control, dict) and (lost := listed(site for site in sites if habitats.get(site) not in control)):
        raise problem(
            place,
            "{lost} has no habitat with a control. Give one of {control} in [sites].",
            lost=lost,
            control=listed(control),
        )

    weights = _weights(source, means, line, place)
    scored, unscored = compare(measured, line, place, controls=control_of, references=references, weights=weights)
    if scored.empty:
        raise problem(source, "no site can be compared with a control other than 0. Add rows, or set reference.")
    _warn_of_gaps(scored, unscored, control_of, place)
    means.update(scored.pivot(index="site", columns="evidence", values="mean"))
    scored = scored.assign(group=section)[["line", "group", *COLUMNS, "severe"]]
    return Group(
        line, measured, means, controls, references, scored, unscored, isinstance(source, Effects) and source.screen
    )


def _by_evidence(given: Mapping[str, Value], source: Evidence, means: pd.DataFrame) -> dict[str, Value]:
    names = {name_key(name): name for name in means.columns}
    return {names[name_key(evidence_name(name, source))]: value for name, value in given.items()}


def _require_rows(controls: set[str | None], means: pd.DataFrame, source: Evidence) -> None:
    if absent := listed(sorted(name for name in controls if name and name not in means.index)):
        raise problem(
            source, "the control {absent} has no rows. The sites are {index}.", absent=absent, index=listed(means.index)
        )


def _weights(source: Evidence, means: pd.DataFrame, line: str, place: str) -> dict[str, float]:
    weights, scores = _by_evidence(source.weights, source, means), _by_evidence(source.scores, source, means)
    if scores and (weights or len(scores) < means.shape[1]):
        raise problem(place, "give scores for all of {means}, and no weights.", means=listed(means, 30))
    if scores:
        note(about(place, "weights are derived from the scores."))
        return {name: sum(marks) / max(map(sum, scores.values())) for name, marks in scores.items()}
    note(about(place, "weights are as given, and else 1.") if weights else about(place, "all weights are 1."))
    if line == "chemical" and max(weights.values(), default=1) >= EXPOSURE.limits[0]:
        warn(about(place, "with a weight of 1.3 or more, even the control's soil shows a risk."))
    return weights


def _warn_of_gaps(scored: pd.DataFrame, unscored: pd.DataFrame, controls: Mapping[str, str | None], place: str) -> None:
    if names := listed(dict.fromkeys(f"{row.evidence} ({controls[str(row.site)]})" for row in unscored.itertuples())):
        warn(
            about(
                place,
                "the control is 0 or missing for {names}, which is left out. reference can supply it.",
                names=names,
            )
        )
    counts = scored.groupby("site").size()
    if partial := listed(counts.index[counts < scored["evidence"].nunique()]):
        warn(about(place, "{partial} lack some evidence, and are scored on the rest.", partial=partial))
