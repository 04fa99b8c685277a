"""Each site's replicates against its control's, at the same depth and time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from soilgrid.messages import about, listed, note, warn
from soilgrid.models.evidence import (
    EFFECT_LINES,
    INHIBITION,
    LINES,
    is_severe,
    ratio_to_reference,
    significance,
    welch_p,
)

MORTALITY = re.compile(r"(?i)mortality|lethality|death[\s_-]*rate|死亡率|致死率")
COLUMNS = ["site", "evidence", "replicates", "mean", "control", "rtr", "p", "z", "weight", "rtr_weighted", "condition"]


@dataclass(frozen=True, eq=False)
class Replicates:
    depth: str
    time: str
    top_cm: float
    is_topsoil: bool
    values: np.ndarray

    @property
    def condition(self) -> str:
        return ", ".join(filter(None, (self.depth, self.time)))


def replicates_of(measured: pd.DataFrame) -> dict[tuple[str, str], list[Replicates]]:
    """By site and evidence, from the shallowest."""
    replicates: dict[tuple[str, str], list[Replicates]] = {}
    values = measured["value"].to_numpy()
    keys = ["site", "evidence", "top_cm", "depth", "time", "is_topsoil"]
    groups: dict = measured.groupby(keys).indices
    for (site, name, top_cm, depth, time, is_topsoil), rows in sorted(groups.items()):
        replicates.setdefault((site, name), []).append(Replicates(depth, time, top_cm, is_topsoil, values[rows]))
    return replicates


def _matching(sample: Replicates, controls: list[Replicates], place: str) -> np.ndarray | None:
    """The control at the same time and the nearest depth. One that was measured only once serves for every time."""
    candidates = [control for control in controls if control.time == sample.time]
    if not candidates and len({control.time for control in controls}) == 1:
        candidates = controls
        warn(
            about(
                place,
                "the control has no rows with {sample_time}; those with {controls_time} stand in.",
                sample_time=sample.time or "-",
                controls_time=controls[0].time or "-",
            )
        )
    if not candidates:
        return None
    return min(
        candidates, key=lambda control: (control.depth != sample.depth, abs(control.top_cm - sample.top_cm))
    ).values


def _whole_of_mortalities(measured: pd.DataFrame) -> dict[str, float]:
    """For each end point that is a mortality, the value at which all are dead."""
    wholes = {}
    for name, rows in measured.groupby("evidence"):
        if MORTALITY.search(str(name)) and rows["value"].between(0, 100).all():
            is_percent = (rows["unit"] == "%").any() or rows["value"].max() > 1
            wholes[str(name)] = 100.0 if is_percent else 1.0
    return wholes


def compare(
    measured: pd.DataFrame,
    line: str,
    place: str,
    *,
    controls: Mapping[str, str | None],
    references: Mapping[str, float],
    weights: Mapping[str, float],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`scored` and `unscored`, as a `Group` has them. `controls` has the control of each site that is to be scored."""
    samples = replicates_of(measured)
    wholes = _whole_of_mortalities(measured) if line in EFFECT_LINES else {}
    rows, unscored = [], []
    for (site, name), series in samples.items():
        for sample in series if site in controls else ():
            mean = sample.values.mean()
            if name in references:
                control: np.ndarray | None = np.array([references[name]])
            else:
                control = _matching(sample, samples.get((controls[site] or "", name), []), place)
            if control is None or (control.mean() == 0 and name not in wholes):
                if control is None or mean != 0 or len(series) == 1:  # nothing on either side at the start is no gap
                    unscored.append((site, name, control is None or mean != 0))
                continue
            if control.mean() == 0:
                rtr, threshold = mean / wholes[name], INHIBITION
                note(
                    about(
                        place,
                        "{name} is 0 in the control, so it counts as a fall in survival, out of {wholes:g}.",
                        name=name,
                        wholes=wholes[name],
                    )
                )
            else:
                rtr, threshold = ratio_to_reference(line, mean, control.mean())
            p, weight = welch_p(sample.values, control), weights.get(name, 1.0)
            z = significance(p)
            numbers = len(sample.values), mean, control.mean(), rtr, p, z, weight, rtr * z * weight / threshold
            rows.append((site, name, *numbers, sample.condition, sample.is_topsoil))
    table = pd.DataFrame(rows, columns=[*COLUMNS, "is_topsoil"]).assign(line=line)
    gaps = pd.DataFrame(unscored, columns=["site", "evidence", "may_differ"]).assign(line=line)
    return _worst_in_topsoil(table, line, place) if rows else table, gaps


def _worst_in_topsoil(table: pd.DataFrame, line: str, place: str) -> pd.DataFrame:
    """One row for each site and evidence, so that measuring more often does not dilute a result."""
    table = table.assign(severe=is_severe(table).astype(int))
    if line in EFFECT_LINES:
        table["is_topsoil"] = True  # harm to what lives deeper is harm too
    ranked = table.sort_values(["is_topsoil", "severe", "rtr_weighted"], ascending=False, kind="stable")
    chosen = ranked.drop_duplicates(["site", "evidence"]).sort_index()
    if len(chosen) < len(table):
        note(
            about(
                place,
                "depths and times are not replicates. Each is compared with the control's, and the worst is scored; "
                "for concentrations, the worst of the topsoil.",
            )
        )
    deep = table[~table["is_topsoil"]].merge(chosen, on=["site", "evidence"], suffixes=("", "_scored"))
    limits = LINES[line].limits
    deep = deep[np.digitize(deep["rtr_weighted"], limits) > np.digitize(deep["rtr_weighted_scored"], limits)]
    worse = listed(f"{row.site} {row.evidence} ({row.condition}: {row.rtr:.3g})" for row in deep.itertuples())
    if worse:
        warn(
            about(
                place,
                "only the topsoil is scored, but deeper soil has a higher ratio: {worse}. where can choose a depth.",
                worse=worse,
            )
        )
    return chosen.drop(columns="is_topsoil").reset_index(drop=True)
