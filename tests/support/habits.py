"""What users do to a Dataset before they pass it on, at random."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from hypothesis import strategies as st


def _mask(dataset, dims, random):
    return xr.DataArray(random.random([dataset.sizes[dim] for dim in dims]) < 0.8, dims=dims)


def where(dataset, main, random):
    return dataset.where(_mask(dataset, dataset[main].dims, random))


def where_main(dataset, main, random):
    """Mask one variable, and leave the others."""
    return dataset.assign({main: where(dataset[[main]], main, random)[main]})


def isel(dataset, main, random):
    """A slice of most of one dimension, or a list of its indices."""
    dim = random.choice(dataset[main].dims)
    size = dataset.sizes[dim]
    if random.random() < 0.5:
        return dataset.isel({dim: slice(random.integers(size // 3 + 1), None)})
    return dataset.isel({dim: np.sort(random.choice(size, size - size // 4, replace=False))})


def sel(dataset, main, random):
    dim = random.choice(dataset[main].dims)
    labels = dataset[dim].values
    labelled = dataset if dim in dataset.coords else dataset.assign_coords({dim: labels})
    return labelled.sel({dim: slice(labels[0], labels[-1 - labels.size // 5])})


def assign(dataset, main, random):
    values = random.random(dataset[main].shape)
    return dataset.assign(mine=(dataset[main].dims, np.where(values < 0.1, np.nan, values)))


def chunk(dataset, main, random):
    sizes = dataset[main].sizes
    return dataset.chunk({dim: random.integers(n // 3 + 1, n + 1) for dim, n in sizes.items()})


def transpose(dataset, main, random):
    return dataset.transpose()


def through_zarr(dataset, main, random):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dataset.compute().drop_encoding().to_zarr(Path(folder, "saved.zarr"))
        return xr.load_dataset(Path(folder, "saved.zarr"), engine="zarr")


def through_netcdf(dataset, main, random):
    with tempfile.TemporaryDirectory() as folder:
        dataset.compute().drop_encoding().to_netcdf(Path(folder, "saved.nc"), engine="h5netcdf")
        return xr.load_dataset(Path(folder, "saved.nc"), engine="h5netcdf")


HABITS = (where, where_main, isel, sel, assign, chunk, transpose, through_zarr, through_netcdf)
habits = st.tuples(st.lists(st.sampled_from(HABITS), min_size=1, max_size=4), st.integers(0, 999))
ALL_HABITS = (HABITS, 0)


def handled(dataset, main, chosen):
    """The Dataset after some `habits`. `main` is the variable that they take the shape of."""
    steps, seed = chosen
    random = np.random.default_rng(seed)
    for step in steps:
        dataset = step(dataset, main, random)
    return dataset
