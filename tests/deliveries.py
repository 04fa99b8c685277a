"""One set of synthetic results, written as different laboratories would deliver it."""

import numpy as np
import openpyxl
import pandas as pd
from builders import SOUTH, WEST

# soilgrid's name, an American laboratory's, a Chinese one's, the CAS number, and the unit's share of mg/kg.
ANALYTES = [
    ("As", "ARSENIC, TOTAL", "砷", "7440382", 1),
    ("Cd", "CADMIUM, TOTAL", "镉", "7440439", 1),
    ("Cr(VI)", "CHROMIUM, HEXAVALENT", "六价铬", "18540299", 1),
    ("benzene", "BENZENE", "苯", "71432", 1000),
    ("trichloroethylene", "TRICHLOROETHENE (TCE)", "三氯乙烯", "79016", 1000),
]
UNITS = {1: "mg/kg", 1000: "μg/kg"}


def results(seed, boreholes=5):
    """As `soilgrid samples` should write them, with each analyte's limit and its value as reported."""
    random, rows = np.random.default_rng(seed), []
    limits = np.round(random.uniform(0.3, 1.5, len(ANALYTES)), 1)
    for hole in range(1, boreholes + 1):
        x, y = np.round(random.uniform(100, 2900, 2), 1) + np.array([WEST, SOUTH])
        for number, (top, bottom) in enumerate([(0, 50), (50, 150)], 1):
            for (name, *_, per), limit in zip(ANALYTES, limits, strict=True):
                value = float(f"{np.exp(random.normal(0.5, 2)):.3g}")
                is_found = value >= limit
                row = {"sample": f"B{hole:02d}-{number}", "x": x, "y": y, "top_cm": top, "bottom_cm": bottom}
                row |= {"pollutant": name, "mg_kg": (value if is_found else limit / 2) / per, "detected": is_found}
                rows.append(row | {"limit_mg_kg": np.nan if is_found else limit / per, "value": value, "limit": limit})
    return pd.DataFrame(rows)


def _each(table):
    spelt = {name: rest for name, *rest in ANALYTES}
    return ((row, *spelt[row.pollutant]) for row in table.itertuples())


def _depth(row):
    return f"{row.top_cm / 100:g}-{row.bottom_cm / 100:g}"


def boreholes(table, folder):
    places = table.assign(钻孔编号=table["sample"].str[:3]).drop_duplicates("钻孔编号")
    places.assign(孔深=6)[["钻孔编号", "x", "y", "孔深"]].to_excel(folder / "points.xlsx", index=False)
    return folder / "points.xlsx"


def wide(table, folder):
    """Flags and limits stand in columns of their own, and blanks and water among the samples."""
    rows = {}
    for row, _, _, _, per in _each(table):
        own = rows.setdefault(
            row.sample, {"id": row.sample, "type": "soil", "x": row.x, "y": row.y, "depth (m)": _depth(row)}
        )
        own[f"{row.pollutant} ({UNITS[per]})"] = row.value if row.detected else ""
        own |= {f"{row.pollutant}_flag": "" if row.detected else "U", f"{row.pollutant} RL": row.limit}
    first = next(iter(rows.values()))
    extra = [first | {"id": "W1", "type": "groundwater"}, first | {"id": "Trip blank", "x": "", "y": ""}]
    pd.DataFrame([*extra, *rows.values()]).to_csv(folder / "wide.csv", index=False)
    return [folder / "wide.csv"], None


def equis(table, folder):
    """Two deliveries, metals and organics, with spikes, surrogates, a rejected rerun and a rinse blank."""
    rows = []
    for row, english, _, cas, per in _each(table):
        own = {"sys_sample_code": row.sample, "sys_loc_code": row.sample[:3], "sample_type_code": "N"}
        own |= {"sample_matrix_code": "SO", "start_depth": row.top_cm, "end_depth": row.bottom_cm, "depth_unit": "cm"}
        own |= {"cas_rn": cas, "chemical_name": english, "result_value": row.value if row.detected else ""}
        own |= {"result_unit": UNITS[per].upper().replace("Μ", "U"), "result_type_code": "TRG", "lab_qualifiers": ""}
        own |= {"detect_flag": "Y" if row.detected else "N", "reporting_detection_limit": row.limit}
        high = {"result_value": 777, "detect_flag": "Y"}
        others = [{"sample_type_code": "MS"}, {"result_type_code": "SUR"}, {"lab_qualifiers": "R"}]
        others += [{"sys_sample_code": "EQ-1", "sample_matrix_code": "", "result_unit": "ug/l"}]
        rows += [own | high | others[len(rows) // 2 % 4], own]
    frame = pd.DataFrame(rows)
    is_metal = frame["cas_rn"].str.len() > 5
    frame[is_metal].to_csv(folder / "metals.txt", sep="\t", index=False)
    frame[~is_metal].to_excel(folder / "organics.xlsx", index=False)
    return [folder / "metals.txt", folder / "organics.xlsx"], boreholes(table, folder)


def chinese_long(table, folder):
    rows = []
    for row, _, chinese, _, per in _each(table):
        own = {"序号": len(rows) + 1, "样品编号": row.sample, "样品类型": "土壤", "X": row.x, "Y": row.y}
        own |= {"采样深度(m)": _depth(row), "检测项目": chinese, "检测结果": row.value if row.detected else "未检出"}
        own |= {"单位": UNITS[per], "检出限": row.limit}
        rows += [own, own | {"样品类型": "实验室平行", "检测结果": 777}]
    (folder / "结果.csv").write_bytes(("土壤检测结果表\n" + pd.DataFrame(rows).to_csv(index=False)).encode("gb18030"))
    return [folder / "结果.csv"], None


def report(table, folder):
    """Four samples to a block, two blocks to a sheet, with merged boreholes, group headings and a sheet of water."""
    book, samples = openpyxl.Workbook(), table.drop_duplicates("sample")
    book.active.title = "封面"
    book.active.append(["检测报告"])
    for start in range(0, len(samples), 4):
        sheet = book.create_sheet(f"结果{start // 8 + 1}") if start % 8 == 0 else book.worksheets[-1]
        block = list(samples[start : start + 4].itertuples())
        sheet.append(["土壤检测结果"])
        sheet.append(["点位名称", "", "", *(row.sample[:3] if row.top_cm == 0 else None for row in block)])
        for col in range(4, 4 + len(block), 2):
            sheet.merge_cells(start_row=sheet.max_row, end_row=sheet.max_row, start_column=col, end_column=col + 1)
        sheet.append(["样品编号", "", "", *(row.sample for row in block), "全程序空白"])
        sheet.append(["采样深度（m）", "", "", *map(_depth, block), "/"])
        sheet.append(["检测项目", "单位", "检出限", *["检测结果"] * (len(block) + 1), "筛选值"])
        for name, _, chinese, _, per in ANALYTES:
            if name in ("As", "benzene"):
                sheet.append(["重金属" if name == "As" else "挥发性有机物"])
            own = table[table["pollutant"] == name][start : start + 4]
            sheet.append(
                [chinese, UNITS[per], own["limit"].iloc[0], *own["value"].where(own["detected"], "ND"), "ND", 60]
            )
        sheet.append(["备注：ND 表示未检出。"])
    water = book.create_sheet("表3")
    for row in (["地下水检测结果"], ["检测项目", "单位", "B01-1"], ["砷", "μg/L", 777], ["镉", "μg/L", 777]):
        water.append(row)
    book.save(folder / "报告.xlsx")
    return [folder / "报告.xlsx"], boreholes(table, folder)


def rounds(table, folder):
    """Two wide files that differ in language, units and order."""
    shown = table.assign(cell=table["value"].astype(str).where(table["detected"], "<" + table["limit"].astype(str)))
    rows = {}
    for row, english, chinese, _, per in _each(shown):
        if row.sample < "B03":
            place = {"Sample ID": row.sample, "easting": row.x, "northing": row.y, "depth (m)": _depth(row)}
            rows.setdefault(row.sample, place)[
                f"{english.replace(' (TCE)', '').replace('ETHENE', 'ETHYLENE')} ({UNITS[per]})"
            ] = row.cell
        else:
            place = {"深度(cm)": f"{row.top_cm}~{row.bottom_cm}", "样品编号": row.sample, "Y": row.y, "X": row.x}
            text = f"{row.value / per * 1e3:.6g}" if row.detected else f"{row.limit / per * 1e3:.6g}L"
            rows.setdefault(row.sample, place)[f"{chinese}(ng/g)"] = text
    for name, is_first in (("first", True), ("second", False)):
        pd.DataFrame(own for sample, own in rows.items() if (sample < "B03") == is_first).to_csv(
            folder / f"{name}.csv", index=False
        )
    return [folder / "first.csv", folder / "second.csv"], None


LAYOUTS = (wide, equis, chinese_long, report, rounds)
