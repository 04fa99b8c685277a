"""Ten years of synthetic daily weather at 101 nodes with one solute, on one core: python benchmarks/column.py"""

import timeit

import numpy as np

from soilgrid.models.column import Column, Soil, Solute, Weather, leach

random, day = np.random.default_rng(0), np.arange(3650)
rain = (random.random(len(day)) < 0.52) * random.gamma(0.7, 0.64, len(day))  # about 850 mm a year
weather = Weather(rain, (0.165 - 0.15 * np.cos(2 * np.pi * day / 365)) * random.uniform(0.6, 1.4, len(day)))
column = Column.layered([(Soil.of_texture("loam"), 100)], spacing_cm=1)
solute = Solute(kd_l_kg=2, diffusion_cm2_d=1, initial=column.share_above(20))
seconds = min(timeit.repeat(lambda: leach(column, weather, [solute]), number=1, repeat=4))
print(f"{len(column.depth_cm)} nodes: {seconds:.2f} s; HYDRUS-1D's stated time, not from this run, is 2.3 s")
