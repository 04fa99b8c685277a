"""Synthetic ecology studies for the tests."""

from builders import GK, at

import soilgrid

# Pairs of replicates with the control's scatter give Welch's test 2 degrees of freedom, and p a closed form.
WEIGHED = {
    "sites": "site,x,y,land_use,protected_target\n"
    + "A,{},{},natural,\nB,{},{},agricultural,yes\nC,{},{},residential,".format(
        *at(0.2, 0.3), *at(0.9, 0.4), *at(0.5, 1.1)
    ),
    "chemical": "site,Cd,Pb\nCK,0.4,25\nA,0.6,20\nB,2,100\nC,8,200",
    "available": "site,Cd (μg/kg)\nCK,50\nA,80\nB,450\nC,250",
    "bioaccumulation": "site,Cd\nCK,3\nCK,5\nA,11\nA,13\nB,39\nB,41\nC,19\nC,21",
    "ecotoxicology": "site,cocoons,CAT\nCK,47,19\nCK,53,21\nA,39,24\nA,45,26\nB,27,28\nB,33,30\nC,7,39\nC,13,41",
    "ecosystem": "site,species\nCK,40\nA,34\nB,28\nC,22",
}
WEIGHTS = {
    "chemical": {"Cd": 0.9, "Pb": 0.5},
    "available": {"Cd": 1.2},
    "bioaccumulation": {"Cd": 0.8},
    "ecotoxicology": {"cocoons": 1.5, "CAT": 0.9},
    "ecosystem": {"species": 1.1},
}


def as_ecology(town):
    town.sections = {"study": {"kind": "ecology"}, "ecology": {"control": "CK", "land_use": "agricultural"}}
    return town


def run_tables(town, output=None, **tables):
    for section, text in tables.items():
        town.use(section, path=town.table(section, text))
    return soilgrid.run(town.study, output)


def run_weighed(town, output=None, **changed):
    """Four lines at three sites, with weights, replicates and places."""
    as_ecology(town).use("sites", crs=GK).use("pollutant.Cd", background=0.7).use("pollutant.Pb", background=150)
    for section, weights in WEIGHTS.items():
        town.use(section, weights=weights)
    return run_tables(town, output, **WEIGHED | changed)


def columns(**values):
    """A wide table of the control CK, and then of the sites A, B and so on."""
    rows = zip(["CK", *"ABCDEFGHIJKL"], *values.values(), strict=False)
    return "\n".join(["site," + ",".join(values), *(",".join(map(str, row)) for row in rows)])
