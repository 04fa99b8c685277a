"""The commands that stand for HYDRUS-1D and EPA PMF."""

from pathlib import Path
from typing import Annotated

import typer

from soilgrid.cli.app import command, say
from soilgrid.cli.printing import print_table
from soilgrid.cli.steps import Keys, Overwrite, output_at
from soilgrid.messages import tr


@command
def leach(
    column: Annotated[
        Path, typer.Argument(metavar="COLUMN", help="A column file (.toml), or a HYDRUS-1D project folder.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help=".csv or .xlsx. Profiles and charts go beside it.")
    ],
    overwrite: Overwrite = False,
) -> None:
    """Water and solutes in one soil column, a row a day."""
    from soilgrid.tools.leach import leach_file

    output = output if output.suffix else output / "daily.csv"
    endings = {"": output.suffix, ".profiles": output.suffix}
    daily, profiles = (
        output_at(output.with_name(output.stem + part + suffix), overwrite, (".csv", ".xlsx"))
        for part, suffix in endings.items()
    )
    pictures = {
        name: output_at(output.with_suffix(f".{name}.png"), overwrite, (".png",))
        for name in ("profiles", "breakthrough")
    }
    leached = leach_file(column)
    daily.write(leached.daily)
    profiles.write(leached.profiles)
    for name, picture in pictures.items():
        picture.write(leached.daily, chart=leached.charts[name])
    print_table(
        leached.daily.iloc[[0, -1]]
        .set_index("day")
        .T.rename(columns=lambda day: tr("day {day:g}", day=day))
        .reset_index(names="key")
    )
    errors = {tr("water"): leached.result.water_balance_error} | dict(
        zip(leached.names, leached.result.solute_balance_errors, strict=True)
    )
    say(tr("Balance errors: ") + ", ".join(f"{name} {error:.6%}" for name, error in errors.items()))
    say(tr("Wrote {output}, with its profiles and charts.", output=output))


def _names(lists: list[str] | None) -> list[str]:
    return [name.strip() for text in lists or () for name in text.replace("，", ",").split(",") if name.strip()]


@command
def apportion(
    samples: Annotated[Path, typer.Argument(metavar="SAMPLES", help="A table with a column for each pollutant.")],
    factors: Annotated[int, typer.Option(metavar="N", help="The number of sources.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The results folder.")],
    species: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="The columns to use, such as Cd,Pb,Zn.  [default: all pollutants]"),
    ] = None,
    uncertainty: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="EPA PMF's uncertainty file: a row for each sample, or limits and percent errors."
        ),
    ] = None,
    weak: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="Species whose uncertainties are tripled.")
    ] = None,
    bad: Annotated[list[str] | None, typer.Option(metavar="LIST", help="Species to leave out.")] = None,
    limit: Annotated[
        list[str] | None, typer.Option(metavar="NAME=MG_KG", help="A detection limit; repeatable.")
    ] = None,
    error_share: Annotated[float, typer.Option(help="The relative error of a measurement.")] = 0.1,
    starts: Annotated[int, typer.Option(help="Random starts.")] = 20,
    bootstraps: Annotated[int, typer.Option(help="Resamplings behind the intervals.")] = 100,
    seed: int = 0,
    crs: Annotated[str | None, typer.Option(help="Accepted as elsewhere; coordinates are not needed.")] = None,
    key: Keys = None,
) -> None:
    """Sources of pollutants, by positive matrix factorisation."""
    import pandas as pd

    from soilgrid.tools.apportion_table import Selection, apportion_table
    from soilgrid.tools.arguments import parse_argument
    from soilgrid.tools.steps import SamplesArgument

    pairs = (text.partition("=") for text in limit or ())
    limits = {name: float(pd.to_numeric(value, errors="coerce")) for name, _, value in pairs}
    selection = Selection(_names([species or ""]), _names(bad), limits)
    options = {
        "error_share": error_share,
        "starts": starts,
        "bootstraps": bootstraps,
        "seed": seed,
        "weak": _names(weak),
    }
    source = parse_argument(SamplesArgument, samples, key)
    apportioned = apportion_table(source, uncertainty, factors, selection, options, output)
    shares = apportioned.tables["contributions"].set_index("factor").map("{:.0%}".format)
    if "intervals" in apportioned.tables:
        for row in apportioned.tables["intervals"].itertuples():
            shares.loc[row.factor, row.pollutant] += f" ({100 * row.share_p05:.0f}-{100 * row.share_p95:.0f})"
    print_table(shares.T.add_prefix(tr("factor ")).reset_index(names="pollutant"))
    print_table(apportioned.tables["fit"].drop(columns="supported"))
    say(tr("Factors that the samples support: ") + str(apportioned.supported_factors))
    say(tr("Wrote profiles.csv, contributions.csv and charts to {output}.", output=output))
