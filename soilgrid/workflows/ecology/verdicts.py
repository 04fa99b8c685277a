"""From weighted ratios to each site's levels, its integrated index, and whether to go on."""

from typing import Any

import numpy as np
import pandas as pd

from soilgrid.messages import listed, note, tr, warn
from soilgrid.models.evidence import HIGH_DEVIATION, LEVELS, LINES, choose_bioassays, integrate, is_acceptable

SEVERE = LEVELS.index("severe")


def score_sites(evidence: pd.DataFrame) -> pd.DataFrame:
    """By site, for each line: hq, score, level, class (1 is no risk) and weight."""
    parts = []
    for line, classes in LINES.items():
        if (own := evidence[evidence["line"] == line]).empty:
            continue
        groups = own.groupby(["site", "group"])["rtr_weighted"].agg(hq=classes.hazard_quotient, score=classes.score)
        table = groups.groupby("site").mean()
        levels = table["score"].map(classes.level)
        table["level"], table["class"] = np.take(LEVELS, levels), levels + 1.0
        parts.append(table.assign(weight=own.groupby("site")["weight"].mean()).add_prefix(f"{line}_"))
    return pd.concat(parts, axis=1) if parts else pd.DataFrame(index=pd.Index([], name="site"))


def integrated(sites: pd.DataFrame) -> pd.DataFrame:
    """integrated_hq and deviation, of the sites that have every line."""
    lines = [line for line in LINES if f"{line}_hq" in sites]
    hq = sites[[f"{line}_hq" for line in lines]].set_axis(lines, axis=1).dropna()
    flat = [line for line in lines if len(lines) > 1 and len(hq) > 1 and np.ptp(hq[line]) < 1e-9]
    if names := listed(flat):
        warn(
            tr(
                f"The HQ of {names} is the same at all sites. Such a line counts as 0 if its HQ is 0, "
                "and is otherwise left out of the integrated index.",
                f"{names} 的风险指数在各点位相同：为 0 时按 0 计，否则不参与综合指数。",
            )
        )
    hq = hq.drop(columns=[line for line in flat if hq[line].any()])
    if min(hq.shape) < 2:
        note(
            tr(
                "There is no integrated index: it needs two lines of evidence at two sites.",
                "没有综合指数：至少需要 2 个点位同时具备 2 条证据链。",
            )
        )
        return pd.DataFrame(np.nan, sites.index, ["integrated_hq", "deviation"])
    if left := len(sites) - len(hq):
        note(
            tr(
                f"{left} sites lack a line of evidence, and have no integrated index.",
                f"{left} 个点位证据链不全，没有综合指数。",
            )
        )
    index, deviation = integrate(hq, pd.DataFrame({line: sites.loc[hq.index, f"{line}_weight"] for line in hq}))
    return pd.DataFrame({"integrated_hq": index, "deviation": deviation}, sites.index)


def judged(sites: pd.DataFrame) -> pd.DataFrame:
    """With table 3's verdict, which is blank without an index or a land use."""

    def verdict(site: Any) -> str:
        if np.isnan(site.integrated_hq) or not site.land_use:
            return ""
        cases = {"protected": site.protected_target, "strict": site.special_requirement, "sealed": site.sealed}
        return (
            "acceptable"
            if is_acceptable(site.integrated_hq, site.deviation, site.land_use, **cases)
            else "unacceptable"
        )

    sites = sites.assign(verdict=[verdict(site) for site in sites.itertuples()])
    sites["verdict_class"] = sites["verdict"].map({"acceptable": 1.0, "unacceptable": 2.0}).astype(float)
    worst = sites[[f"{line}_class" for line in LINES if f"{line}_class" in sites]].max(axis=1) - 1
    if names := listed(sites.index[sites["integrated_hq"].notna() & (sites["verdict"] == "")]):
        warn(
            tr(
                f"{names} have no land use, and so no verdict. Set [ecology] land_use.",
                f"{names} 未注明用地类型，没有评估结论。请设置 [ecology] land_use。",
            )
        )
    if names := listed(sites.index[sites["deviation"].round(10) >= HIGH_DEVIATION]):
        warn(
            tr(
                f"The lines disagree at {names} (D ≥ 0.4). More data would settle it.",
                f"{names} 的证据链不一致（D ≥ 0.4），宜补充数据后再评估。",
            )
        )
    at_odds = ((sites["verdict"] == "acceptable") & (worst >= SEVERE)) | (
        (sites["verdict"] == "unacceptable") & (worst <= 1)
    )
    if names := listed(sites.index[at_odds]):
        warn(
            tr(
                f"The verdict at {names} is at odds with the levels of the lines. "
                "The index only compares sites with each other, so read both.",
                f"{names} 的评估结论与各证据链的等级不符。综合指数只反映点位间的相对高低，请结合等级判断。",
            )
        )
    return sites


def bioassays(sites: pd.DataFrame) -> pd.DataFrame:
    chosen = [site for _, own in sites.groupby("chemical_class") for site in choose_bioassays(own["chemical_hq"])]
    return sites.loc[chosen, ["chemical_level", "chemical_hq"]].reset_index()


def tiers(sites: pd.DataFrame, pollutants: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each tier that has data."""
    rows = []
    if pollutants is not None:
        over = listed(pollutants["pollutant"][pollutants["over_background_share"] > 0], 30)
        advice = (
            tr(f"Go on to T1: above background are {over}.", f"进入 T1：{over} 超过背景值。")
            if over
            else tr("Stop: nothing is above its background.", "终止：未超过背景值。")
        )
        rows.append(("T0", "", int(bool(over)), advice))
    for number, line in enumerate(LINES, 1):
        if f"{line}_class" not in sites:
            continue
        worst = int(sites[f"{line}_class"].max()) - 1
        goes_on, onward, stop = {
            1: (
                worst > 0,
                tr("Go on to T2, with the samples listed for bioassay.", "进入 T2，供试样品见生物测试清单。"),
                tr("Stop: no site has a chemical risk.", "终止：各点位均无化学风险。"),
            ),
            2: (True, tr("Go on to T3, with the same samples.", "进入 T3，采用相同的样品。"), ""),
            3: (
                worst >= SEVERE,
                tr("Go on to T4: some effects are severe.", "进入 T4：存在严重及以上风险。"),
                tr("Stop: no effect is severe.", "终止：没有严重及以上风险。"),
            ),
            4: (False, "", tr("This is the last tier.", "各阶段评估已完成。")),
        }[number]
        rows.append((f"T{number}", LEVELS[worst], int(goes_on), onward if goes_on else stop))
    return pd.DataFrame(
        rows or [("T0", "", 1, tr("Sample as designed, then add [chemical].", "按布点方案采样后补充 [chemical]。"))],
        columns=["tier", "worst_level", "go_on", "next_step"],
    )
