"""The single results that a mean must not hide, as warnings name them."""

from typing import Any

import pandas as pd

from soilgrid.messages import figure_text, tr
from soilgrid.models.evidence import EFFECT_LINES


def evidence_label(result: Any) -> str:
    """Of a row of the evidence table."""
    forms = {"available": "DTPA-", "bioaccumulation": tr("tissue ")}
    return forms.get(result.group, "") + result.evidence


def change_text(result: Any) -> str:
    if result.control == 0:
        return tr("{rtr:.0%} dead", rtr=result.rtr)
    if result.line in EFFECT_LINES and result.rtr > 2:  # a mortality of "5 → 95" says more than "+1800%"
        return f"{figure_text(result.control, 3)} → {figure_text(result.mean, 3)}"
    if result.line in EFFECT_LINES:
        return f"{(result.mean - result.control) / abs(result.control):+.0%}"
    times = result.mean / result.control
    return f"×{times:.0f}" if times >= 10 else f"×{times:.1f}"


def worst_first(evidence: pd.DataFrame) -> pd.DataFrame:
    """The severe results, effects before exposure. A loss comes before any rise, which has no ceiling."""
    severe = evidence[evidence["severe"] == 1]
    is_effect = severe["line"].isin(EFFECT_LINES)
    is_loss = is_effect & ((severe["mean"] < severe["control"]) | (severe["control"] == 0))
    times = severe["mean"] / severe["control"]
    ranked = severe.assign(is_effect=is_effect, is_loss=is_loss, size=severe["rtr"].where(is_effect, times))
    return ranked.sort_values(["is_effect", "is_loss", "size"], ascending=False, kind="stable")


def severe_by_site(evidence: pd.DataFrame) -> dict[str, str]:
    """Such as "survival -100%, Cd ×20"."""
    named: dict[str, list[str]] = {}
    for result in worst_first(evidence).itertuples():
        named.setdefault(str(result.site), []).append(f"{evidence_label(result)} {change_text(result)}")
    return {site: ", ".join(results) for site, results in named.items()}
