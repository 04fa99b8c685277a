import numpy as np
import pytest
from builders import SOUTH, WEST
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import soilgrid


def test_a_plot_has_each_cell_in_its_place_and_in_the_colour_of_its_legend(town):
    town.use("pollutant.Cd", concentration=town.raster("cd", [[9, 9, 5], [1, 1, 1], [1, 1, np.nan]]))
    del town.sections["population"]
    axes = soilgrid.run(town.study).plot(ax=Figure().add_subplot())
    image, legend = axes.images[0], axes.get_legend()
    labels = {to_hex(patch.get_facecolor()): patch.get_label().split(" (")[0] for patch in legend.legend_handles}
    high, middle, low = "Priority control", "Monitoring and early warning", "Priority protection"
    drawn = [[labels[to_hex(colour)] for colour in row] for row in image.get_array()]
    assert drawn == [[high, high, middle], [low] * 3, [low, low, "No data"]]
    assert image.origin == "upper"
    assert image.get_extent() == [WEST / 1000, WEST / 1000 + 3, SOUTH / 1000, SOUTH / 1000 + 3]


def test_an_unknown_layer_lists_the_known_and_names_are_escaped(town):
    result = soilgrid.run(town.use("study", name="<b>A & B").study)
    with pytest.raises(soilgrid.InputError, match=r"no such layer.*risk_class"):
        result.plot("risk")
    assert "&lt;b&gt;A &amp; B" in result._repr_html_()
