import pytest

import soilgrid
from soilgrid.messages import recording
from soilgrid.standards.land_cover import Legend


def covers(name, codes, **classes):
    with recording() as journal:
        return list(Legend.build(name, classes).classify(codes).values()), " ".join(journal.warnings)


def test_the_surveys_towns_and_orchards():
    assert covers("Third_survey", ["201", "0201", "203A", "1208"]) == (["built", "orchard", "built", "grass"], "")
    found, warned = covers("Third_survey", [101, 201.0, 205])
    assert found == ["paddy", "orchard", "built"] and "classes = { built = [201] }" in warned
    assert covers("Third_survey", [101, 201], built=[201]) == (["paddy", "built"], "")


def test_the_2023_legend():
    found = covers("land_sea_2023", ["0101", "0303", "1701", "1101", "070102", 901, 100103])
    assert found == (["paddy", "shrub", "water", "built", "built", "built", "built"], "")


def test_survey_codes_do_not_pass_for_the_2023_legend():
    assert "1101 is other land" in covers("land_sea_2023", ["0101", "1101"])[1]
    with pytest.raises(soilgrid.InputError, match="0307 is not in land_sea_2023"):
        covers("land_sea_2023", ["0307"])
