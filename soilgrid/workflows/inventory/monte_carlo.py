"""How sure the inventory is: Monte Carlo over its ranges."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from soilgrid.workflows.inventory.schema import Uncertainty
from soilgrid.workflows.inventory.vadose import Fate, Load, Vadose

Ranges = Mapping[str, list[float]]
Chosen = dict[str, float]
SOIL_DRAWS = 11  # each needs the columns solved again
WATCHED_CELLS = 50


def _spread(ranges: Ranges, count: int, random: np.random.Generator) -> pd.DataFrame:
    """A Latin hypercube, even over each range."""
    return pd.DataFrame(
        {name: low + (high - low) * (random.permutation(count) + 0.5) / count for name, (low, high) in ranges.items()},
        range(count),
    )


def monte_carlo(
    loads: Sequence[Load],
    inputs_kg: Callable[[Chosen], np.ndarray],
    ranges: Ranges,
    fixed: Chosen,
    vadose: Vadose | None,
    fates: list[Fate],
    options: Uncertainty,
) -> dict[str, pd.DataFrame]:
    """The leaked water stays at its middle value; only the mass varies with a release's parameters."""
    random, of_soil = (
        np.random.default_rng(options.seed),
        {name: span for name, span in ranges.items() if vadose and name in vadose.ranges},
    )
    soils = _spread(of_soil, SOIL_DRAWS if of_soil else 1, random)
    soil = np.arange(options.runs) % len(soils)
    draws = _spread({name: span for name, span in ranges.items() if name not in of_soil}, options.runs, random).join(
        soils.iloc[soil].reset_index(drop=True)
    )
    kg = np.array([inputs_kg(fixed | draws.iloc[run].to_dict()) for run in range(options.runs)])
    scale, pollutant = kg / np.maximum(inputs_kg(fixed), 1e-300), np.array([load.entry.pollutant for load in loads])
    yearly, varied = (
        np.array([load.entry.pathway != "accident" for load in loads]),
        {name.rpartition(".")[0] for name in of_soil},
    )
    redone = (
        [vadose.fates(loads, fixed | row.to_dict(), of=varied) for _, row in soils.iterrows()]
        if vadose and varied
        else []
    )
    outcomes: dict[tuple[str, str], np.ndarray] = {}
    for name in dict.fromkeys(pollutant.tolist()):
        own = pollutant == name
        outcomes[name, "input_kg_a"] = kg[:, own & yearly].sum(axis=1)
        for draw, every in enumerate(redone if name in varied else [fates] * bool(vadose)):
            runs, mine = (
                soil == draw if name in varied else soil >= 0,
                [fate for fate in every if fate.pollutant == name],
            )
            totals, weights = np.array([fate.totals()[-1] for fate in mine]), scale[runs][:, own]
            watched = np.unique([np.argsort(fate.kg)[-WATCHED_CELLS:] for fate in mine])
            mg_kg = np.array([fate.at(slice(-3), -1)[watched].ravel() for fate in mine])
            for result, values in {
                "stored_kg": weights @ totals[:, 0],
                "leached_kg": weights @ totals[:, 1],
                "peak_mg_kg": (weights @ mg_kg).max(axis=1),
            }.items():
                outcomes.setdefault((name, result), np.zeros(options.runs))[runs] = values
    table = pd.DataFrame(outcomes).rename_axis(columns=["pollutant", "result"])
    moving = table.loc[:, table.std() > 1e-9 * table.mean()]
    links = [(*key, name, draws[name].rank().corr(values.rank())) for key, values in moving.items() for name in draws]
    sensitivity = pd.DataFrame(links, columns=["pollutant", "result", "parameter", "correlation"]).astype(
        {"correlation": float}
    )
    return {
        "uncertainty": table.quantile([0.05, 0.5, 0.95]).T.set_axis(["p05", "p50", "p95"], axis=1).reset_index(),
        "sensitivity": sensitivity.sort_values("correlation", key=np.abs, ascending=False, ignore_index=True),
    }
