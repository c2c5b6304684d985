"""Writes an ensemble to Zarr. docs/jobs.md describes the format."""

import fcntl
import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from fieldchain import _core
from fieldchain._grid import Grid
from fieldchain._io.datasets import coordinates_of, dimensions_of
from fieldchain._io.names import variable_name
from fieldchain._io.output import refuse_existing
from fieldchain._io.text import FileError
from fieldchain._io.zarr_grids import STORE_KEY, STORE_VERSION, consolidate, has_attribute
from fieldchain._jobs.flow import WellTest
from fieldchain._jobs.job import Job
from fieldchain._jobs.wells import Wells
from fieldchain._model import Values

DATA_GROUP = "conditioning"
_CHUNK_BYTES = 16_000_000
# Marks a folder as ours while it is being written.
_UNFINISHED = ".fieldchain-unfinished"


def chunk_shape(shape: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """Several small realizations to a chunk, or a large one in slabs."""
    room = _CHUNK_BYTES // itemsize
    chunks: list[int] = []
    for length in reversed(shape):
        chunks.insert(0, math.ceil(length / math.ceil(length / max(room, 1))))
        room //= length
    return tuple(chunks)


def check_destination(job: Job, overwrite: bool) -> None:
    for path in () if overwrite else (job.output, job.picture):
        refuse_existing(path, "pass --overwrite")
    if os.path.lexists(job.output) and not _is_store(job.output):
        raise FileError(job.output, "is not a fieldchain store, so it will not be replaced")
    if job.picture.is_dir():
        raise FileError(job.picture, "is a folder, so it will not be replaced")
    folder = next(parent for parent in job.output.parents if parent.exists())
    per_cell = 4 * len(job.levels) + sum(prop.itemsize for prop in job.properties)
    needed = job.realizations * (
        job.grid.size * per_cell + (8 * job.flow.forward.size if job.flow else 0)
    )
    if needed > (free := shutil.disk_usage(folder).free):
        sizes = f"{_core.format_bytes(needed)}, and the disk has {_core.format_bytes(free)} free"
        raise FileError(job.output, f"the ensemble needs {sizes}")


def _is_store(path: Path) -> bool:
    return has_attribute(path, STORE_KEY)


class EnsembleWriter:
    """Fills ``folder``, which becomes a Zarr group only in ``finish``."""

    def __init__(self, job: Job, folder: Path) -> None:
        self._job = job
        self._folder = folder
        self._axes = dimensions_of(job.grid)
        self._write("realization", np.arange(job.realizations), ("realization",), {})
        for name, (dimension, values) in coordinates_of(job.grid).items():
            self._write(name, values, (dimension,), {})
        if job.wells:
            self._add_data(job.wells)

    def _add_data(self, wells: Wells) -> None:
        """A report needs them, wherever the store has been moved to."""
        job, inside = self._job, wells.cells(self._job.grid) >= 0
        columns: dict[str, Values] = dict(zip("xyz", wells.points.T, strict=False))
        columns |= {
            name: level.observed
            for name, level in job.levels.items()
            if np.any(level.observed >= 0)
        }
        columns |= {
            p.name: np.where(p.samples.used, p.samples.values, np.nan)
            for p in job.properties
            if p.samples
        }
        if inside.any():
            zarr.create_group(self._folder / DATA_GROUP)
            for name, values in columns.items():
                self._write(f"{DATA_GROUP}/{variable_name(name)}", values[inside], ("row",), {})

    def add_property(
        self, name: str, dtype: np.dtype[Any], widest: int, attributes: dict[str, Any]
    ) -> "zarr.Array[Any]":
        """Its chunks suit the ``widest`` item among the properties that are made with it."""
        shape = (self._job.realizations, *self._job.grid.shape)
        attributes = {"long_name": name, **attributes}
        if not isinstance(self._job.grid, Grid):
            attributes["coordinates"] = " ".join("xyz"[: self._job.grid.ndim])
        chunks = chunk_shape(shape, widest)
        return self._create(
            variable_name(name), shape, chunks, dtype, ("realization", *self._axes), attributes
        )

    def open_property(self, name: str) -> "zarr.Array[Any]":
        return zarr.open_array(self._folder / variable_name(name), mode="r")

    def add_well_test(self, test: WellTest) -> "zarr.Array[Any]":
        self._write("time", test.times, ("time",), {})
        shape = (self._job.realizations, len(test.wells), len(test.times))
        dimensions = ("realization", "well", "time")
        return self._create(
            test.quantity,
            shape,
            chunk_shape(shape, 8),
            np.dtype(np.float64),
            dimensions,
            {"wells": test.wells},
        )

    def add_calibration(
        self, predicted: Values, columns: dict[str, Values], attributes: dict[str, Any]
    ) -> None:
        test = self._job.flow
        assert test is not None
        assert test.observations is not None
        seen, along = test.observations, ("observation",)
        self._write("observed", seen.values, along, {})
        self._write("observed_well", seen.wells, along, {"wells": test.wells})
        self._write("observed_time", seen.times, along, {})
        self._write("observed_error", seen.errors, along, {})
        self._write("predicted", predicted, ("realization", *along), {})
        for name, values in columns.items():
            self._write(name, values, ("realization",), attributes if name == "chi2" else {})

    def add_structure(self, parameters: dict[str, list[float]]) -> None:
        values = np.array(list(parameters.values())).T
        self._write(
            "structure", values, ("realization", "parameter"), {"parameters": list(parameters)}
        )

    def finish(self) -> None:
        attributes = {
            STORE_KEY: STORE_VERSION,
            "fieldchain_version": _core.version,
            "seed": self._job.seed,
            "job": json.dumps(self._job.resolved),
        }
        zarr.create_group(self._folder, attributes=attributes)
        consolidate(self._folder)

    def _write(
        self, name: str, values: Values, dimensions: tuple[str, ...], attributes: dict[str, Any]
    ) -> None:
        chunks = chunk_shape(values.shape, values.itemsize)
        self._create(name, values.shape, chunks, values.dtype, dimensions, attributes)[:] = values

    def _create(
        self,
        name: str,
        shape: tuple[int, ...],
        chunks: tuple[int, ...],
        dtype: np.dtype[Any],
        dimensions: tuple[str, ...],
        attributes: dict[str, Any],
    ) -> "zarr.Array[Any]":
        return zarr.create_array(
            self._folder / name,
            shape=shape,
            dtype=dtype,
            chunks=chunks,
            compressors=None,  # random numbers hardly compress
            fill_value=np.nan if dtype.kind == "f" else -1,
            dimension_names=dimensions,
            attributes=attributes,
            config={"write_empty_chunks": True},
        )


def write_batch(array: "zarr.Array[Any]", start: int, batch: Values) -> None:
    """Writes slab by slab, so that Ctrl-C never waits for much."""
    for x in range(0, batch.shape[1], array.chunks[1]):
        slab = slice(x, x + array.chunks[1])
        array[start : start + len(batch), slab] = batch[:, slab]


def unfinished_folder(output: Path) -> Path:
    return output.with_name(f"{output.name}.partial")


@contextmanager
def staged(output: Path) -> Iterator[Path]:
    """A folder that becomes ``output`` if all goes well. An old store stays until then."""
    folder = unfinished_folder(output)
    folder.mkdir(parents=True, exist_ok=True)
    marker = folder / _UNFINISHED
    if folder.is_symlink() or (not marker.exists() and any(folder.iterdir())):
        raise FileError(folder, "is in the way, and fieldchain did not make it")
    with marker.open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileError(output, "another run is writing it") from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        (folder / "zarr.json").unlink(missing_ok=True)
        for leftover in filter(Path.is_dir, list(folder.iterdir())):
            shutil.rmtree(leftover)
        try:
            yield folder
        except Exception:
            # Not on Ctrl-C: removing a large store takes long, and the next run does it.
            shutil.rmtree(folder, ignore_errors=True)
            raise
        _replace(output, folder)
        (output / _UNFINISHED).unlink()


def _replace(output: Path, folder: Path) -> None:
    if not _is_store(output):
        folder.rename(output)  # fails if anything else has appeared there
        return
    discarded = Path(tempfile.mkdtemp(prefix=f"{output.name}.old-", dir=output.parent))
    old = output.rename(discarded / "store")
    try:
        folder.rename(output)
    finally:
        if not output.exists():
            old.rename(output)
        shutil.rmtree(discarded)  # not reached if the old store could not go back
