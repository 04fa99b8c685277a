"""The command that builds the QGIS plugin."""

from pathlib import Path
from typing import Annotated

import typer

from soilgrid.cli.app import command, say
from soilgrid.cli.steps import Overwrite, output_at
from soilgrid.cli.studies import check
from soilgrid.messages import tr


@command
def plugin(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="ZIP")] = Path("soilgrid-qgis.zip"),
    overwrite: Overwrite = False,
    draft: Annotated[Path | None, typer.Option(hidden=True)] = None,  # how the plugin has a study saved and checked
) -> None:
    """Build the QGIS plugin, which calls this installation."""
    if draft:
        from soilgrid.tools.study_drafts import save_draft

        study = save_draft(draft)
        say(f"{study}\n\n{study.read_text(encoding='utf-8')}")
        return check(study=study)
    from soilgrid.tools.plugin import write_plugin

    output_at(output, overwrite, (".zip",)).write_with(write_plugin)
    say(tr("Wrote {output}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.", output=output))
