import pandas as pd
import pytest

from soilgrid import InputError
from soilgrid.inputs.weather.daily import WeatherSource, load_weather

HOURS = pd.date_range("2020-06-01", periods=16, freq="3h").strftime("%Y-%m-%d %H:%M")


def read(tmp_path, header, rows):
    (tmp_path / "w.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return load_weather(WeatherSource(path=tmp_path / "w.csv"), 40)


@pytest.mark.parametrize(("unit", "cm"), [("mm", 4.8), ("mm/d", 0.6)])
@pytest.mark.parametrize("name", ["datetime", "time", "观测时间", "stamp"])
def test_amounts_add_up_into_days_and_rates_do_not(tmp_path, name, unit, cm):
    weather = read(tmp_path, f"{name},rain ({unit}),pet (mm)", [f"{hour},6,0.5" for hour in HOURS])
    assert weather.to_numpy().ravel() == pytest.approx([cm, 0.4] * 2)


def test_blank_hours_are_not_dry_hours(tmp_path):
    with pytest.raises(InputError, match="2 of 2 days have no data"):
        read(tmp_path, "date,rain (mm),pet (mm)", [f"{hour},{'6' * (row % 2)},0.5" for row, hour in enumerate(HOURS)])


def test_months_are_not_days(tmp_path):
    with pytest.raises(InputError, match="no days"):
        read(tmp_path, "year,month,rain (mm),pet (mm)", [f"2020,{month},60,20" for month in range(1, 13)])


def test_two_readings_give_a_mean_but_no_range(tmp_path):
    header = "date,rain (mm),temperature"
    twice = read(tmp_path, header, ["2020-06-01 08:00,0,20", "2020-06-01 20:00,0,22"])
    assert twice["evaporation"].item() == pytest.approx(
        read(tmp_path, header, ["2020-06-01,0,21"])["evaporation"].item()
    )
