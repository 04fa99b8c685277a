"""Source shares for the load, from a factorisation of the samples or from another program's table."""

from typing import Any

import numpy as np
import pandas as pd

from soilgrid.geostats.interpolator import fit_interpolator
from soilgrid.geostats.surface import Surface
from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.samples import pollutant_column, pollutants_in, read_concentrations
from soilgrid.messages import Bilingual, listed, problem, tr, warn
from soilgrid.models.apportion import check_size
from soilgrid.outputs.findings import Findings
from soilgrid.standards.pollutants import canonical, name_key
from soilgrid.studies.regional.compute.weights import SOURCES
from soilgrid.studies.regional.schema import SOURCE_NAMES, Apportionment, RegionalStudy
from soilgrid.studies.shared.compute.apportionment import among_species, fit_sources
from soilgrid.studies.shared.legacy_concentrations import Pollution

Shares = dict[str, dict[str, Any]]  # by pollutant and source: a number, or one for each cell


def _read_shares(source: Source, pollutants: list[str]) -> Shares:
    table = load_table(source)
    column = table.column(None, "source", ["source", "污染源", "来源", *table.columns[:1]])
    words = {name_key(word): name for name, chinese in SOURCE_NAMES.items() for word in (name, chinese, chinese[:-1])}
    names = table.texts(column).map(name_key).map(words)
    known = listed(Bilingual(name, chinese) for name, chinese in SOURCE_NAMES.items())
    table.refuse(names.isna().to_numpy(), column, tr("is not a source. Give a row for each of {known}.", known=known))
    shares = {}
    for pollutant in pollutants:
        own = pollutant_column(table, pollutant, None, "[apportionment] shares")
        values = table.numbers(own, table.texts(own).str.rstrip("% "))
        table.refuse(~(values >= 0), own, tr("is not a share of 0 or more. Fill it in."))
        shares[pollutant] = pd.Series(values).groupby(names).sum().to_dict()
    return shares


class ApportionedShares:
    def __init__(self, keys: Apportionment, study: RegionalStudy, pollution: Pollution) -> None:
        self.keys, self.pollution, place = keys, pollution, "[apportionment]"
        self.wanted = [
            name for name in pollution.names if not (name in study.pollutant and study.pollutant[name].source_shares)
        ]
        self.factors = keys.factors or len(keys.sources)
        if bool(keys.shares) == bool(self.factors) or (keys.sources and len(keys.sources) != self.factors):
            raise problem(place, "give either shares, or factors with one name in sources for each.")
        self.given = _read_shares(keys.shares, self.wanted) if keys.shares else None
        if self.given is None:
            pollution.reader.require(study.samples, "[samples]", place)
        if self.given is None and pollution.table and study.samples:
            table, samples, self.measured = pollution.table, study.samples, dict(pollution.measured)
            for name in map(canonical, pollutants_in(table) if keys.species is None else keys.species):
                if name not in self.measured:
                    column = pollutant_column(table, name, None, f"{place} species")
                    self.measured[name] = read_concentrations(
                        table, column, default_unit=samples.unit, negative_is_non_detect=samples.negative_is_non_detect
                    )
            check_size(len(table), len(self.measured), self.factors)
            among_species(keys.weak, list(self.measured), f"{place} weak")

    def compute(self, found: Findings) -> Shares:
        if self.given is not None:
            return self.given
        keys, cells = self.keys, self.pollution.reader.cells
        limits = {name: own.detection_limit for name, own in self.pollution.keys.items()}
        result = fit_sources(self.measured, limits, self.factors, keys)
        xy, amounts = self.pollution.xy[result.rows], result.fit.strengths
        cell = cells.locate(*xy.T)
        layers = {
            name: next((layer for layer in choices if layer in found.values), None) for name, choices in SOURCES.items()
        }
        hints = pd.DataFrame({"factor": np.arange(1, self.factors + 1), "named": keys.sources or ""})
        for name, layer in layers.items():
            if layer:
                under = pd.Series(np.where(cell >= 0, found.values[layer][cell], np.nan)).rank()
                hints[name] = pd.DataFrame(amounts).rank().corrwith(under) if under.nunique() > 1 else np.nan
        found.tables |= {f"source_{name}": table for name, table in result.tables.items()} | {"source_hints": hints}
        found.charts |= result.charts
        if not keys.sources:
            warn(
                tr(
                    "The factors have no names, so the sources count equally. "
                    "Read the report's profiles and hints, then set [apportionment] sources."
                )
            )
            return {}
        strength: list[Any] = [1.0] * self.factors
        if keys.by == "cell":
            fits = (
                fit_interpolator(xy, column, transform="none", name=f"factor {number}")
                for number, column in enumerate(amounts.T, 1)
            )
            strength = [Surface.of(fitted, cells).mean.clip(1e-6) for fitted in fits]
        shares: Shares = {name: {} for name in self.wanted if name in self.measured}
        for name, own in shares.items():
            for source, amount, size in zip(
                keys.sources, result.fit.profiles[:, list(self.measured).index(name)], strength, strict=True
            ):
                own[source] = own.get(source, 0) + amount * size
        return shares
