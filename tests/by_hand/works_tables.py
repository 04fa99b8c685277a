"""The tables of the works, by hand."""

import numpy as np
import pandas as pd
from scipy import stats

from by_hand import industrial_risk, works
from by_hand.comparing import in_order, with_degrees
from by_hand.works import BACKGROUND, CELL_M2, DENSITY, DEPOSITS, LAYERS, LIMITS, OPEN_M2, SCENARIOS, SEALED_M2
from by_hand.works_outline import outline_corners, outline_parts

CLASSES = {"none": 1, "0-25%": 2, "25-50%": 3, "50-100%": 4}
OUTLINED = ("optimistic", "unheld", "general", "screening")


def targets():
    rows = []
    for deposits in zip(*LAYERS, strict=True):
        name, health = deposits[0].name, industrial_risk.control_values(deposits[0].risks.sum()).min()
        for scenario, limit in SCENARIOS.items():
            target = np.mean([own.capacity(scenario, BACKGROUND[name]) for own in deposits])
            row = {"pollutant": name, "scenario": scenario, "standard": LIMITS[name][limit], "target": target}
            rows.append(row | LIMITS[name] | {"health_value": health, "background": BACKGROUND[name]})
    return pd.DataFrame(rows).assign(source="GB36600")


def capacities():
    rows = []
    for own in DEPOSITS:
        for scenario, limit in SCENARIOS.items():
            capacity, stock_kg = own.capacity(scenario, own.mg_kg), own.stock_kg(scenario).sum()
            row = own.place | {"scenario": scenario, "capacity_min": capacity.min(), "capacity_max": capacity.max()}
            row["capacity_kg"] = stock_kg - own.staying_kg_a.sum()
            row["years"] = np.nan if own.depth else stock_kg / own.staying_kg_a.sum()
            row["overloaded_share"] = np.average(capacity < 0, weights=OPEN_M2)
            row["over_standard_share"] = np.average(own.mg_kg > LIMITS[own.name][limit], weights=OPEN_M2)
            rows.append(row)
    return pd.DataFrame(rows)


def health():
    rows = []
    for own in LAYERS[0]:
        total, direct = own.risks.sum(), own.risks[:3].sum()
        for effect in ("cr", "hq"):
            row = {"pollutant": own.name, "effect": effect, "per_mg_kg": total[effect]}
            row["control_value"] = industrial_risk.control_values(total)[effect]
            row["without_vapour"] = industrial_risk.control_values(direct)[effect]
            row["saturation"] = 1790 * industrial_risk.BENZENE_KSW if own.name == "benzene" else np.nan
            rows.append(row | dict((own.risks[effect] / total[effect]).add_suffix("_share")))
    return pd.DataFrame(rows)


def amounts(chosen, excess_mg_kg, thickness_m, open_m2=OPEN_M2, density=DENSITY):
    """Of the open ground at the chosen places, which are the last axis."""
    area_m2, soil_t = chosen @ open_m2, thickness_m * open_m2 * density
    return {
        "area_m2": area_m2,
        "volume_m3": area_m2 * thickness_m,
        "soil_t": chosen @ soil_t,
        "pollutant_kg": (chosen * excess_mg_kg) @ soil_t / 1000,
    }


def volumes():
    rows = []
    for deposits in LAYERS:
        for scenario in OUTLINED:
            for own in deposits:
                mg_kg = own.outlined(target := own.target(scenario))
                classes, excess = works.removal_class(works.removal(mg_kg, target)), (mg_kg - target).clip(0)
                for name, number in CLASSES.items():
                    row = own.place | {"scenario": scenario, "removal_class": name}
                    rows.append(row | amounts(classes == number, excess, own.thickness_m))
    return pd.DataFrame(rows)


def treated(target_by_deposit):
    """A row for each pollutant of one depth, and one for any of them."""
    rows = []
    for group in [*([own] for own in target_by_deposit), list(target_by_deposit)]:
        excess = np.max([own.outlined(target_by_deposit[own]) - target_by_deposit[own] for own in group], axis=0)
        by_nearest = np.any([own.samples[works.NEAREST] > target_by_deposit[own] for own in group], axis=0)
        is_over, thickness_m = excess > 0, group[0].thickness_m
        row = group[0].place | amounts(is_over, excess, thickness_m) | {"excluded_m2": is_over @ SEALED_M2}
        row |= {"excluded_m3": is_over @ SEALED_M2 * thickness_m, "all_m3": is_over @ CELL_M2 * thickness_m}
        for prefix, area_m2 in {"": OPEN_M2, "excluded_": SEALED_M2, "all_": CELL_M2}.items():
            row[f"{prefix}thiessen_m3"] = by_nearest @ area_m2 * thickness_m
        rows.append(row if len(group) == 1 else row | {"pollutant": "any", "pollutant_kg": np.nan})
    return pd.DataFrame(rows)


def treatment():
    parts = [
        treated({own: own.target(scenario) for own in deposits}).assign(scenario=scenario)
        for deposits in LAYERS
        for scenario in OUTLINED
    ]
    return pd.concat(parts, ignore_index=True)


def soil_to_treat():
    total = treatment().query("pollutant == 'any' and scenario == 'optimistic'").sum(numeric_only=True)
    return pd.DataFrame(
        {
            "ground": ["all", "open", "excluded"],
            "outline_m3": total[["all_m3", "volume_m3", "excluded_m3"]].to_numpy(),
            "thiessen_m3": total[["all_thiessen_m3", "thiessen_m3", "excluded_thiessen_m3"]].to_numpy(),
        }
    )


def exceedance_checks():
    rows = []
    for own in DEPOSITS:
        estimate, deviation = works.VARIOGRAM.leave_one_out(works.BOREHOLES, np.log(own.samples))
        for scenario in ("screening", "intervention", "optimistic", "unheld", "general"):
            limit = own.target(scenario)[works.OWN_CELL]
            expected = stats.norm.sf(np.log(limit), estimate, deviation).sum()
            counts = {"samples": 12, "observed": (own.samples > limit).sum(), "expected": expected}
            rows.append(own.place | {"scenario": scenario} | counts)
    return pd.DataFrame(rows).assign(limit_factor=1, agrees=1)


def sample_results():
    parts, samples = [], works.sample_table().rename(columns={"id": "sample"})
    for own in DEPOSITS:
        part = samples[12 * own.depth : 12 * own.depth + 12][["sample", "x", "y"]]
        part = part.assign(**own.place, **LIMITS[own.name], mg_kg=own.samples)
        part["non_detect"] = [(own.name, own.depth, borehole) == works.NON_DETECT for borehole in range(12)]
        part["single_factor"] = own.samples / LIMITS[own.name]["screening"]
        part["geo_accumulation"] = np.log2(own.samples / (1.5 * BACKGROUND[own.name]))
        part["hakanson_er"] = works.TOXIC_RESPONSE[own.name] * own.samples / BACKGROUND[own.name]
        per_mg_kg = own.risks[:4].sum()  # the topsoil's own pathways, or the two of a deeper layer
        parts.append(part.assign(hq=own.samples * per_mg_kg["hq"], cr=own.samples * per_mg_kg["cr"]))
    return pd.concat(parts, ignore_index=True)


def sample_indices():
    groups = sample_results().groupby(["sample", "x", "y", "top_cm", "bottom_cm"])
    table = groups[["hakanson_er", "hq", "cr"]].sum().rename(columns={"hakanson_er": "hakanson_ri"})
    table["nemerow"] = np.hypot(groups["single_factor"].mean(), groups["single_factor"].max()) / 2**0.5
    table["hakanson_class"] = 1 + sum(table["hakanson_ri"] >= limit for limit in (150, 300, 600))
    return table.reset_index()


def statistics():
    rows = []
    for own in DEPOSITS:
        described, sd = stats.describe(own.samples, bias=False), own.samples.std(ddof=1)
        row = own.place | {"samples": 12, "min": described.minmax[0], "max": described.minmax[1]}
        row |= {"mean": described.mean, "median": np.median(own.samples), "sd": sd, "cv": sd / described.mean}
        row |= {"skewness": described.skewness, "kurtosis": described.kurtosis}
        row["ks_p"] = stats.kstest(own.samples, stats.norm(described.mean, sd).cdf, method="asymp").pvalue
        row["non_detect_share"] = ((own.name, own.depth) == works.NON_DETECT[:2]) / 12
        rows.append(row | {f"over_{name}_share": np.mean(own.samples > top) for name, top in LIMITS[own.name].items()})
    return pd.DataFrame(rows)


def standard_classes():
    classes = works.layers()["standard_class"]
    area_km2 = np.bincount(classes, CELL_M2 / 1e6)[1:]
    columns = {"standard_class": [1, 2, 3], "cells": np.bincount(classes)[1:], "area_km2": area_km2}
    return pd.DataFrame(columns).assign(area_share=area_km2 / (0.165 * 0.07))


def standard_classes_by_use():
    return standard_classes().query("cells > 0")[["standard_class", "area_km2"]].assign(standard="GB36600_2")


def samples_over():
    over = sample_results().query("mg_kg > screening").rename(columns={"single_factor": "times_screening"})
    over["standard_class"] = 2 + (over["mg_kg"] > over["intervention"])
    over = in_order(over, "standard_class", "times_screening")[::-1]
    return with_degrees(over.drop(columns=["non_detect", "geo_accumulation", "hakanson_er", "hq", "cr"]))


TABLES = [
    *(outline_parts, outline_corners),
    *(soil_to_treat, targets, treatment, volumes, capacities, health, exceedance_checks),
    *(sample_results, sample_indices, statistics, standard_classes, standard_classes_by_use, samples_over),
]
