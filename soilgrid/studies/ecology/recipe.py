"""An ecology study from its inputs to its verdicts."""

from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from soilgrid.geostats.interpolator import fit_interpolator
from soilgrid.geostats.surface import Surface
from soilgrid.grid.lattice import Cells
from soilgrid.inputs.vectors.layers import POINTS, load_layer
from soilgrid.messages import Words, listed, note, problem, tr
from soilgrid.models.evidence import EFFECT_LINES, LEVELS, LINES
from soilgrid.outputs.catalogue import look_up
from soilgrid.outputs.contents import Chart
from soilgrid.outputs.figures import evidence_charts
from soilgrid.outputs.figures.scales import Scale
from soilgrid.outputs.findings import Findings
from soilgrid.standards.tables import table as shipped
from soilgrid.studies.ecology.compute import verdicts
from soilgrid.studies.ecology.compute.screening import ordination, screen, stresses
from soilgrid.studies.ecology.present.report import ecology_report
from soilgrid.studies.ecology.present.tiers import severe_by_site, tiers
from soilgrid.studies.ecology.read.groups import SECTIONS, Group
from soilgrid.studies.ecology.read.laboratory import load_laboratory, refuse_twins
from soilgrid.studies.ecology.read.places import CASES, describe_sites, read_sites, sampling_design
from soilgrid.studies.ecology.schema import EcologyStudy
from soilgrid.studies.shared.area import Area, Progress
from soilgrid.studies.shared.read.reader import InputReader

KRIGED_FROM, CELLS_ACROSS = 30, 120
LEVEL_COLOURS = ("#4575b4", "#abd9e9", "#fee090", "#f46d43", "#a50026")
LAND = {"natural": "natural", "agricultural": "agricultural", "residential": "built", "industrial": "built"}


class Ecology:
    """Making one reads and checks the inputs; `compute` does the rest."""

    def __init__(self, study: EcologyStudy, reader: InputReader) -> None:
        self.study, self.reader, attempt = study, reader, reader.attempt
        self.places = attempt(read_sites, study.located, study.ecology, reader) if study.located else None
        self.design = attempt(self._design) if study.source and reader.area else None
        self.uses = self.places if study.located else attempt(self._uses_without_places)
        habitats = {} if self.uses is None else self.uses["habitat"].to_dict()
        given = [name for name in SECTIONS if getattr(study, name)]
        groups = {name: attempt(Group, name, study, habitats) for name in given if "ecology" not in reader.broken}
        self.groups: dict[str, Group] = {name: group for name, group in groups.items() if group}
        reader.require(given or study.source, tr("[source], [chemical] or another tier"), "ecology")
        attempt(refuse_twins, (site for group in self.groups.values() for site in group.means.index), tr("Sites"))
        if self.places is not None:
            for group in self.groups.values():
                attempt(self._check_placed, group, self.places)
            if reader.area and "cell_size" not in study.study.model_fields_set:
                self._regrid(
                    reader.outline
                    if study.study.boundary
                    else shapely.multipoints(self.places[["x", "y"]].dropna().to_numpy()).convex_hull
                )

    def _uses_without_places(self) -> pd.DataFrame | None:
        source = self.study.chemical
        return describe_sites(load_laboratory(source), source, self.study.ecology) if source else None

    def _regrid(self, shape: shapely.Geometry) -> None:
        """A kilometre is too coarse for most of these studies."""
        side_m = max(np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max(), 200)
        size = float(f"{side_m / CELLS_ACROSS:.1g}")
        note(tr("The cells are {size:g} m, to suit the area.", size=size))
        outline = shape if self.study.study.boundary else shape.buffer(5 * size)
        self.reader.area = Area(outline, Cells.overlapping(outline, size, self.reader.cells.crs))

    def _design(self) -> gpd.GeoDataFrame:
        source, cells = self.study.source, self.reader.cells
        assert source is not None
        shapes = load_layer(source, POINTS, cells.grid).shapes
        assert shapes is not None
        plot = shapes.union_all()
        if not (self.study.located or self.study.study.boundary):
            self._regrid(plot.buffer(source.reach_m))
        return sampling_design(plot, source.reach_m, cells.crs)

    def _check_placed(self, group: Group, places: pd.DataFrame) -> None:
        known = places.dropna(subset="x").index
        if strays := listed(site for site in group.table["site"].unique() if site not in known):
            raise problem(
                group.source,
                "{strays} has no place in {located}. Correct the name, or add it there.",
                strays=strays,
                located=self.study.located,
            )

    def compute(self, found: Findings, progress: Progress) -> None:
        progress(tr("Lines of evidence"), 0.2)
        found.report, pollutants = ecology_report, self._pollutants()
        sites = self._sites(found) if self.groups else pd.DataFrame()
        unscored = [group.unscored for group in self.groups.values()]
        tables = {"tiers": tiers(sites, pollutants, found.tables.get("evidence"), unscored), "pollutants": pollutants}
        if "chemical_class" in sites and sites["chemical_class"].max() > 1:
            tables["bioassays"] = verdicts.bioassays(sites)
        uses = {*sites.get("land_use", ()), self.study.ecology.land_use} & set(LAND)
        receptors = shipped("receptors")[shipped("receptors")["land"].isin([LAND[str(use)] for use in uses or LAND])]
        ending = tr("_en")
        tables["receptors"] = receptors.filter(regex=f"^land$|{ending}$").rename(
            columns=lambda name: name.removesuffix(ending)
        )
        if self.design is not None:
            found.vectors["sampling_design"], tables["sampling_design"] = (
                self.design,
                pd.DataFrame(self.design.drop(columns="geometry")),
            )
        found.tables |= {name: table.reset_index(drop=True) for name, table in tables.items() if table is not None}
        if self.places is not None and sites.filter(like="_class").notna().any(axis=None):
            self._maps(found, sites)
        elif self.design is not None:
            found.sites, found.site_layers, found.mapped = self.design, ["spacing_m"], ["spacing_m"]
            found.scales["spacing_m"] = Scale(
                (40, 200), LEVEL_COLOURS[::-4], (Words("40 m"), Words("200 m")), categorical=True
            )
        else:
            note(tr("There are no maps without scored sites and their places in [sites]."))

    def _pollutants(self) -> pd.DataFrame | None:
        """T0. None unless every pollutant has a background, since a part of them cannot say stop."""
        group, backgrounds = self.groups.get("chemical"), self.study.backgrounds_mg_kg
        if group is None or not backgrounds:
            return None
        if lacking := listed(name for name in group.means if name not in backgrounds):
            note(tr("T0 is not judged, as {lacking} has no background.", lacking=lacking))
            return None
        means, background = (
            group.means.drop(list(group.controls), errors="ignore"),
            pd.Series({name: backgrounds[name] for name in group.means}),
        )
        table = pd.DataFrame(
            {
                "background": background,
                "mean": means.mean(),
                "max": means.max(),
                "over_background_share": (means > background * (1 + 1e-12)).sum() / means.count(),
            }
        )
        return table.rename_axis("pollutant").reset_index()

    def _sites(self, found: Findings) -> pd.DataFrame:
        stress, parts, screened = stresses(self.groups), [], []
        for group in self.groups.values():
            kept = group.means.columns
            if group.line in EFFECT_LINES:
                screened.append(own := screen(group, stress))
                kept = own["evidence"][own["kept"] == 1]
            parts.append(group.table.assign(kept=group.table["evidence"].isin(kept).astype(int)))
        evidence = pd.concat(parts, ignore_index=True)
        sites = verdicts.score_sites(evidence[evidence["kept"] == 1])
        sites = sites.reindex(sorted(set(evidence["site"]), key=lambda name: (len(name), name)))
        defaults = self.study.ecology.model_dump(include=set(CASES)) | {"land_use": self.study.ecology.land_use or ""}
        sites = sites.join(verdicts.integrated(sites))
        severe = severe_by_site(evidence)
        sites["severe_evidence"] = [severe.get(site, "") for site in sites.index]
        sites = verdicts.judged(
            sites.assign(**defaults) if self.uses is None else sites.join(self.uses).fillna(defaults)
        )
        levels = [name for name in sites if name.endswith("_level")]
        sites = sites.astype(dict.fromkeys(CASES, int)).fillna(dict.fromkeys(levels, ""))
        found.tables |= {"sites": sites.reset_index(), "evidence": evidence}
        if screened:
            found.tables["screening"] = pd.concat(screened, ignore_index=True)
        if levels:
            found.charts["lines"] = Chart(
                Words("Each site's lines of evidence"), partial(evidence_charts.lines, sites, self._scale())
            )
        surveyed = self.groups.get("ecosystem")
        if surveyed and (view := ordination(surveyed.measured.pivot_table("value", "site", "evidence"))):
            found.tables["ordination"] = view[0]
            found.charts["ordination"] = Chart(
                Words("The field survey: components and clusters"), partial(evidence_charts.ordination, *view)
            )
        return sites

    def _scale(self) -> Scale:
        return Scale(
            (1, 2, 3, 4, 5),
            LEVEL_COLOURS,
            tuple(look_up(f"level_{name}", {}).title for name in LEVELS),
            categorical=True,
        )

    def _maps(self, found: Findings, sites: pd.DataFrame) -> None:
        cells, lines = self.reader.cells, [line for line in LINES if f"{line}_hq" in sites]
        found.sites = gpd.GeoDataFrame(
            sites.rename_axis("name").reset_index(),
            geometry=shapely.points(sites[["x", "y"]].to_numpy()),
            crs=cells.crs,
        )
        names = [
            "verdict_class",
            *(f"{line}_{part}" for part in ("class", "score", "hq") for line in lines),
            "integrated_hq",
            "deviation",
        ]
        found.site_layers = [name for name in names if sites[name].notna().any()]
        found.mapped = [name for name in found.site_layers if name.endswith("_class") or name == "integrated_hq"]
        found.scales |= {f"{line}_class": self._scale() for line in lines}
        if "verdict_class" in found.site_layers:
            found.scales["verdict_class"] = Scale(
                (1, 2),
                LEVEL_COLOURS[::4],
                tuple(look_up(name, {}).title for name in ("acceptable", "unacceptable")),
                categorical=True,
            )
        for name in (*(f"{line}_hq" for line in lines), "integrated_hq"):
            if len(own := sites.dropna(subset=name)) >= KRIGED_FROM and own[name].nunique() > 1:
                xy, hq = own[["x", "y"]].to_numpy(), own[name].to_numpy()
                fitted = fit_interpolator(xy, 1 + hq, name=name, **dict(self.study.interpolation))  # 0 has no logarithm
                found.values[f"{name}_surface"] = (Surface.of(fitted, cells).mean - 1).clip(hq.min(), hq.max())
                found.summary.setdefault("surfaces", {})[name] = fitted.summary()
                found.mapped.append(f"{name}_surface")
