"""The [property.NAME] tables of a job file."""

import dataclasses
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fieldchain._checks import Doubles, as_doubles, as_number, brief, count_of, warn
from fieldchain._covariance import FAMILIES, Covariance, Nested, Structure
from fieldchain._field import GaussianField
from fieldchain._grid import Grid
from fieldchain._io.table import Table
from fieldchain._io.text import FileError
from fieldchain._jobs.toml import Section
from fieldchain._model import Model
from fieldchain._transforms import Lognormal

_KEYS = (
    *("column", "transform", "mean", "std", "covariance", "error_variance"),
    *("method", "tolerance", "dtype"),
)
_RESERVED_NAMES = ("", "realization", "x", "y", "z")
# Data this many standard deviations from the mean are in other units than the model.
_IMPLAUSIBLE = 10


@dataclass(frozen=True)
class Wells:
    file: Path
    table: Table
    points: Doubles


@dataclass(frozen=True)
class Samples:
    """A property's data, after its transform."""

    points: Doubles
    values: Doubles
    error_variance: Doubles
    # The cell of each row that will be used, else -1.
    cells: np.typing.NDArray[np.intp]


@dataclass(frozen=True)
class Property:
    name: str
    section: Section
    is_log: bool
    samples: Samples | None
    field_arguments: dict[str, Any]
    resolved: dict[str, Any]

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(str(self.resolved["dtype"]))

    def build(self, threads: int | None) -> tuple[Model, GaussianField]:
        """The model, and the Gaussian field behind it."""
        with self.section.blamed(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            field = GaussianField(**self.field_arguments, threads=threads)
            if data := self.samples:
                field = field.condition(
                    data.points, data.values, data.error_variance, threads=threads
                )
        for warning in caught:
            warn(f"{self.name}: {warning.message}")
        return Lognormal(field) if self.is_log else field, field


def read_property(parent: Section, name: str, stream: int, grid: Grid) -> Property:
    """Without its data, which take longer to read."""
    section = parent.table(name, _KEYS)
    if name in _RESERVED_NAMES or len(name.encode()) > 80:
        raise section.error("a name needs 1 to 80 bytes, and x, y, z and realization are taken")
    with section.blamed():
        options: dict[str, Any] = {
            "method": section.choice("method", ("fftma",), "fftma"),
            "dtype": section.choice("dtype", ("float64", "float32"), "float64"),
            "tolerance": as_number("tolerance", section.get("tolerance", 1e-3)),
        }
        covariance, structures = _read_covariance(section)
        trend: dict[str, Any] = {"mean": 0.0}
        trend |= {key: section.values[key] for key in ("mean", "std") if key in section.values}
        arrays = {key: _on_grid(section, key, value, grid) for key, value in trend.items()}
        # A field of one cell finds what is wrong with these before any long work.
        for extreme in (np.min, np.max):
            extremes: dict[str, Any] = {key: extreme(array) for key, array in arrays.items()}
            GaussianField(Grid([1] * grid.ndim), covariance=covariance, **extremes, **options)
    transform = section.choice("transform", ("none", "log"), "none")
    resolved = {"transform": transform, "covariance": structures, **trend, **options}
    arguments = {"grid": grid, "covariance": covariance, "stream": stream, **arrays, **options}
    return Property(name, section, transform == "log", None, arguments, resolved)


def with_data(prop: Property, grid: Grid, wells: Wells | None) -> Property:
    section = prop.section
    if wells is None:
        if needs_data := {"column", "error_variance"} & set(section.values):
            raise section.error(f"{min(needs_data)} needs a [data] table")
        return prop
    column = section.text("column", prop.name)
    with section.blamed():
        samples = _read_samples(section, column, prop.is_log, grid, wells)
        if not np.any(samples.cells >= 0):
            raise ValueError(_why_no_data(grid, wells, column))
    resolved = prop.resolved | {
        "column": column,
        "error_variance": section.get("error_variance", 0.0),
    }
    arguments = dict(prop.field_arguments)
    if "mean" not in section.values:
        resolved["mean"] = arguments["mean"] = float(samples.values[samples.cells >= 0].mean())
    _check_units(
        prop.name,
        samples,
        arguments["mean"],
        arguments.get("std", arguments["covariance"].variance ** 0.5),
    )
    return dataclasses.replace(prop, samples=samples, field_arguments=arguments, resolved=resolved)


def _why_no_data(grid: Grid, wells: Wells, column: str) -> str:
    points = wells.points[np.isfinite(wells.points).all(axis=1)]
    if not len(points) or np.any(grid.locate(points) >= 0):
        return (
            f"no usable data: no row inside the grid has coordinates and a value of {brief(column)}"
        )
    spans = zip("xyz", points.T, grid.origin, grid.shape, grid.spacing, strict=False)
    return "no usable data: all points lie outside the grid. " + "; ".join(
        f"{axis} runs from {values.min():.10g} to {values.max():.10g} in the data, "
        f"and from {origin:.10g} to {origin + count * spacing:.10g} in the grid"
        for axis, values, origin, count, spacing in spans
    )


def _read_covariance(section: Section) -> tuple[Covariance, list[dict[str, Any]]]:
    given = section.get("covariance")
    structures: list[Structure] = []
    for values in given if isinstance(given, list) else [given]:
        place = f"{section.name}.covariance"
        family = FAMILIES[
            Section(section.path, place, values, None).choice("model", list(FAMILIES))
        ]
        fields = dataclasses.fields(family)
        term = Section(section.path, place, values, ["model", *(field.name for field in fields)])
        with term.blamed():
            structures.append(family(**{key: values[key] for key in values if key != "model"}))
    covariance = Nested(tuple(structures))
    return covariance, [{"model": each._family, **each._parameters()} for each in structures]


def _read_samples(section: Section, column: str, is_log: bool, grid: Grid, wells: Wells) -> Samples:
    def refuse_first(bad: np.typing.NDArray[np.bool_], name: str, cause: str) -> None:
        if bad.any():
            value, line = wells.table.numbers(name)[bad][0], int(wells.table.lines[bad][0])
            others = f" ({count_of(int(bad.sum()), 'such row')} in all)"
            raise FileError(wells.file, f"{brief(name)} is {value:g}, {cause}{others}", line)

    values = wells.table.numbers(column)
    errors = section.get("error_variance", 0.0)
    if isinstance(errors, str):
        refuse_first(wells.table.numbers(errors) < 0, errors, "but a variance cannot be negative")
        error_variance = wells.table.numbers(errors)
    else:
        error_variance = np.array(as_number("error_variance", errors))
        if not 0 <= error_variance < np.inf:
            raise ValueError(f"error_variance must be finite and not negative, got {errors}")
    cells = np.where(np.isfinite(values + error_variance), grid.locate(wells.points), -1)
    if is_log:
        refuse_first(
            (values <= 0) & (cells >= 0), column, "but the log transform needs positive values"
        )
        values = np.log(values, out=values.copy(), where=values > 0)
    return Samples(wells.points, values, error_variance, cells)


def _on_grid(section: Section, key: str, value: object, grid: Grid) -> Doubles:
    """A number, or the array in a .npy file."""
    if not isinstance(value, str):
        return np.array(as_number(key, value))
    file = section.file(key)
    if file.suffix != ".npy":
        raise ValueError(f"{key} must be a number or the name of a .npy file, got {brief(value)}")
    try:
        # Mapped, so that a wrong shape is found before anything is loaded.
        array = np.lib.format.open_memmap(file, mode="r")
    except Exception as error:  # NumPy's header parser raises many kinds.
        raise FileError(file, f"cannot be read as a NumPy array: {error}") from None
    if array.shape != grid.shape:
        raise FileError(file, f"the shape is {array.shape}, and the grid's is {grid.shape}")
    return as_doubles(key, array)


def _check_units(name: str, samples: Samples, mean: Doubles, std: Doubles) -> None:
    used = samples.cells >= 0

    def at_data(array: Doubles) -> Doubles:
        return np.take(array, samples.cells[used]) if np.ndim(array) else array

    errors = np.broadcast_to(samples.error_variance, used.shape)[used]
    with np.errstate(all="ignore"):
        spread = np.hypot(at_data(std), np.sqrt(errors))
        distances = np.abs(samples.values[used] - at_data(mean)) / spread
    if _IMPLAUSIBLE < (typical := np.median(distances)) < np.inf:
        warn(
            f"{name}: the data typically lie {typical:.3g} standard deviations from the mean. "
            "The mean and the covariance must describe the values after the transform."
        )
