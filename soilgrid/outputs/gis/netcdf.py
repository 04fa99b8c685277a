"""Writing a Dataset as NetCDF. xarray writes the coordinates; the layers go through a quicker compressor."""

import io
from pathlib import Path

import h5netcdf
import h5py
import numpy as np
import xarray as xr
from isal import isal_zlib

CHUNK_VALUES = 2**16


def _chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Whole rows of one map."""
    if len(shape) == 1:
        return shape
    return *[1] * (len(shape) - 2), min(max(CHUNK_VALUES // shape[-1], 1), shape[-2]), shape[-1]


def _store(values: np.ndarray, stored: h5py.Dataset) -> None:
    """Each chunk as HDF5's shuffle and deflate filters would leave it."""
    for place in stored.iter_chunks():
        part, chunk = values[place].ravel(), np.zeros(np.prod(stored.chunks), stored.dtype)
        chunk[: len(part)] = part
        planes = np.ascontiguousarray(chunk.view(np.uint8).reshape(len(chunk), -1).T)
        stored.id.write_direct_chunk([side.start for side in place], isal_zlib.compress(planes.data))


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    """Through memory, because HDF5 copes badly with a full disk and with some paths. The layers are floats."""
    stream, layers = io.BytesIO(), dataset.data_vars
    encoding = {axis: {"_FillValue": None} for axis in "xy"}
    dataset.drop_vars(list(layers)).to_netcdf(stream, engine="h5netcdf", encoding=encoding)  # type: ignore[call-overload]
    with h5netcdf.File(stream, "a") as file:
        del file.attrs["coordinates"]  # the layers name them
        for name, layer in layers.items():
            filters = {
                "chunks": _chunk_shape(layer.shape),
                "shuffle": True,
                "compression": "gzip",
                "compression_opts": 1,
            }
            stored = file.create_variable(name, layer.dims, layer.dtype, fillvalue=layer.dtype.type("nan"), **filters)
            beside = sorted(map(str, set(layer.coords) - set(layer.dims)))
            stored.attrs.update(layer.attrs | {"coordinates": " ".join(beside)})
    with h5py.File(stream, "r+") as file:
        for name, layer in layers.items():
            _store(layer.to_numpy(), file[name])
    path.write_bytes(stream.getbuffer())
