"""HYDRUS-1D projects that the tests write, in any units."""

from dataclasses import astuple

import numpy as np
import pytest

from soilgrid.inputs.programs.hydrus.project import load_hydrus
from soilgrid.messages import InputError
from soilgrid.tools.leach import leach_file

PER_CM = {"mm": 10, "cm": 1, "m": 0.01}
PER_DAY = {"sec": 86400, "min": 1440, "hours": 24, "days": 1, "years": 1 / 365}
UNITS = [("cm", "days"), ("mm", "hours"), ("m", "years"), ("m", "sec"), ("mm", "min")]
MAIN = "t t f {roots} f f f f {weather} t f"
CONSTANT_FLUX = {"lWat": MAIN.format(roots="f", weather="f"), "TopInf": "f f -1 f"}
WATER_TABLE = {"BotInf": "f f f f 1 f 0"}


def write_project(folder, length="cm", time="days", *, head_cm=lambda depth: -50, initial=0.6, **changes):
    """40 cm of loam for 20 days. `changes` replace the line under a label, or a node's line."""
    cm, day = PER_CM[length], PER_DAY[time]
    speed = cm / day
    lines = {
        "Heading": "Model of three layers",
        "LUnit TUnit MUnit": f"{length}\n{time}\nmg",
        "lWat": MAIN.format(roots="t", weather="t"),
        "lSnow": "f f f f f t f f f f",
        "NMat": "1 1 1",
        "TopInf": "t f -1 f",
        "BotInf": "f f t f -1 f 0",
        "rTop": f"{-0.7 * speed} 0 0",
        "hTab1": f"{1e-6 * cm} {1e4 * cm}",
        "Model": "0 0",
        "thr": f"0.07 0.42 {0.03 / cm} 1.6 {25 * speed} 0.4",
        "tInit": f"{2 * day} {22 * day}",
        "Epsi": "0.5 f f f 0 0 1 2 1 t 0 f 16",
        "iNonEqul": "0 f f f f f t f f f f",
        "Bulk.d.": f"{1.3 / cm**3} {4 * cm} 1 0",
        "DifW": f"{1.7 * cm * speed} 0",
        "Ks": f"{2.5 * cm**3} 0 1 0 {0.02 / day} {0.02 / day} 0 0 0 0 0 0 0 0",
        "kTopSolute": "-1 3 0 0",
        "tPulse": f"{7.1 * day}",
        "iMoSink": "0 0 0.8",
        "P0": f"{-12 * cm} {-300 * cm} {-900 * cm} {-7000 * cm} {0.6 * speed} {0.15 * speed}",
        "POptm": f"{-22 * cm}",
        "Solute Reduction": "f",
    }
    weather = {
        "MaxAL": "2",
        "DailyVar": "f f f f f f f f f f",
        "hCritS": "0",
        "tAtm": f"{7 * day} {0.9 * speed} {0.1 * speed} {0.2 * speed} {12000 * cm} 0 0 0 0 0 0 3 0\n"
        f"{22 * day} {0.4 * speed} {0.05 * speed} {0.12 * speed} {12000 * cm} 0 0 0 0 0 0 0 0\nend",
    }
    folder.mkdir(exist_ok=True)
    for name, labelled in {"SELECTOR.IN": lines, "ATMOSPH.IN": weather}.items():
        text = "".join(f"{label}\n{changes.get(label, line)}\n" for label, line in labelled.items())
        (folder / name).write_text(f"Pcp_File_Version=4\n*** BLOCK\n{text}")
    nodes = [
        changes.get(
            f"node{node}", f"{node} {-depth * cm} {head_cm(depth) * cm} 1 1 {int(depth < 20)} 1 1 1 20 {initial}"
        )
        for node, depth in enumerate(range(0, 41, 2), 1)
    ]
    version = changes.get("version", "Pcp_File_Version=4\n")
    (folder / "PROFILE.DAT").write_text(
        version + "1\n1 0 1 1\n21 1 1 1 x h\n" + "\n".join(filter(None, nodes)) + "\n0\n"
    )
    return folder


@pytest.mark.parametrize(("length", "time"), UNITS)
def test_any_units_give_the_same_problem(tmp_path, length, time):
    project = load_hydrus(write_project(tmp_path, length, time))
    column, (solute,) = project.column, project.solutes
    assert astuple(column.soils[0])[:6] == pytest.approx((0.07, 0.42, 0.03, 1.6, 25, 0.4))
    assert column.soils[0].suctions_cm == pytest.approx((1e-6, 1e4))
    assert astuple(column.roots) == pytest.approx((-12, -22, -300, -900, -7000, 0.6, 0.15, 0.8))
    assert (column.depth_cm[-1], column.head_cm[3], column.driest_cm) == pytest.approx((40, -50, -12000))
    np.testing.assert_allclose(project.weather.as_array(), [[0.9, 0.1, 0.2, 5], [0.4, 0.05, 0.12, 15]])
    np.testing.assert_allclose(solute.kd_l_kg * solute.bulk_density, 2.5 * 1.3)
    np.testing.assert_allclose(solute.dispersivity_cm, 4)
    np.testing.assert_allclose([solute.decay_water_per_d, solute.decay_solid_per_d], 0.02)
    assert solute.diffusion_cm2_d == pytest.approx(1.7)


@pytest.mark.parametrize(("length", "time"), UNITS[:3])
def test_any_units_give_the_totals_by_hand(tmp_path, length, time):
    first, last = (row for _, row in leach_file(write_project(tmp_path, length, time)).daily.iloc[[0, -1]].iterrows())
    water = 0.07 + 0.35 * (1 + 1.5**1.6) ** -0.375
    assert first["storage_cm"] == pytest.approx(40 * water, rel=2e-3)  # the tabulated curve is a little wetter
    assert first["solute_in_column"] == pytest.approx(40 * 0.6 * (water + 1.3 * 2.5), rel=1e-3)
    assert last[["day", "rain_cm", "evaporation_cm", "transpiration_cm", "solute_input"]].tolist() == pytest.approx(
        [20, 4.5 + 6, 0.5 + 0.75, 1 + 1.8, 4.5 * 3]
    )


def test_a_pulse_lasts_exactly_as_long_as_it_says(tmp_path):
    daily = leach_file(write_project(tmp_path, "mm", "hours", **CONSTANT_FLUX)).daily
    assert daily["solute_input"].iloc[-1] == pytest.approx(0.7 * 3 * (7.1 - 2))


def test_what_hydrus_reads_loosely(tmp_path):
    loose = {"version": "", "P0": "12 300 900 7000 0.6 0.15", "MaxAL": "1", "node21": "21 -40 -50 1 1 5 1 1 1 20 0 0"}
    project = load_hydrus(write_project(tmp_path, **loose))
    assert astuple(project.column.roots)[:5] == (-12, -22, -300, -900, -7000)
    assert project.column.root_density.tolist() == [1] * 10 + [0] * 11
    assert project.weather.days.tolist() == [5, 15]


def test_omega_follows_the_solutes_of_the_profile_when_transport_is_off(tmp_path):
    assert load_hydrus(write_project(tmp_path, lWat="t f f t f f f f t t f")).column.roots.compensation == 0.8


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("lWDep", {"lWat": "t t f t f f t f t t f"}),
        ("TopInf = t with lVariabBC", {"lWat": MAIN.format(roots="t", weather="f")}),
        ("TopInf = f with lVariabBC", {"TopInf": "f f -1 f"}),
        ("switch 9 of the line lSnow", {"lSnow": "f f f f f f f f t f"}),
        ("CosAlpha", {"NMat": "1 1 0.5"}),
        ("KodTop", {"TopInf": "t f 1 f"}),
        ("SeepF", {"BotInf": "f f f t -1 f 0"}),
        ("KodBot", {"BotInf": "f f f f -1 f 0"}),
        ("Model = 3", {"Model": "3 0"}),
        ("InitCond", {"TopInf": "t f -1 t"}),
        ("hCritS", {"TopInf": "t t -1 f", "hCritS": "2"}),
        ("WLayer", {"TopInf": "t t -1 f", "head_cm": lambda depth: 3}),
        ("lLay", {"DailyVar": "f f t f f"}),
        ("before tMax", {"tInit": "2 23"}),
        ("tAtm", {"tAtm": "\n".join(f"{day} 1 0 0 9 0 0 0 0 0 0 0 0" for day in (9, 5, 22))}),
        ("nodes left out", {"node5": ""}),
        ("Axz", {"node5": "5 -8 -50 1 1 1 2 1 1 20 0"}),
        ("Mat outside", {"node5": "5 -8 -50 0 1 1 1 1 1 20 0"}),
        ("x that does not fall", {"node5": "5 -5 -50 1 1 1 1 1 1 20 0"}),
        ("POptm", {"POptm": "22"}),
        ("r2H", {"P0": "-12 -300 -900 -7000 0.1 0.1"}),
        ("cRootMax", {"iMoSink": "0 5 1"}),
        ("solute stress", {"Solute Reduction": "t"}),
        ("Frac", {"Bulk.d.": "1.3 4 0.6 0"}),
        ("Mobile WC", {"Bulk.d.": "1.3 4 1 0.04"}),
        ("DisperL", {"Bulk.d.": "1.3 0.9 1 0"}),
        ("iBacter", {"Epsi": "0.5 f f f 0 0 1 2 1 t 1 f 16"}),
        ("lFiltr", {"Epsi": "0.5 f f f 0 0 1 2 1 t 0 t 16"}),
        ("lTort", {"Epsi": "0.5 f f f 0 0 1 2 1 f 0 f 16"}),
        ("lInitM", {"iNonEqul": "0 f f t f f"}),
        ("switch 11", {"iNonEqul": "0 f f f f f f f f f t"}),
        ("Henry", {"Ks": "2 0 1 0.2 0 0 0 0 0 0 0 0 0 0"}),
        ("kTopSolute", {"kTopSolute": "1 3 0 0"}),
        ("kBotSolute", {"kTopSolute": "-1 3 1 2"}),
        ("rTop", CONSTANT_FLUX | {"rTop": "-40 0 0"}),
        ("rTop", CONSTANT_FLUX | {"rTop": "0.8 0 0"}),
        ("rises", CONSTANT_FLUX | WATER_TABLE | {"rTop": "0.1 0 0", "head_cm": lambda depth: depth - 40}),
    ],
)
def test_what_would_be_solved_differently_is_refused_by_name(tmp_path, name, changes):
    with pytest.raises(InputError, match=f"not supported: .*{name}") as refusal:
        leach_file(write_project(tmp_path, **changes))
    assert len(refusal.value.problems) == 1


@pytest.mark.parametrize(("flux", "initial"), [(-0.7, 0.6), (0.1, 0)])
def test_a_water_table_runs_unless_solute_would_rise_from_it(tmp_path, flux, initial):
    changes = CONSTANT_FLUX | WATER_TABLE | {"rTop": f"{flux} 0 0"}
    daily = leach_file(write_project(tmp_path, head_cm=lambda depth: depth - 40, initial=initial, **changes)).daily
    assert np.diff(daily["drainage_cm"])[-1] == pytest.approx(-flux * 20 / 365, rel=1e-3)  # steady by then


def test_the_cases_match_hydrus_or_are_refused(shared):
    cases = shared / "cases/plants"
    transpired_cm = leach_file(cases / "hydrus_roots_positive").daily["transpiration_cm"].iloc[-1]
    assert transpired_cm == pytest.approx(72.6, rel=0.01)
    for case, name in {"frac": "Frac", "immobile": "immobile", "salinisation": "rises from the water table"}.items():
        with pytest.raises(InputError, match=f"not supported: .*{name}"):
            leach_file(cases / f"hydrus_{case}")
