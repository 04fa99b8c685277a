"""The command that builds the QGIS plugin."""

from pathlib import Path
from typing import Annotated

import typer

from soilgrid.cli.app import command, say
from soilgrid.cli.steps import Overwrite, output_at
from soilgrid.messages import tr


@command
def plugin(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="ZIP")] = Path("soilgrid-qgis.zip"),
    overwrite: Overwrite = False,
) -> None:
    """Build the QGIS plugin, which calls this installation."""
    from soilgrid.tools.plugin import write_plugin

    output_at(output, overwrite, (".zip",)).write_with(write_plugin)
    say(tr("Wrote {output}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.", output=output))
