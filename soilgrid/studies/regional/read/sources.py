"""Source shares from another program's table, or the species to fit them to."""

import pandas as pd

from soilgrid.inputs.source import Source
from soilgrid.inputs.tables.files import load_table
from soilgrid.inputs.tables.samples import among_species, pollutant_column, pollutants_in, read_concentrations
from soilgrid.inputs.tables.table import Table
from soilgrid.messages import Bilingual, listed, problem, tr
from soilgrid.models.apportion import check_size
from soilgrid.standards.pollutants import canonical, name_key
from soilgrid.studies.regional.inputs import Factorisation, Shares
from soilgrid.studies.regional.schema import SOURCE_NAMES, Apportionment, RegionalStudy
from soilgrid.studies.shared.inputs import Pollution
from soilgrid.studies.shared.read.reader import InputReader

PLACE = "[apportionment]"


def read_apportionment(
    keys: Apportionment, study: RegionalStudy, pollution: Pollution, table: Table | None, reader: InputReader
) -> Shares | Factorisation | None:
    """`table` is that of the samples."""
    pollutants = [name for name in pollution.names if not study.keys_of(name).source_shares]
    factors, samples = keys.factors or len(keys.sources), study.samples
    if bool(keys.shares) == bool(factors) or (keys.sources and len(keys.sources) != factors):
        raise problem(PLACE, "give either shares, or factors with one name in sources for each.")
    if keys.shares:
        return _read_shares(keys.shares, pollutants)
    reader.require(samples, "[samples]", PLACE)
    if not (table and samples):
        return None
    species = dict(pollution.measured)
    for name in map(canonical, pollutants_in(table) if keys.species is None else keys.species):
        if name not in species:
            column = pollutant_column(table, name, None, f"{PLACE} species")
            species[name] = read_concentrations(
                table, column, default_unit=samples.unit, negative_is_non_detect=samples.negative_is_non_detect
            )
    check_size(len(table), len(species), factors)
    options = keys.model_copy(update={"weak": among_species(keys.weak, list(species), f"{PLACE} weak")})
    limits = {name: given.detection_limit for name, given in study.pollutant.items()}
    return Factorisation(options, factors, species, limits, pollutants)


def _read_shares(source: Source, pollutants: list[str]) -> Shares:
    table = load_table(source)
    column = table.column(None, "source", ["source", "污染源", "来源", *table.columns[:1]])
    words = {name_key(word): name for name, chinese in SOURCE_NAMES.items() for word in (name, chinese, chinese[:-1])}
    names = table.texts(column).map(name_key).map(words)
    known = listed(Bilingual(name, chinese) for name, chinese in SOURCE_NAMES.items())
    table.refuse(names.isna().to_numpy(), column, tr("is not a source. Give a row for each of {known}.", known=known))
    shares = {}
    for pollutant in pollutants:
        heading = pollutant_column(table, pollutant, None, f"{PLACE} shares")
        values = table.numbers(heading, table.texts(heading).str.rstrip("% "))
        table.refuse(~(values >= 0), heading, tr("is not a share of 0 or more. Fill it in."))
        shares[pollutant] = pd.Series(values).groupby(names).sum().to_dict()
    return shares
