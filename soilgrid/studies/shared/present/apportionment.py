"""The charts of a source apportionment."""

from functools import partial

from soilgrid.messages import Words
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import charts
from soilgrid.studies.shared.compute.apportionment import Apportioned


def source_charts(apportioned: Apportioned) -> dict[str, Chart]:
    shares, tables, bounds = apportioned.fit.shares, apportioned.tables, None
    if "intervals" in tables:
        bounds = tables["intervals"][["share_p05", "share_p95"]].to_numpy().T.reshape(2, *shares.shape)
    profiles = partial(charts.source_profiles, shares, bounds, tables["species"]["pollutant"].tolist())
    return {
        "source_profiles": Chart(Words("Each factor's share of each pollutant"), profiles),
        "source_fit": Chart(Words("Fit by number of factors"), partial(charts.source_fit, tables["fit"], len(shares))),
    }
