"""What is loaded, and on first use compiled, while a run does other work. This module itself loads nothing."""

from pathlib import Path

from soilgrid.engine.side_processes import prepare_aside

FEW_SALES_BYTES = 200_000


def warm_up() -> None:
    prepare_aside(f"{__name__}:_kriging", f"{__name__}:_pictures")


def warm_up_forests(sales: Path) -> None:
    """Only the forests of few sales are grown in a side process."""
    if sales.is_file() and sales.stat().st_size < FEW_SALES_BYTES:
        prepare_aside("sklearn.ensemble:ExtraTreesRegressor")


def load_writers() -> None:
    from soilgrid.outputs import publish, templating  # noqa: F401

    templating.compile_templates()


def _kriging() -> None:
    """The run finds the compiled kernels in numba's cache."""
    import numpy as np

    from soilgrid.geostats import Variogram, empirical_variogram
    from soilgrid.geostats.chain import Chain
    from soilgrid.geostats.kriging import leave_one_out

    random = np.random.default_rng(0)
    xy, values = random.random((12, 2)), random.random(12)
    empirical_variogram(xy, values)
    leave_one_out(xy, values, Variogram("spherical", 0.1, 1, 1), 4, slice(None))
    Chain(xy, values, np.arange(12) < 2, random).move_scores(1)


def _pictures() -> None:
    from soilgrid.outputs.figures import charts, fonts, pictures  # noqa: F401

    with pictures.drawing():
        fonts.drawable("°")
