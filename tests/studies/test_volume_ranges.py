"""Edges of a capacity study's totals that the worked site does not meet."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from builders import GK, at

import soilgrid
from soilgrid.geostats.verification import ExceedanceCheck
from soilgrid.studies.capacity.compute.infill import doubts_of
from soilgrid.studies.capacity.compute.volumes import _widen_to_thiessen
from soilgrid.studies.shared.compute.estimates import Chances, Estimate


def test_only_the_totals_range_is_widened_to_hold_the_thiessen_volume():
    ends = ("p05", 200), ("p95", 700)
    ranges = {f"{ground}_m3_{end}": [30, m3] for ground in ("volume", "excluded", "all") for end, m3 in ends}
    rows = pd.DataFrame(ranges | {"thiessen_m3": 900, "excluded_thiessen_m3": 150, "all_thiessen_m3": 400})
    _widen_to_thiessen(rows)
    assert rows[list(ranges)].to_numpy().tolist() == [[30] * 6, [200, 900, 150, 700, 200, 700]]


def test_soil_exactly_at_the_standard_is_not_over_it(town):
    town.sections = {"study": town.sections["study"] | {"kind": "capacity"}}
    town.use("soil", bulk_density=1.5).use("capacity", land_class=1, simulations=0)
    town.use("capacity", risk_coefficient=0.25, buffer_coefficient=0.5)
    town.use("pollutant.Cd", concentration=town.raster("cd", [[20, 20, 21], [3, 3, 47], [3, 3, 48]]))
    town.use("samples", path=town.table("samples", "x,y,Zn\n{},{},4\n{},{},7".format(*at(1, 1), *at(2, 2))), crs=GK)
    shares = soilgrid.run(town.study).tables["capacities"].query("pollutant == 'Cd'").set_index("scenario")
    # GB 36600 gives 20 and 47 mg/kg.
    assert (9 * shares["over_standard_share"][["general", "optimistic"]]).round(9).tolist() == [3, 1]


def test_doubt_about_a_pollutant_counts_as_far_as_the_other_is_under_its_target():
    def layer(*chances):
        estimate, by_cell = SimpleNamespace(has_chances=True, posterior="fitted"), np.array(chances)
        return SimpleNamespace(
            estimate=estimate, targets=["general"], chances={"general": SimpleNamespace(by_cell=by_cell)}
        )

    ground, stratum = SimpleNamespace(open_m2=np.array([30, 40])), SimpleNamespace(thickness_cm=50, has_depth=True)
    (_, first), (_, second) = doubts_of(ground, stratum, [layer(0.2, 0.5), layer(0.6, 1)], "general")
    assert first == pytest.approx([1500 * 0.2 * 0.8 * 0.4, 0])
    assert second == pytest.approx([1500 * 0.6 * 0.4 * 0.8, 0])


@pytest.mark.parametrize(("factor", "screening_at"), [(0.25, 200), (0.6, 400), (3, 400)])
def test_a_correction_never_makes_a_higher_limit_likelier_to_be_passed(factor, screening_at):
    forecast = SimpleNamespace(exceedance=lambda mg_kg: np.exp(-mg_kg / 500))
    estimate, limits = Estimate("Pb", [0, 1], np.ones(2), forecast=forecast), {"screening": 400, "intervention": 800}
    chances = {
        "screening": Chances(np.array([np.exp(-0.8), np.nan]), ExceedanceCheck(30, 3, 2.5)),
        "intervention": Chances(np.full(2, np.exp(-1.6 * factor)), ExceedanceCheck(30, 3, 0.1, factor)),
    }
    ordered = estimate.in_order(limits, chances)
    assert ordered["screening"].by_cell == pytest.approx([np.exp(-screening_at / 500), np.nan], nan_ok=True)
    assert ordered["screening"].limit_factor == screening_at / 400
    assert ordered["intervention"] is chances["intervention"]
