"""The options that say how a run may use the machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

Workers = Annotated[int | None, typer.Option(metavar="N", help="Tiles at once.  [default: one for each core]")]
Memory = Annotated[str | None, typer.Option(metavar="SIZE", help="A limit, such as 4GB.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster to compute the tiles.")]
Cache = Annotated[
    Path | None, typer.Option(metavar="DIR", help="For finished steps.  [default: SOILGRID_CACHE, or the user's cache]")
]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither reuse nor keep finished steps.")]
TileSize = Annotated[int | None, typer.Option(metavar="PIXELS", help="The side of a tile.  [default: 1024]")]


def options(
    workers: int | None,
    memory: str | None,
    scheduler: str | None,
    cache: Path | None,
    no_cache: bool,
    tile_size: int | None,
) -> dict[str, Any]:
    return {
        "workers": workers,
        "memory": memory,
        "scheduler": scheduler,
        "cache": False if no_cache else cache or True,
        "tile_size": tile_size,
    }


@contextmanager
def head_start(
    workers: int | None = None, memory: str | None = None, scheduler: str | None = None, **_: Any
) -> Iterator[None]:
    """Lets a run's side processes load their libraries while this one loads its own."""
    from soilgrid.engine import workers as engine
    from soilgrid.engine.side_processes import side_processes
    from soilgrid.runs.warming import warm_up

    with side_processes(0 if memory is not None or scheduler else engine.Workers(workers).side_processes()):
        warm_up()
        yield
