"""What maps, tables and reports say of the soil against the standards."""

import geopandas as gpd
import numpy as np
import pandas as pd

from soilgrid.grid.lattice import Cells
from soilgrid.messages import Topic, Words, listed, tr
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.contents import Contents
from soilgrid.outputs.figures.scales import Scale
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import Block, Cautions, Figure, Heading, Listing, Paragraph, figure_text, worded
from soilgrid.standards.land_uses import FARM_USES
from soilgrid.standards.limits import is_excused_by_background
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.shared.compute.compliance import Compliance, class_table, samples_table, use_table

SHOWN_SAMPLES = 25
NOTABLE_SHARE = 0.005
FAR_SHARE = 0.1  # of the area, for extrapolation to belong in the verdict
COLOURS = ("#d3e8e4", "#fdb863", "#a50f15")
CLASS_NAMES: tuple[Words, ...] = (
    Words("Up to the screening values"),
    Words("Over a screening value"),
    Words("Over an intervention value"),
)
FARM_CATEGORIES = (Words("priority protection"), Words("safe use"), Words("strict control"))


def area_text(km2: float, cells: Cells) -> str:
    return f"{km2 * 1e6:,.0f} m²" if _is_site(cells) else f"{figure_text(km2, 3)} km²"


def _is_site(cells: Cells) -> bool:
    return bool(cells.area_km2.sum() < 2)


def _class_name(level: int) -> str:
    return str(CLASS_NAMES[level - 1]) if level else label("not_assessed")


def compliance_contents(compliance: Compliance, cells: Cells, people: np.ndarray | None) -> Contents:
    """The layer `standard_class`, its tables, and the samples over a value."""
    names = CLASS_NAMES
    if compliance.shares.filter(FARM_USES).any(axis=None):
        names = tuple(
            Words("{name} (farmland: {farm})", name=name, farm=farm)
            for name, farm in zip(CLASS_NAMES, FARM_CATEGORIES, strict=True)
        )
    classes, uses = class_table(compliance, cells, people), use_table(compliance, cells)
    classes.insert(1, "category", classes["standard_class"].map(_class_name))
    categories = [
        str(FARM_CATEGORIES[level - 1]) if level and use in FARM_USES else _class_name(level)
        for use, level in zip(uses["land_use"], uses["standard_class"], strict=True)
    ]
    uses.insert(3, "category", categories)
    over = samples_table(compliance, cells)
    points = gpd.GeoDataFrame(over, geometry=gpd.points_from_xy(over["x"], over["y"]), crs=cells.crs)
    return Contents(
        values={"standard_class": compliance.levels},
        scales={"standard_class": Scale((1, 2, 3), COLOURS, names, categorical=True)},
        tables={"standard_classes": classes, "standard_classes_by_use": uses, "samples_over": over},
        vectors={"samples_over": points} if len(over) else {},
    )


def compliance_verdict(compliance: Compliance, contents: Contents, cells: Cells) -> list[str]:
    """The sentences that a report and the console lead with. `contents` has the tables and flags."""
    levels, over = compliance.levels, compliance.samples_over
    if np.isnan(levels).all():
        return [
            tr(
                "The soil is not assessed against the standards: no pollutant has both a value there and a usable "
                "result."
            )
        ]
    samples = compliance.samples["row"].nunique()
    if (levels > 1).any():
        sentences = [_area_over(compliance, contents, cells), *_samples_over(over, samples)]
    elif len(over):
        mapped = tr("No cell's mean is over a screening value, but some soil is.")
        sentences = [mapped, *_samples_over(over, samples)]
    else:
        opening = tr("No soil exceeds")
        if compliance.by_pollutant.isna().any(axis=None):
            opening = tr("As far as it is assessed, no soil exceeds")
        evidence = tr("none of the {samples:,} samples, and ", samples=samples) if samples else ""
        sentences = [tr("{opening} any screening value: {evidence}no cell.", opening=opening, evidence=evidence)]
    return sentences + _basis(compliance, contents, cells)


def _area_over(compliance: Compliance, contents: Contents, cells: Cells) -> str:
    classes, uses = (
        contents.tables["standard_classes"].set_index("standard_class"),
        contents.tables["standard_classes_by_use"],
    )
    exceeding = classes.loc[[2, 3]].sum(numeric_only=True)
    causes = (cells.area_km2 @ (compliance.by_pollutant > 1)).sort_values(ascending=False, kind="stable")
    names, share = listed(map(display_name, causes.index[causes > 0])), f"{exceeding['area_share']:.1%}"
    area, worst = (area_text(km2, cells) for km2 in (exceeding["area_km2"], classes.at[3, "area_km2"]))
    text = tr(
        "Soil is over a screening value ({names}) on {area}, {share} of the area", names=names, area=area, share=share
    )
    if classes.at[3, "cells"]:
        text += tr(", and over an intervention value on {worst}.", worst=worst)
    else:
        text += tr("; no cell's mean is over an intervention value.")
    farmland = uses[uses["land_use"].isin(FARM_USES)].groupby("standard_class")["area_km2"].sum()
    if farmland.index.max() > 1:
        safe, strict = (area_text(farmland.get(level, 0), cells) for level in (2, 3))
        text += tr(
            " Of the farmland, {safe} is for safe use and {strict} for strict control (GB 15618).",
            safe=safe,
            strict=strict,
        )
    if exceeding.get("people", 0) >= 1:
        people = f"{exceeding['people']:,.0f}"
        text += tr(" About {people} people live in the cells that exceed.", people=people)
    return text


def _samples_over(over: pd.DataFrame, samples: int) -> list[str]:
    if over.empty:
        return [tr("No sample is over a screening value.")] if samples else []
    count, severe = over["row"].nunique(), over.loc[over["standard_class"] == 3, "row"].nunique()
    worst = over.loc[over["times_screening"].idxmax()]
    name, mg_kg, times = (
        display_name(worst["pollutant"]),
        figure_text(worst["mg_kg"], 3),
        figure_text(worst["times_screening"], 2),
    )
    over = tr("1 is") if count == 1 else tr("{count:,} are", count=count)
    return [
        tr(
            "Of {samples:,} samples, {over} over a screening value and {severe:,} over an intervention value. "
            "The worst has {mg_kg} mg/kg of {name}, {times} times its screening value.",
            samples=samples,
            over=over,
            severe=severe,
            mg_kg=mg_kg,
            name=name,
            times=times,
        )
    ]


def _basis(compliance: Compliance, contents: Contents, cells: Cells) -> list[str]:
    """What was assumed, and what was left out."""
    standards, levels, sentences = compliance.standards, compliance.by_pollutant, []
    shares = cells.area_km2 @ compliance.shares / cells.area_km2.sum()
    if compliance.over_outside:
        sentences.append(
            tr(
                "Samples outside the study area that are over a screening value: {over_outside}.",
                over_outside=compliance.over_outside,
            )
        )
    if (unknown := shares.get("unknown", 0)) > NOTABLE_SHARE:
        land = tr("all land") if unknown > 0.999 else tr("{unknown:.1%} of the land", unknown=unknown)
        land_class = tr("1", context="land class") if standards.land_class == 1 else tr("2", context="land class")
        sentences.append(
            tr(
                "With no land cover, {land} is held against class {land_class} of GB 36600; the values for farmland "
                "are far stricter.",
                land=land,
                land_class=land_class,
            )
        )
    if (other := shares.get("other", 0)) > NOTABLE_SHARE:
        sentences.append(
            tr(
                "No standard covers the {other:.0%} that is neither farmed nor built on; it is held against class 2 of "
                "GB 36600, as a reference only.",
                other=other,
            )
        )
    flags = [values == 1 for name, values in contents.values.items() if name.startswith("extrapolated")]
    far_share = max((cells.area_km2[is_far].sum() for is_far in flags), default=0) / cells.area_km2.sum()
    if far_share > FAR_SHARE:
        sentences.append(
            tr(
                "Little is known of the {far_share:.0%} of the area that is far from the samples, and hatched.",
                far_share=far_share,
            )
        )
    if compliance.lacks_ph.any():
        sentences.append(tr("Farmland without a pH counts only if it exceeds at every pH, so more may exceed."))
    exceeding = [name for name in levels if (levels[name] > 1).any()]
    if natural := listed(
        name for name in exceeding if is_excused_by_background(name) and not standards.backgrounds.get(name)
    ):
        sentences.append(tr("GB 36600 excuses {natural} up to its background, which was not given.", natural=natural))
    blank_km2 = cells.area_km2 @ levels.isna()
    parts = {
        name: "" if levels[name].isna().all() else f" ({area_text(km2, cells)})"
        for name, km2 in blank_km2.items()
        if km2
    }
    if lacking := listed(display_name(name) + part for name, part in parts.items()):
        sentences.append(tr("Not assessed against the standards: {lacking}.", lacking=lacking))
    return sentences


def compliance_section(findings: Findings) -> list[Block]:
    classes, uses, over = (
        findings.tables[name] for name in ("standard_classes", "standard_classes_by_use", "samples_over")
    )

    def shown(table: pd.DataFrame) -> pd.DataFrame:
        table = table.drop(columns="standard_class")
        if _is_site(findings.cells):
            table = table.assign(area_km2=table["area_km2"] * 1e6).rename(columns={"area_km2": "area_m2"})
        return table

    uses = uses.assign(land_use=uses["land_use"].map(use_label), standard=uses["standard"].map(label))
    blocks: list[Block] = [
        Heading(tr("Against the standards"), 2),
        Paragraph(
            tr(
                "A cell's mean is held against the values of each land use in it, and the worst pollutant and use "
                "decide. A mean can hide a hot sample, so the samples over a value are listed and drawn too."
            )
        ),
        Listing(tr("Cells by class"), shown(classes)),
        Listing(tr("Area by land use and class"), shown(uses)),
        Cautions(Topic.STANDARDS, Topic.SAMPLES),
        Figure("standard_class"),
    ]
    if over.empty:
        return blocks
    caption = tr("Samples over a value, the worst first (mg/kg)")
    if len(over) > SHOWN_SAMPLES:
        caption += tr(
            ": {shown_samples} of {count:,} results; the table samples_over has all",
            shown_samples=SHOWN_SAMPLES,
            count=len(over),
        )
    place = ["longitude", "latitude"] if "longitude" in over and not _is_site(findings.cells) else ["x", "y"]
    columns = ["sample", *place, "top_cm", "bottom_cm", "pollutant", "mg_kg", "screening", "intervention", "land_use"]
    first = over.head(SHOWN_SAMPLES).filter(columns)
    return [*blocks, Listing(caption, worded(first.assign(land_use=first["land_use"].map(use_label))))]


def use_label(use: str) -> str:
    return label(f"use_{use}")
