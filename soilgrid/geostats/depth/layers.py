"""A model in three dimensions, as one depth layer sees it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from soilgrid.geostats.covariance import Covariance
from soilgrid.geostats.depth.posterior import VolumePosterior
from soilgrid.geostats.depth.simulation import simulate_volume
from soilgrid.geostats.posterior import Draw, Forecast, Posterior
from soilgrid.geostats.simulation import GOLDEN, simulate


@dataclass(frozen=True, eq=False, kw_only=True)
class LayerPosterior(Posterior):
    """The layer's samples with the horizontal covariances, which is enough to suggest where to drill next.

    Its validation and its simulated fields are those of the whole model.
    """

    site: Mapping[str, VolumePosterior]  # by pollutant
    name: str
    chosen: np.ndarray  # which of that pollutant's samples are in the layer
    top_m: float
    bottom_m: float

    @classmethod
    def of(
        cls, site: Mapping[str, VolumePosterior], name: str, rows: np.ndarray, top_m: float, bottom_m: float
    ) -> "LayerPosterior":
        whole, cores = site[name], site[name].cores
        chosen = np.isin(cores.rows, rows)
        draws = tuple(
            Draw(draw.warp, Covariance(draw.covariance.structures), draw.scores[chosen]) for draw in whole.draws
        )
        samples = cores.points[chosen, :2], cores.mg_kg[chosen], cores.censored[chosen]
        return cls(
            *samples,
            draws,
            whole.angle_deg,
            whole.ratio,
            site=site,
            name=name,
            chosen=chosen,
            top_m=top_m,
            bottom_m=bottom_m,
        )

    @property
    def validation(self) -> Forecast:
        whole = self.site[self.name].validation
        return Forecast(whole.warps, whole.centre[:, self.chosen], whole.deviation[:, self.chosen])


def simulate_layer(posteriors: list[Posterior], xy: np.ndarray, count: int, seed: int) -> np.ndarray:
    """(pollutants, nodes, fields). In three dimensions, the nodes are spread evenly over the layer's depths."""
    parts = [posterior for posterior in posteriors if isinstance(posterior, LayerPosterior)]
    if not parts:
        return simulate(posteriors, xy, count, seed)
    layer = parts[0]
    depth_m = layer.top_m + (layer.bottom_m - layer.top_m) * ((0.5 + GOLDEN * np.arange(len(xy))) % 1)
    names, nodes = [part.name for part in parts], np.column_stack([xy, depth_m])
    return simulate_volume(layer.site, names, nodes, count, seed, part=round(layer.top_m * 1000))
