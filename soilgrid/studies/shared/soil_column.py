"""The keys that describe soil layers, roots and sorption, wherever a column is solved."""

from typing import Any, Self

from pydantic import model_validator

from soilgrid.inputs.source import Section, key
from soilgrid.messages import InputError, tr
from soilgrid.models.column import Column, Roots, Soil
from soilgrid.models.column.problem import usual_dispersivity_cm
from soilgrid.standards.pollutants import canonical, kd_from_ph
from soilgrid.standards.textures import TEXTURES, texture_class
from soilgrid.studies.shared.schema import Weight

HYDRAULIC = ("theta_r", "theta_s", "alpha_per_cm", "n", "ks_cm_d")


class SoilLayer(Section):
    bottom_cm: float = key(..., "The depth of its bottom.", 100, gt=0, le=10_000)
    texture: str | None = key(None, "A USDA class, in English or Chinese.", "loam")
    sand: Weight | None = key(None, "Or sand and clay, in %.")
    clay: Weight | None = key(None, "Clay, in %.")
    theta_r: float | None = key(None, "Van Genuchten's parameters, which override the texture's.", ge=0, lt=1)
    theta_s: float | None = key(None, "The saturated water content.", gt=0, le=1)
    alpha_per_cm: float | None = key(None, "α.", gt=0, le=2)
    n: float | None = key(None, "n.", gt=1.01, le=12)
    ks_cm_d: float | None = key(None, "The saturated conductivity.", gt=0, le=1e5)
    bulk_density: float | None = key(None, "In g/cm³; needed for sorption.", 1.4, gt=0, le=2.65)
    ph: float | None = key(None, "For a metal's Kd.", ge=2, le=11.5)
    organic_carbon: float | None = key(None, "In %, for Koc or a metal's Kd.", gt=0, le=60)

    @model_validator(mode="after")
    def _makes_a_soil(self) -> Self:
        if (soil := self.soil()).theta_r >= soil.theta_s:
            raise ValueError(tr("theta_r must be below theta_s"))
        return self

    def soil(self) -> Soil:
        given, texture = {name: value for name in HYDRAULIC if (value := getattr(self, name)) is not None}, self.texture
        if not texture and self.sand is not None and self.clay is not None and self.sand + self.clay <= 100:
            texture = TEXTURES[int(texture_class(self.sand, 100 - self.sand - self.clay, self.clay))]
        if not texture and len(given) < len(HYDRAULIC):
            raise ValueError(tr("give a texture, or sand and clay, or all five hydraulic parameters"))
        return Soil(**(vars(Soil.of_texture(texture)) if texture else {}) | given)


def in_order(layers: list[SoilLayer]) -> list[SoilLayer]:
    bottoms = [layer.bottom_cm for layer in layers]
    if not layers or bottoms != sorted(set(bottoms)):
        raise ValueError(tr("list the layers from the top down, each with a deeper bottom_cm"))
    return layers


class RootKeys(Section):
    depth_cm: float = key(..., "Roots are even down to here.", 50, gt=0)
    share: float = key(..., "The share of potential evaporation that plants transpire.", 0.7, ge=0, le=1)
    heads_cm: list[float] = key(
        [-10, -25, -200, -800, -8000],
        "Feddes' five heads, from wet to dry; those of grass.",
        min_length=5,
        max_length=5,
    )

    @model_validator(mode="after")
    def _from_wet_to_dry(self) -> Self:
        if self.heads_cm != sorted(self.heads_cm, reverse=True):
            raise ValueError(tr("heads_cm must fall from wet to dry"))
        return self

    def options(self) -> dict[str, Any]:
        return {"root_depth_cm": self.depth_cm, "roots": Roots(*self.heads_cm)}


class Sorption(Section):
    kd_l_kg: Weight | list[Weight] | None = key(None, "One value, or one for each layer.", 2)
    koc_l_kg: Weight | None = key(None, "Or Koc, with each layer's organic_carbon.")
    freundlich_exponent: float = key(1, "Sorbed = kd × dissolved to this power.", ge=0.2, le=2)
    dispersivity_cm: Weight | None = key(
        None, "If left out, 5 cm down to 1 m, and a twentieth of the depth below that.", 5
    )
    diffusion_cm2_d: Weight = key(0, "In free water.")
    decay_water_per_d: Weight = key(0, "First-order, of what is dissolved.")
    decay_solid_per_d: Weight = key(0, "And of what is sorbed.")

    def kd_by_layer(self, name: str, layers: list[SoilLayer]) -> list[float]:
        """Given; or from Koc; or, for a metal, from pH and organic carbon."""
        carbon, ph = [layer.organic_carbon for layer in layers], [layer.ph for layer in layers]
        if self.kd_l_kg is not None:
            kd = self.kd_l_kg if isinstance(self.kd_l_kg, list) else [self.kd_l_kg] * len(layers)
        elif self.koc_l_kg is not None:
            kd = [self.koc_l_kg * percent / 100 for percent in carbon if percent]
        elif all(ph) and (regression := kd_from_ph(canonical(name), with_carbon=all(carbon))):
            kd = [float(regression(*pair)) for pair in zip(ph, carbon, strict=True)]
        else:
            kd = []
        if len(kd) != len(layers) or any(
            value and not layer.bulk_density for value, layer in zip(kd, layers, strict=True)
        ):
            raise InputError(
                tr(
                    "{name}: every layer needs bulk_density and a Kd. Give kd_l_kg (0 for none); or koc_l_kg with "
                    "organic_carbon; or, for a metal, ph.",
                    name=name,
                )
            )
        return kd

    def properties(self, name: str, layers: list[SoilLayer], column: Column) -> dict[str, Any]:
        """The arguments of a Solute, for the nodes of a column of these layers."""
        kd, layer_of = self.kd_by_layer(name, layers), column.layer
        usual_cm = usual_dispersivity_cm(column.depth_cm, least_cm=5)
        return {
            "kd_l_kg": [kd[index] for index in layer_of],
            "bulk_density": [layers[index].bulk_density or 0 for index in layer_of],
            "dispersivity_cm": usual_cm if self.dispersivity_cm is None else self.dispersivity_cm,
            "freundlich_exponent": self.freundlich_exponent,
            **self.model_dump(include={"diffusion_cm2_d", "decay_water_per_d", "decay_solid_per_d"}),
        }
