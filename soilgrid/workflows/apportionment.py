"""Source apportionment of a table of samples: the fit, its tables and its charts."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from soilgrid._version import __version__
from soilgrid.inputs.samples import Concentrations
from soilgrid.inputs.source import Section, key
from soilgrid.messages import Journal, Words, listed, note, problem, tr, warn
from soilgrid.models.apportion import Factors, apportion, bootstrap, uncertainties
from soilgrid.outputs import charts
from soilgrid.outputs.findings import Chart
from soilgrid.outputs.folder import replacing
from soilgrid.outputs.tables import write_csv

MOST_FACTORS_TRIED = 8
STABLE = 0.8


class FitOptions(Section):
    error_share: float = key(0.1, "The relative error of a measurement.", "测量的相对误差。", gt=0, le=1)
    starts: int = key(20, "Random starts, of which the best is kept.", "随机初值的次数，取最优。", ge=1, le=500)
    bootstraps: int = key(
        100, "Resamplings behind the intervals; 0 for none.", "用于估计区间的自助抽样次数；0 为不估计。", ge=0, le=2000
    )
    seed: int = key(0, "Of both.", "随机种子。", ge=0)


@dataclass(frozen=True, eq=False)
class Apportioned:
    fit: Factors
    rows: np.ndarray  # which samples it is of
    tables: dict[str, pd.DataFrame]
    charts: dict[str, Chart]


def _matrices(
    measured: Mapping[str, Concentrations], stated: Mapping[str, float | None], error_share: float
) -> tuple[np.ndarray, ...]:
    values, own = (
        np.column_stack([getattr(found, part) for found in measured.values()]) for part in ("mg_kg", "limit_mg_kg")
    )
    rows = np.isfinite(values).mean(axis=1) >= 0.5
    if left_out := int((~rows).sum()):
        warn(
            tr(
                f"{left_out} samples lack most species, and are not apportioned.",
                f"{left_out} 个样品缺少大部分组分，未参与源解析。",
            )
        )
    values, own = values[rows], np.where(own > 0, own, np.nan)[rows]
    if empty := listed(name for name, column in zip(measured, values.T, strict=True) if not np.nansum(column) > 0):
        raise problem(
            empty,
            "there are no values above 0 to apportion. Leave it out.",
            "没有大于 0 的数值可供解析。请去掉该组分。",
        )
    usual = pd.Series(stated, index=list(measured), dtype=float).fillna(
        pd.DataFrame(own, columns=list(measured)).median()
    )
    if unknown := listed(usual.index[usual.isna()], 50):
        note(
            tr(
                f"For uncertainties, the detection limit of {unknown} is taken as a tenth of the median.",
                f"计算不确定度时，{unknown} 的检出限按中位数的十分之一计。",
            )
        )
    usual = np.where(usual.isna(), np.nanmedian(np.where(values > 0, values, np.nan), axis=0) / 10, usual)
    return rows, *uncertainties(values, np.where(np.isnan(own), usual, own), np.isfinite(own), error_share)


def fit_sources(
    measured: Mapping[str, Concentrations], limits: Mapping[str, float | None], factors: int, options: FitOptions
) -> Apportioned:
    rows, values, spread = _matrices(measured, limits, options.error_share)
    fit, (samples, count), species = (
        apportion(values, spread, factors, starts=options.starts, seed=options.seed),
        values.shape,
        list(measured),
    )
    numbers, fitted = pd.RangeIndex(1, factors + 1, name="factor"), fit.strengths @ fit.profiles
    tried = [
        number
        for number in range(1, max(MOST_FACTORS_TRIED, factors) + 1)
        if samples * count > number * (samples + count)
    ]
    fits = [
        fit
        if number == factors
        else apportion(values, spread, number, starts=min(options.starts, 6), seed=options.seed)
        for number in tried
    ]
    tables = {
        "profiles": pd.DataFrame(fit.profiles, numbers, species).reset_index(),
        "contributions": pd.DataFrame(fit.shares, numbers, species).reset_index(),
        "fit": pd.DataFrame(
            [
                [n, one.q_true, one.q_robust, one.q_expected, one.q_robust / one.q_expected]
                for n, one in zip(tried, fits, strict=True)
            ],
            columns=["factors", "q_true", "q_robust", "q_expected", "q_ratio"],
        ),
        "species": pd.DataFrame(
            {
                "pollutant": species,
                "r2": pd.DataFrame(values).corrwith(pd.DataFrame(fitted)) ** 2,
                "fitted_share": fitted.sum(axis=0) / values.sum(axis=0),
            }
        ),
    }
    if not fit.converged:
        warn(tr("The source apportionment did not converge. Try fewer factors.", "源解析未收敛。请尝试减少因子数。"))
    if poor := listed(tables["species"].query("not r2 >= 0.5")["pollutant"]):
        warn(
            tr(
                f"The factors explain under half the variation of {poor}; do not rely on those shares.",
                f"各因子对 {poor} 变异的解释不足一半，其贡献率不可靠。",
            )
        )
    bounds = None
    if options.bootstraps:
        drawn = bootstrap(values, spread, fit, options.bootstraps, options.seed)
        matched, flat = np.isfinite(drawn[..., 0]).mean(axis=0), pd.DataFrame(drawn.reshape(len(drawn), -1))
        bounds = flat.quantile([0.05, 0.95]).to_numpy().reshape(2, factors, count)
        columns = {
            "share": fit.shares.ravel(),
            "share_p05": bounds[0].ravel(),
            "share_p95": bounds[1].ravel(),
            "matched_share": matched.repeat(count),
        }
        tables["intervals"] = pd.DataFrame(
            columns, pd.MultiIndex.from_product([numbers, species], names=["factor", "pollutant"])
        ).reset_index()
        if unstable := listed(numbers[matched < STABLE]):
            warn(
                tr(
                    f"Factor {unstable} often fails to recur on resampling. Try fewer factors.",
                    f"因子 {unstable} 在自助抽样中经常不能重现。请尝试减少因子数。",
                )
            )
    pictures = {
        "source_profiles": Chart(
            Words("Each factor's share of each pollutant", "各因子对各污染物的贡献率"),
            partial(charts.source_profiles, fit.shares, bounds, species),
        ),
        "source_fit": Chart(
            Words("Fit by number of factors", "因子数与拟合程度"), partial(charts.source_fit, tables["fit"], factors)
        ),
    }
    return Apportioned(fit, rows, tables, pictures)


def write_apportionment(
    found: Apportioned, samples: pd.DataFrame, settings: dict[str, object], journal: Journal, folder: Path
) -> None:
    from soilgrid.outputs.pictures import write_chart  # slow to load

    if (folder / "grid.nc").exists():
        raise problem(
            folder, "it holds the results of a study. Choose another folder.", "其中已有研究结果。请另选文件夹。"
        )
    amounts = pd.DataFrame(found.fit.strengths).rename(columns=lambda index: f"factor_{index + 1}")
    given = samples[found.rows].reset_index(drop=True).rename(columns={name: f"{name}_given" for name in amounts})
    with replacing(folder) as stage:
        for name, table in (found.tables | {"samples": given.join(amounts)}).items():
            write_csv(table, stage.folder / f"{name}.csv")
        for name, chart in found.charts.items():
            write_chart(chart, stage.folder / f"{name.removeprefix('source_')}.png")
        summary = {"kind": "apportionment", "soilgrid": __version__, **settings, "files": stage.seal(), **vars(journal)}
        (stage.folder / "summary.json").write_text(json.dumps(summary, ensure_ascii=False, indent=1), encoding="utf-8")
