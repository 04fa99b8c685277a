import pandas as pd
import pytest
from builders import box, layer

import soilgrid


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
@pytest.mark.parametrize("code", [430121211000000123, 4301212110000001234])
def test_long_ids_beside_a_blank_stay_whole(tmp_path, suffix, code):
    path, codes = tmp_path / f"z{suffix}", pd.array([code, None, code + 2], "Int64")
    layer([box(0, 0, 1, 1)] * 3, 标识码=codes, mass=[1e16, 2, 3]).to_file(path)
    frame = soilgrid.read_layer(path)
    assert frame["标识码"].tolist() == [code, pd.NA, code + 2]
    assert frame["mass"].tolist() == [1e16, 2, 3]
