import numpy as np
from builders import GK, box
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from pyproj import CRS

from soilgrid.grid.lattice import Cells
from soilgrid.messages import Bilingual, Journal
from soilgrid.outputs.figures.frame import Frame
from soilgrid.outputs.figures.maps import Mapper, map_subject
from soilgrid.outputs.figures.scales import against_limits, automatic
from soilgrid.outputs.findings import Findings
from soilgrid.studies.shared.area import Area
from soilgrid.studies.shared.present.concentrations import flag_outlines

LIMITS = np.array([0.6]), np.array([4.0])


def is_warm(colour):
    red, _, blue = to_rgb(colour)
    return red > blue


def test_clean_soil_is_never_warm_and_both_limits_are_named():
    values = np.geomspace(0.02, 900, 500)
    scale = against_limits(values, *LIMITS)
    warm = np.array([is_warm(colour) for colour in scale.colours])[scale.classify(values)]
    assert warm.tolist() == (values > 0.6).tolist()
    labels = dict(zip(scale.bounds, map(str, scale.labels), strict=True))
    assert labels[0.6].endswith("(screening value: 0.6)") and labels[4].endswith("(intervention value: 4)")
    over = np.array([bound for bound in scale.bounds if bound >= 0.6])
    assert (over[1:] / over[:-1]).max() < 5


def test_a_clean_map_still_shows_its_pattern_and_its_limit():
    scale = against_limits(np.linspace(0.03, 0.2, 300), np.array([0.6, 0.3]), LIMITS[1])
    assert len(scale.bounds) >= 4 and not any(map(is_warm, scale.colours))
    assert str(scale.labels[-1]).endswith("(lowest screening value: 0.3)")


def test_a_wide_range_without_limits_is_classed_by_its_logarithm():
    values = np.geomspace(0.01, 5000, 1000)
    assert np.bincount(automatic(values, "pollution").classify(values)).max() < 400


def test_samples_take_the_colours_of_their_values_and_far_ground_is_hatched():
    outline = box(0, 0, 3, 1)
    area = Area(outline, Cells.overlapping(outline, 1000, CRS(GK)))
    values = {"concentration_Cd": np.array([0.1, 0.2, 0.3]), "extrapolated": np.array([0, 0, 1.0])}
    scale = against_limits(np.array([0.1, 0.2, 0.3, 70]), *LIMITS)
    found = Findings(
        name="Town",
        cells=area.cells,
        outline=outline,
        journal=Journal(),
        pollutants={"Cd": Bilingual("Cd", "镉")},
        values=values,
        measurements={"concentration_Cd": np.column_stack([area.cells.centres[:2], [70, 0.1]])},
        scales={"concentration_Cd": scale},
        marks={"concentration_Cd": ["extrapolated"]},
        vectors=flag_outlines(values, ["extrapolated"], area),
    )
    frame, figure = Frame.of(found, has_cells=True), Figure()
    Mapper(map_subject(found, "concentration_Cd"), frame).draw("concentration_Cd", *frame.draw(figure))
    (dots,) = figure.axes[0].findobj(PathCollection)
    assert list(map(to_hex, dots.get_facecolors())) == [scale.colours[0], scale.colours[-1]]
    (hatched,) = (patch for patch in figure.axes[0].patches if patch.get_hatch())
    assert tuple(hatched.get_path().get_extents().extents) == box(2, 0, 3, 1).bounds
