"""The keys of an ecology study."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from soilgrid.inputs.source import OneOrMore, Section, Source, key
from soilgrid.inputs.tables.samples import Rule
from soilgrid.messages import Words
from soilgrid.studies.shared.schema import Interpolation, Study

Positive = Annotated[float, Field(gt=0)]
Score = Annotated[float, Field(ge=1, le=5)]
BLANK_TABLES = {
    "sites.csv": Words("site,longitude,latitude,land_use,habitat"),
    "chemistry.csv": Words("site,Cd (mg/kg),Pb (mg/kg)"),
}


class Named(Source):
    site: str | None = key(None, "The column that names the site.")


class Evidence(Named):
    evidence: OneOrMore[str] | None = key(None, "What to use; all that is found if left out.")
    control: str | dict[str, str] | None = key(None, "In place of [ecology] control.")
    reference: dict[str, Positive] = key({}, "Values in place of the control's; mg/kg for metals.")
    weights: dict[str, Positive] = key({}, "By evidence; 1 if left out.")
    scores: dict[str, tuple[Score, Score, Score]] = key(
        {}, "Or, for each, its relevance, strength and reliability from 1 to 5."
    )
    non_detects: Rule = key("half", "A non-detect counts as half, zero, limit or sqrt2.")
    detection_limit: Positive | dict[str, Positive] | None = key(
        None, "For non-detects that state none: one limit, or one for each evidence. In mg/kg for metals."
    )


class Effects(Evidence):
    screen: bool = key(True, "Whether to keep only what follows the pollution.")


class Assessment(Section):
    control: str | dict[str, str] | None = key(None, "The control site, or one for each habitat.", "CK")
    land_use: Literal["natural", "agricultural", "residential", "industrial"] | None = key(
        None, "Where a site states none: natural, agricultural, residential or industrial.", "agricultural"
    )
    protected_target: bool = key(False, "Likewise: whether there is a protected target.")
    special_requirement: bool = key(False, "Whether special requirements apply.")
    sealed: bool = key(False, "Whether the ground is sealed.")


class Design(Source):
    reach_m: float = key(1000, "How far from the source to sample.", ge=200, le=2000)


class Background(Section):
    background: Positive | None = key(
        ..., "In mg/kg. Also T1's reference if there is no control. Not needed beside detection_limit.", 0.2
    )
    detection_limit: Positive | None = key(None, "In mg/kg, for non-detects that state none.", 0.01)

    @model_validator(mode="before")
    @classmethod
    def _limit_alone(cls, keys: Any) -> Any:
        return {"background": None} | keys if isinstance(keys, dict) and "detection_limit" in keys else keys


class EcologyStudy(Study):
    ecology: Assessment = key(Assessment(), "The control and the land use.")
    sites: Named | None = key(None, "Where the sites are; without it there are no maps.", "sites.csv")
    source: Design | None = key(None, "T0: the polluting plot, for a sampling design.", "source.shp")
    pollutant: dict[str, Background] = key({}, "T0: a pollutant's background.", "Cd")
    chemical: Evidence | None = key(None, "T1: total concentrations in soil.", "chemistry.csv")
    available: Evidence | None = key(None, "T1: DTPA-available concentrations.", "available.xlsx")
    bioaccumulation: Evidence | None = key(None, "T2: concentrations in tissue.", "tissue.xlsx")
    ecotoxicology: Effects | None = key(None, "T3: responses in bioassays.", "bioassays.xlsx")
    ecosystem: Effects | None = key(None, "T4: the field survey.", "survey.xlsx")
    interpolation: Interpolation = key(Interpolation(), "How HQs become surfaces.")

    @property
    def backgrounds_mg_kg(self) -> dict[str, float]:
        return {name: keys.background for name, keys in self.pollutant.items() if keys.background}

    @property
    def detection_limits_mg_kg(self) -> dict[str, float]:
        return {name: keys.detection_limit for name, keys in self.pollutant.items() if keys.detection_limit}

    @property
    def located(self) -> Named | None:
        """The file that says where the sites are."""
        return self.sites or (self.chemical if self.chemical and self.chemical.crs else None)
