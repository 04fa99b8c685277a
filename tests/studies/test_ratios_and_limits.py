from types import SimpleNamespace

import pandas as pd
import pytest

from soilgrid.models.indices import HAKANSON_RI_LIMITS
from soilgrid.studies.ecology.compute.screening import _ratios


def test_the_limits_of_the_risk_index_are_hakansons():
    assert HAKANSON_RI_LIMITS == (150, 300, 600)


def test_against_a_control_of_zero_a_site_without_effect_has_the_controls_ratio():
    scored = pd.DataFrame({"site": ["A", "B"], "evidence": "dead", "mean": [0, 35], "control": 0.0, "rtr": [0, 0.35]})
    means = pd.DataFrame({"dead": [0.0, 0, 35]}, ["CK", "A", "B"])
    ratios = _ratios(SimpleNamespace(scored=scored, means=means, controls=["CK"], references={}))
    assert ratios["dead"].to_dict() == pytest.approx({"CK": 1, "A": 1, "B": 1.35})
