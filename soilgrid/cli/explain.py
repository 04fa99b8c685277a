"""The command that takes one cell, site or parcel apart."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from soilgrid.cli.app import command, reporting, say
from soilgrid.cli.printing import print_table
from soilgrid.messages import InputError, problem, tr, use_language

if TYPE_CHECKING:
    from soilgrid.runs.explain.cells import Explanation

CONFIDENCE_LAYERS = ("risk_class_", "sampling_doubt", "irc_p05", "irc_p95")


def _pair(text: str, option: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.replace("，", ",").split(","))
    except ValueError:
        raise problem(option, "{text} is not two numbers, as in 116.4,39.9.", text=text) from None
    return x, y


@command
def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.")],
    at: Annotated[str | None, typer.Option(metavar="X,Y", help="A point in the grid's CRS, or in --crs.")] = None,
    lonlat: Annotated[str | None, typer.Option(metavar="LON,LAT", help="A point in degrees.")] = None,
    cell: Annotated[int | None, typer.Option(metavar="ID", help="A cell_id.")] = None,
    site: Annotated[
        str | None, typer.Option("--site", "--parcel", metavar="NAME", help="The name of a site or a parcel.")
    ] = None,
    crs: Annotated[str | None, typer.Option(help="The CRS of the point, such as GCJ-02.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show why a cell, a site or a parcel has its risk and zone."""
    from soilgrid.runs.result import open_result

    result = open_result(folder)
    summary = result.summary
    with use_language(summary["language"]), reporting():
        if [at, lonlat, cell, site].count(None) != 3:
            raise InputError(tr("Give one of --at, --lonlat, --cell and --site."))
        point = at if at is not None else lonlat
        x, y = (None, None) if point is None else _pair(point, "--lonlat" if at is None else "--at")
        in_degrees = lonlat or (x and y and max(abs(x), abs(y)) <= 180 and summary["grid"]["crs"] != "local")
        explanation = result.explain(x, y, crs=crs or ("EPSG:4326" if in_degrees else None), cell_id=cell, site=site)
        if as_json:
            _print_json(explanation)
        elif explanation.site is None:
            _print_cell(explanation, summary)
        else:
            from soilgrid.cli.explain_sites import print_parcel, print_site

            (print_parcel if summary["kind"] == "sites" else print_site)(explanation, summary)


def _print_json(explanation: "Explanation") -> None:
    from soilgrid.runs.delivery import plain

    records = {
        "terms": explanation.terms.to_dict("records"),
        "factories": explanation.factories.to_dict("records"),
        "tables": {name: table.to_dict("records") for name, table in explanation.tables.items()},
    }
    say(json.dumps(plain(vars(explanation) | records), ensure_ascii=False, indent=1))


def _print_cell(explanation: "Explanation", summary: dict[str, Any]) -> None:
    from soilgrid.outputs.catalogue import label
    from soilgrid.outputs.reports.document import figure_text

    titles = summary["layers"]
    say(
        f" ({explanation.x:.10g}, {explanation.y:.10g})",
        lead=tr("Cell {cell_id}", cell_id=explanation.cell_id),
        colour="bold",
    )
    terms, factories = explanation.terms, explanation.factories
    main = [name for name in titles if name in summary["maps"] or name.startswith(CONFIDENCE_LAYERS)]
    for name in main if len(terms) else [name for name in titles if name in explanation.values]:
        value, classes = explanation.values[name], summary["classes"].get(name, {})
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
        say(tr("Factories that reach the cell:"))
        print_table(
            factories[["name", "diffusion"]].assign(share=factories["diffusion"] / factories["diffusion"].sum())
        )
