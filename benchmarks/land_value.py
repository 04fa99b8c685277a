"""The land-value model's error on spatial blocks, from coordinates alone: python benchmarks/land_value.py DATA

DATA holds beijing/land_parcels_2003_2009.csv (R package HSAR) and wuhan_house_prices/wuhan_hp.csv (R package hgwrr).
"""

import sys
from pathlib import Path

import numpy as np

import soilgrid
from soilgrid.models.land_value import fit_land_value

MARKETS = {
    "Beijing land leases": ("beijing/land_parcels_2003_2009.csv", "lnprice", "year"),
    "Wuhan flats": ("wuhan_house_prices/wuhan_hp.csv", "Price", None),
}

print("| data | sales | RMSE of ln(price) | predicting the mean |\n| --- | ---: | ---: | ---: |")
for name, (file, log_price, year) in MARKETS.items():
    sales = soilgrid.read_table(Path(sys.argv[1]) / file)
    xy, price, none = sales[["x", "y"]].to_numpy(float), np.exp(sales[log_price].to_numpy()), np.zeros(len(sales))
    fit = fit_land_value(xy, price, np.empty((len(sales), 0)), none, sales[year].to_numpy() if year else None).summary
    print(f"| {name} | {len(sales):,} | {fit['rmse_log']:.3f} | {fit['baseline_rmse_log']:.3f} |")
