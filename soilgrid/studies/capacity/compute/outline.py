"""The outline of the ground to treat, and the value that it is drawn at."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from soilgrid.grid.outlines import parts_of
from soilgrid.inputs.vectors.layers import POLYGONS
from soilgrid.messages import Words, about, listed, tr, warn
from soilgrid.outputs.catalogue import label
from soilgrid.outputs.figures.scales import categories
from soilgrid.outputs.findings import Findings
from soilgrid.outputs.reports.document import figure_text
from soilgrid.standards.pollutants import display_name
from soilgrid.studies.capacity.compute.open_ground import Site
from soilgrid.studies.capacity.compute.targets import UNHELD, ConcentrationLayer
from soilgrid.studies.capacity.compute.volumes import outlined_removal, removal_class
from soilgrid.studies.capacity.read.depths import Stratum

TREATMENT = [Words("No removal"), *(Words("Remove {span}", span=span) for span in ("0–25%", "25–50%", "50–100%"))]


def _values_text(mg_kg: Any) -> str:
    known = np.extract(np.isfinite(mg_kg), mg_kg)
    return "–".join(dict.fromkeys(figure_text(end) for end in (known.min(), known.max())))


def hold_target(deposit: ConcentrationLayer, scenario: str, background_mg_kg: float) -> str | None:
    """Keeps the outline's target between the background and the intervention value, and says so if that moves it.

    A pollutant without such a target is outlined at its intervention value.
    """
    target, intervention = (deposit.targets.get(name, np.nan) for name in (scenario, "intervention"))
    held = np.fmin(target, intervention)
    held = np.where(held < background_mg_kg, background_mg_kg, held)
    is_moved = np.isfinite(held) & (held != target)
    if not is_moved.any():
        return None
    if scenario in deposit.targets:
        deposit.targets[UNHELD] = target
    deposit.targets[scenario] = held
    value, used = label(f"value_{scenario}"), _values_text(held[is_moved])
    name = display_name(deposit.name)
    if np.isnan(target).all():
        return tr(
            "For want of {value}, {name} is outlined at its intervention value of {used} mg/kg.",
            value=value,
            name=name,
            used=used,
        )
    given = _values_text(np.broadcast_to(target, held.shape)[is_moved])
    if np.any(intervention < held):
        return tr(
            "The background of {name}, {used} mg/kg, is above its intervention value and is used as the target. "
            "Soil that the standard puts under strict control therefore stays in place: check that background.",
            name=name,
            used=used,
        )
    if np.any(target < held):
        return tr(
            "For {name}, {value} of {given} mg/kg is below the background, so the background of {used} is used.",
            name=name,
            value=value,
            given=given,
            used=used,
        )
    return tr(
        "For {name}, {value} of {given} mg/kg is above the intervention value, so that value of {used} is used.",
        name=name,
        value=value,
        given=given,
        used=used,
    )


def add_outline(
    found: Findings, site: Site, stratum: Stratum, deposits: list[ConcentrationLayer], scenario: str
) -> gpd.GeoDataFrame | None:
    """Adds the layer of classes, and returns its polygons."""
    if lacking := listed(deposit.name for deposit in deposits if not deposit.is_assessed(scenario)):
        warn(
            tr(
                "{lacking}: not assessed for {scenario} at {text}, so not part of the outline. "
                "It has no such value, or was never detected with a limit above it.",
                lacking=lacking,
                scenario=scenario,
                text=stratum.text,
            )
        )
    if not any(scenario in deposit.targets for deposit in deposits):
        return None
    for deposit in (deposit for deposit in deposits if scenario in deposit.targets):
        if mixed := deposit.mixed_places(scenario):
            warn(
                about(
                    deposit.estimate.label,
                    "{mixed} places have samples both over and under the target. The outline takes the whole layer "
                    "there, and the other volumes its share. Thinner depth_layers_m may tell them apart.",
                    mixed=mixed,
                )
            )
    name, deposits = f"treatment_class{stratum.ending}", [own for own in deposits if own.is_assessed(scenario)]
    ratio = outlined_removal(deposits, scenario) if deposits else np.full(len(found.cells), np.nan)
    found.values[name] = removal_class(ratio)
    found.scales[name] = categories(TREATMENT, "risk")
    if blank := int(np.isnan(found.values[name]).sum()):
        warn(about(stratum.text, "{blank:,} cells lack a concentration or a pH, and count in no volume.", blank=blank))
    zones = found.dissolved(name)
    shapes = parts_of(np.array([shapely.union_all(zones.geometry[zones[name] > 1].to_numpy())]), POLYGONS)[0]
    open_m2, thickness_m = site.open_m2_of(shapes), stratum.thickness_cm / 100
    closed_m2 = (shapely.area(shapes) - open_m2).round(6).clip(0)
    columns = {
        "top_cm": stratum.top_cm,
        "bottom_cm": stratum.bottom_cm,
        "area_m2": open_m2,
        "volume_m3": open_m2 * thickness_m,
    }
    columns |= {"excluded_m2": closed_m2, "excluded_m3": closed_m2 * thickness_m}
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=zones.crs)
