"""Labelled arrays as NetCDF, as xarray would write them but without the second that it takes to load."""

from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np

Variables = Mapping[str, tuple[tuple[str, ...], np.ndarray]]  # each one's dimensions and values
Labels = Mapping[str, Iterable[Any]]  # along each dimension
Groups = Mapping[str, tuple[Variables, Labels]]


def variable_name(name: str) -> str:
    """A name that NetCDF allows, where a slash would divide groups."""
    return name.replace("/", "_")


def write_groups(file: IO[bytes], groups: Groups) -> None:
    """Write some named groups."""
    import h5netcdf
    import h5py

    with h5netcdf.File(file, "w") as root:
        for title, (variables, labels) in groups.items():
            group = root.create_group(title)
            axes = {name: ((name,), np.array(list(each))) for name, each in labels.items()}
            group.dimensions = {name: len(values) for name, (_, values) in axes.items()}
            for name, (dimensions, values) in {**axes, **variables}.items():
                kind = {"U": h5py.string_dtype(), "b": np.int8}.get(values.dtype.kind, values.dtype)
                stored = group.create_variable(name, dimensions, kind)
                stored[...] = values.astype(kind)
                if values.dtype == bool:
                    stored.attrs["dtype"] = "bool"
