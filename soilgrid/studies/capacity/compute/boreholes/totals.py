"""What changes in a study's other results when its samples are boreholes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from soilgrid.studies.capacity.compute.treatment import Treatment
from soilgrid.studies.capacity.inputs import Boreholes
from soilgrid.studies.shared.compute.compliance import Compliance


def over_whole_fields(headline: pd.DataFrame, treatments: Sequence[Treatment], scenario: str) -> pd.DataFrame:
    """In three dimensions a field runs through all layers, so its volumes are added before percentiles are taken."""
    simulated = [treatment.simulated_m3 for treatment in treatments if treatment.simulated_m3]
    if not simulated or headline["volume_m3_p05"].isna().any():
        return headline
    totals_m3 = [np.sum([volumes[ground] for volumes in simulated], axis=0) for ground in headline["ground"]]
    low, middle, high = np.percentile(totals_m3, [5, 50, 95], axis=1)
    checks = [check for treatment in treatments for check in treatment.exceedance_checks]
    if any(check["scenario"] == scenario and not check["agrees"] for check in checks):
        low, high = np.fmin(low, headline["thiessen_m3"]), np.fmax(high, headline["thiessen_m3"])
    return headline.assign(volume_m3=middle, volume_m3_p05=low, volume_m3_p95=high)


def with_each_sample_once(compliance: Compliance, boreholes: Boreholes) -> Compliance:
    """At its own depths, though it was judged in every layer that it reaches."""
    samples = compliance.samples.sort_values("standard_class", kind="stable")
    samples = samples.drop_duplicates(["row", "pollutant"], keep="last").sort_index()
    rows = samples["row"].to_numpy(int)
    return replace(
        compliance, samples=samples.assign(top_cm=boreholes.top_cm[rows], bottom_cm=boreholes.bottom_cm[rows])
    )
