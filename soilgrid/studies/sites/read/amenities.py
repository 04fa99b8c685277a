"""What the benefits of a park rest on: a questionnaire of visitors, and its ecosystems."""

import re

import numpy as np
import pandas as pd

from soilgrid.inputs.rasters.fields import MM, YEARLY_WATER, Quantity
from soilgrid.inputs.tables.columns import CNY, HOURS, PLAIN, Columns
from soilgrid.inputs.tables.files import load_table
from soilgrid.messages import Bilingual, Topic, about, listed, note, problem, regarding, tr, warn
from soilgrid.models import benefits
from soilgrid.standards.pollutants import name_key
from soilgrid.standards.tables import table
from soilgrid.studies.shared.read.reader import InputReader, features
from soilgrid.studies.sites.inputs import Correction, Ecosystems, Questionnaire
from soilgrid.studies.sites.read.parcels import SEPARATORS, ParcelSheet, filled
from soilgrid.studies.sites.schema import Ecosystem, Recreation

NDVI = Quantity({"1": 1, "0.0001": 1e-4}, -1, 1)
ANSWERS = {
    "spending_cny": (("园内花费",), CNY),
    "one_way_fare_cny": (("单程交通费",), CNY),
    "one_way_km": (("单程自驾里程",), {"km": 1}),
    "one_way_hours": (("单程时间",), HOURS),
    "visit_hours": (("游玩时间",), HOURS),
    "monthly_income_cny": (("月收入",), CNY),
    "most_cny": (("最高愿付",), CNY),
    "visits": (("近半年游览次数", "游览次数"), PLAIN),
}


@regarding(Topic.BENEFITS)
def read_questionnaire(source: Recreation) -> Questionnaire:
    sheet = load_table(source)
    columns = Columns(sheet, {name: usual for name, (usual, _) in ANSWERS.items()}, source.columns)
    for name in ("visits", "one_way_hours", "visit_hours", "monthly_income_cny", "spending_cny"):
        columns.need(name)
    if not columns.find("one_way_km"):
        columns.need("one_way_fare_cny")
    answers = {name: columns.numbers(name, units) for name, (_, units) in ANSWERS.items()}
    visits, most_cny = answers.pop("visits"), answers.pop("most_cny")
    sheet.refuse(visits < 1, columns.find("visits") or "", tr("must count this visit too."))
    for name in ("one_way_fare_cny", "one_way_km"):  # a visitor rides, drives or walks
        answers[name] = np.nan_to_num(answers[name])
        if not columns.find(name):
            warn(
                about(
                    source,
                    "there is no column {name}, so that cost is 0. Name it under columns, or add one of zeros.",
                    name=name,
                )
            )
    terms = {"cost_cny": benefits.travel_cost(**answers), "monthly_income_cny": answers["monthly_income_cny"]}
    terms |= {name: sheet.numbers(sheet.column(name, "covariates")) for name in source.covariates}
    return Questionnaire(str(source), visits, most_cny, pd.DataFrame(terms))


@regarding(Topic.BENEFITS)
def read_ecosystems(keys: Ecosystem, sheet: ParcelSheet, reader: InputReader) -> Ecosystems:
    unit_value_cny_m2 = _unit_value_cny_m2(keys)
    corrections = _read_corrections(keys, sheet, reader)
    outlines, equivalents = features(sheet.columns.table).geometry, _read_equivalents(keys, sheet.columns)
    return Ecosystems(unit_value_cny_m2, sheet.plans["row"].to_numpy(), outlines, equivalents, corrections)


def _unit_value_cny_m2(keys: Ecosystem) -> float:
    if keys.unit_value_cny_m2 and not keys.crops:
        return keys.unit_value_cny_m2
    if keys.crops and not keys.unit_value_cny_m2:
        crops = pd.DataFrame(map(dict, keys.crops), dtype=float)
        if crops["profit_cny_m2"].notna().all():
            value = benefits.unit_value_from_profit(crops["sown"], crops["profit_cny_m2"])
        else:
            value = benefits.unit_value_from_yield(crops["sown"], crops["price_cny_t"], crops["yield_t_ha"])
        if value > 0:
            return value
    raise problem(
        "[ecosystem]",
        "give either unit_value_cny_m2, or crops that all have a profit (above 0 on the whole) or all a price "
        "and a yield.",
    )


def _read_corrections(keys: Ecosystem, sheet: ParcelSheet, reader: InputReader) -> dict[str, Correction]:
    columns = sheet.columns
    fields = {
        "ndvi": reader.field(keys.ndvi, NDVI, "[ecosystem] ndvi"),
        "rain_mm": reader.field(keys.rain_mm, YEARLY_WATER, "[ecosystem] rain_mm"),
    }
    given = {"ndvi": columns.numbers("ndvi"), "rain_mm": columns.numbers("rain_mm", MM)}
    fault = tr("is above 1. Divide a scaled NDVI by 10,000.")
    columns.table.refuse(given["ndvi"] > NDVI.high, columns.find("ndvi") or "", fault)
    corrections = {}
    for name, national_mean in (("ndvi", keys.national_ndvi), ("rain_mm", keys.national_rain_mm)):
        if getattr(keys, name) is not None or np.isfinite(given[name]).any():
            reader.require(national_mean, f"[ecosystem] national_{name}", name)
        elif national_mean:
            reader.require(None, f"[ecosystem] {name}", f"national_{name}")
        else:
            note(tr("Ecosystem services are not corrected for {name}.", name=name))
        corrections[name] = Correction(filled(given[name], sheet.parcel_of_row), fields[name], national_mean)
    return corrections


def _read_equivalents(keys: Ecosystem, columns: Columns) -> np.ndarray:
    rows = table("ecosystem_services", "ecosystem")
    known = {
        name_key(word): row.iloc[1:].to_numpy(float)
        for name, row in rows.iterrows()
        for word in (name, row["name_zh"], row["name_zh"] + "林")
    }
    known |= {name_key(name): np.array(values) for name, values in keys.types.items()}
    texts = columns.texts("ecosystem")
    mixes = {text: _mix(text, known) for text in set(texts)}
    names = listed([*(Bilingual(name, chinese) for name, chinese in rows["name_zh"].items()), *keys.types], 30)
    columns.table.refuse(
        np.array([mixes[text] is None for text in texts]),
        columns.find("ecosystem") or "",
        tr(
            'is not a known ecosystem, or a mix within 100% such as "shrub 60%; wetland 20%". '
            "Use {names}, or add it to [ecosystem] types.",
            names=names,
        ),
    )
    return np.array([mixes[text] for text in texts])


def _mix(text: str, known: dict[str, np.ndarray]) -> np.ndarray | None:
    """The equivalents of one type, or of several with their shares of the parcel. None if they cannot be read."""
    if not text:
        return np.full(7, np.nan)
    total, shares = np.zeros(7), 0.0
    for part in re.split(SEPARATORS, text):
        match = re.fullmatch(r"(.+?)[\s:=]*(?:(\d+(?:\.\d+)?)\s*(%)?)?", part)
        if not match or name_key(match[1]) not in known:
            return None
        share = float(match[2] or 1) / (100 if match[3] else 1)
        total, shares = total + share * known[name_key(match[1])], shares + share
    return total if shares <= 1.001 else None
