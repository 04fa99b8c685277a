"""The command that takes one cell apart."""

import json
from pathlib import Path
from typing import Annotated

import typer

from soilgrid.cli.app import command, reporting, say
from soilgrid.cli.printing import print_table
from soilgrid.messages import InputError, problem, speaking, tr

CONFIDENCE_LAYERS = ("risk_class_", "sampling_doubt", "irc_p05", "irc_p95")


def _pair(text: str, option: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.replace("，", ",").split(","))
    except ValueError:
        raise problem(
            option, f"{text} is not two numbers, as in 116.4,39.9.", f"{text} 不是两个数，应形如 116.4,39.9。"
        ) from None
    return x, y


@command
def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.")],
    at: Annotated[str | None, typer.Option(metavar="X,Y", help="A point in the grid's CRS, or in --crs.")] = None,
    lonlat: Annotated[str | None, typer.Option(metavar="LON,LAT", help="A point in degrees.")] = None,
    cell: Annotated[int | None, typer.Option(metavar="ID", help="A cell_id.")] = None,
    crs: Annotated[str | None, typer.Option(help="The CRS of the point, such as GCJ-02.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show why a cell has its risk and zone."""
    from soilgrid.outputs.catalogue import label
    from soilgrid.outputs.document import figure_text
    from soilgrid.workflows.delivery import plain
    from soilgrid.workflows.result import open_result

    result = open_result(folder)
    with speaking(result.summary["language"]), reporting():
        if [at, lonlat, cell].count(None) != 2:
            raise InputError(tr("Give one of --at, --lonlat and --cell.", "请给出 --at、--lonlat、--cell 中的一个。"))
        x, y = _pair(at or lonlat or "", "--at" if at else "--lonlat") if cell is None else (None, None)
        in_degrees = lonlat or (x and y and max(abs(x), abs(y)) <= 180 and result.summary["grid"]["crs"] != "local")
        found = result.explain(x, y, crs=crs or ("EPSG:4326" if in_degrees else None), cell_id=cell)
        if as_json:
            tables = {name: getattr(found, name).to_dict("records") for name in ("terms", "factories")}
            return say(json.dumps(plain(vars(found) | tables), ensure_ascii=False, indent=1))
        titles = result.summary["layers"]
        say(
            f" ({found.x:.10g}, {found.y:.10g})",
            lead=tr(f"Cell {found.cell_id}", f"网格 {found.cell_id}"),
            colour="bold",
        )
        terms, factories = found.terms, found.factories
        main = [name for name in titles if name in result.summary["maps"] or name.startswith(CONFIDENCE_LAYERS)]
        for name in main if len(terms) else titles:
            value, classes = found.values[name], result.summary["classes"].get(name, {})
            if terms.empty or name not in set(terms["layer"]):
                is_chance = name.startswith(CONFIDENCE_LAYERS[:2]) and value >= 0
                text = f"{value:.0%}" if is_chance else classes.get(f"{value:g}") or figure_text(value, 6)
                say(f"  {titles[name]}: {text}")
        if len(terms):
            terms["layer"] = terms["layer"].map(titles).fillna("")
            terms["role"] = [label(f"role_{role}") for role in terms["role"]]
            total = terms[["contribution", "share"]].sum(skipna=False).to_dict()
            terms.loc[len(terms)] = {"role": "IRC", "layer": "", **total}
            print_table(terms)
        if len(factories):
            say(tr("Factories that reach the cell:", "影响该网格的工厂："))
            print_table(
                factories[["name", "diffusion"]].assign(share=factories["diffusion"] / factories["diffusion"].sum())
            )
