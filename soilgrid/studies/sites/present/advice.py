"""The four zones, and what to do with a parcel in each (zoning guideline 4.4.3)."""

from collections.abc import Mapping
from typing import Any

from soilgrid.messages import Words, tr

ZONES = (
    Words("High risk, high benefit"),
    Words("Low risk, high benefit"),
    Words("High risk, low benefit"),
    Words("Low risk, low benefit"),
)
FIRST = Words("Control and redevelop first")
ADVICE = (
    FIRST,
    FIRST,
    Words("Restrict development; remove the risk, and seek a use that pays better"),
    Words("Do not develop yet; monitor, and contain if need be"),
)
CONTROL_AT_A_LOSS = Words(
    "Restrict development; remove the risk although redevelopment will not pay for it, and seek funds or a cheaper way"
)
WAIT_AT_A_LOSS = Words("Do not develop yet, as it would lose money; monitor, and contain if need be")
ASSESS_FIRST = Words("Assess the risk before deciding: its 0 comes from the scaling, and does not mean safe")


def advice_for(parcel: Mapping[str, Any], *, is_swayed: bool) -> str:
    """The zone's advice, unless the parcel's own figures speak against it. Blank for a parcel without a zone.

    A parcel `is_swayed` if it would be in another zone but for one other parcel.
    """
    if not parcel["zone_class"] > 0:
        return ""
    zone_class = int(parcel["zone_class"])
    advice = str(ADVICE[zone_class - 1])
    if parcel["net_benefit_cny"] < 0:
        advice = str(CONTROL_AT_A_LOSS if zone_class == 3 else WAIT_AT_A_LOSS)
    # Control comes first at a high benefit whatever the risk. At a low one, the risk decides.
    if parcel["risk_zero_by_scaling"] and zone_class == 4:
        return str(ASSESS_FIRST)
    if parcel["net_benefit_cny"] < 0 and (parcel["missing"] or parcel["incomplete"]):
        advice += tr(". The loss rests on incomplete data")
    if is_swayed:
        advice += tr(". Provisional: one other parcel decides its zone")
    return advice
