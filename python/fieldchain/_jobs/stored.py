"""Opens the ensemble that a job has written."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from fieldchain._grid import Domain, Grid, Points
from fieldchain._io.names import original_name
from fieldchain._io.text import FileError
from fieldchain._io.zarr_grids import STORE_KEY, open_group, spatial_arrays
from fieldchain._jobs.job import output_of
from fieldchain._jobs.store import DATA_GROUP
from fieldchain._model import Properties, Values


class Stored:
    def __init__(self, path: Path) -> None:
        """``path`` is the store, or the job file."""
        self.path = output_of(path) if path.is_file() else path
        if not self.path.exists():
            raise FileError(self.path, "there is no such ensemble; fieldchain run writes it")
        self.group = open_group(self.path)
        if STORE_KEY not in self.group.attrs:
            raise FileError(self.path, "this is not an ensemble that fieldchain run has written")
        try:
            self.job: dict[str, Any] = json.loads(str(self.group.attrs["job"]))
            self.count = len(self.values("realization"))
            self.grid = self._grid()
            arrays = spatial_arrays(self.group)
            order = [name for name in ("unit", "facies") if name in arrays] + list(
                self.job["property"]
            )
            self.variables = {name: arrays[name] for name in order}
        except (KeyError, TypeError, json.JSONDecodeError) as error:
            raise FileError(self.path, f"the store is damaged, at {error}") from None
        for name, array in self.variables.items():
            # Zarr would fill a lost chunk with NaN.
            if array.nchunks_initialized < array.nchunks:
                raise FileError(self.path, f"the store is damaged: parts of {name} are missing")

    @property
    def z(self) -> str:
        return str(self.job.get("grid", {}).get("z", "depth"))

    def array(self, name: str) -> "zarr.Array[Any]":
        found = self.group[name]
        if not isinstance(found, zarr.Array):
            raise KeyError(name)
        return found

    def values(self, name: str) -> Values:
        return np.asarray(self.array(name)[...])

    def data(self) -> Properties:
        """The rows that it was conditioned on: their coordinates and values."""
        group = self.group.get(DATA_GROUP)
        arrays = group.arrays() if isinstance(group, zarr.Group) else ()
        return {original_name(name): np.asarray(array[...]) for name, array in arrays}

    def batches(self, name: str) -> Iterator[Values]:
        array = self.variables[name]
        for start in range(0, self.count, array.chunks[0]):
            yield np.asarray(array[start : start + array.chunks[0]])

    def _grid(self) -> Domain:
        if "grid" in self.job:
            return Grid(*(self.job["grid"][key] for key in ("shape", "spacing", "origin")))
        return Points(np.column_stack([self.values(axis) for axis in "xyz" if axis in self.group]))
