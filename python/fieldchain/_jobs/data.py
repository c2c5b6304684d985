"""Gives each property of a job its data."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fieldchain._anamorphosis import Anamorphosis
from fieldchain._checks import Doubles, as_number, brief, count_of, warn
from fieldchain._grid import Grid
from fieldchain._io.points import read_points
from fieldchain._io.table import Table
from fieldchain._io.text import FileError
from fieldchain._jobs.properties import HISTOGRAMS, Property, Samples
from fieldchain._jobs.toml import Section

_READER_OPTIONS = ("missing", "delimiter", "decimal", "encoding")
TABLE_KEYS = ("file", "coordinates", *_READER_OPTIONS)
# Data this many standard deviations from the mean are in other units than the model.
_IMPLAUSIBLE = 10


@dataclass(frozen=True)
class Wells:
    file: Path
    table: Table
    points: Doubles


def read_wells(section: Section, grid: Grid) -> Wells:
    names = section.get("coordinates", list("xyz"[: grid.ndim]))
    names = [names] if isinstance(names, str) else names
    are_names = isinstance(names, list) and all(isinstance(name, str) for name in names)
    if not are_names or len(names) != grid.ndim or len(set(names)) != grid.ndim:
        raise section.error(f"coordinates must list {grid.ndim} different columns, one per axis")
    section.values["coordinates"] = names
    options = {key: section.get(key, None) for key in _READER_OPTIONS}
    with section.blamed():
        table = read_points(section.file("file"), **options)
    return Wells(section.file("file"), table, table.points(*names))


def with_averages(prop: Property, grid: Grid) -> Property:
    if "averages" not in prop.section.values:
        return prop
    section = prop.section.table("averages", (*TABLE_KEYS, "column", "error_variance"))
    if grid.ndim == 1 or prop.transform in HISTOGRAMS:
        raise section.error("averages need a grid with 2 or 3 axes, and the transform none or log")
    plan = Grid(grid.shape[:-1], grid.spacing[:-1], grid.origin[:-1])
    wells, column = read_wells(section, plan), section.text("column", prop.name)
    with section.blamed():
        averages = _read_samples(
            dataclasses.replace(prop, section=section), column, None, plan, wells
        )
    resolved = prop.resolved | {
        "averages": {"column": column, "error_variance": 0.0, **section.values}
    }
    return dataclasses.replace(prop, averages=averages, resolved=resolved)


def with_data(prop: Property, grid: Grid, wells: Wells | None) -> Property:
    section = prop.section
    if wells is None:
        if needs_data := {"column", "error_variance"} & set(section.values):
            raise section.error(f"{min(needs_data)} needs a [data] table")
        if prop.transform in HISTOGRAMS:
            raise section.error(f"the transform {prop.transform} needs a [data] table")
        return prop
    column = section.text("column", prop.name)
    with section.blamed():
        anamorphosis = (
            _read_histogram(prop, column, wells) if prop.transform in HISTOGRAMS else None
        )
        samples = _read_samples(prop, column, anamorphosis, grid, wells)
    resolved = prop.resolved | {
        "column": column,
        "error_variance": section.get("error_variance", 0.0),
    }
    arguments = dict(prop.field_arguments)
    if anamorphosis:
        resolved |= {
            key: section.values[key] for key in ("weights", "bounds") if key in section.values
        }
        if "std" not in arguments and abs((variance := arguments["covariance"].variance) - 1) > 0.1:
            warn(
                f"{prop.name}: the covariance has a variance of {variance:g}. It describes normal "
                "scores, so the data's histogram comes back only with a variance of 1."
            )
    elif "mean" not in section.values:
        resolved["mean"] = arguments["mean"] = float(samples.values[samples.cells >= 0].mean())
    _check_units(
        prop.name,
        samples,
        arguments["mean"],
        arguments.get("std", arguments["covariance"].variance ** 0.5),
    )
    return dataclasses.replace(
        prop,
        samples=samples,
        anamorphosis=anamorphosis,
        field_arguments=arguments,
        resolved=resolved,
    )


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


def _read_histogram(prop: Property, column: str, wells: Wells) -> Anamorphosis:
    """From all rows that have a value, inside the grid or not."""
    section, values = prop.section, wells.table.numbers(column)
    known = np.isfinite(values)
    weights = (
        wells.table.numbers(section.text("weights"))[known] if "weights" in section.values else None
    )
    return HISTOGRAMS[prop.transform](values[known], weights, section.get("bounds", None))


def _read_samples(
    prop: Property, column: str, anamorphosis: Anamorphosis | None, grid: Grid, wells: Wells
) -> Samples:
    def refuse_first(bad: np.typing.NDArray[np.bool_], name: str, cause: str) -> None:
        if bad.any():
            value, line = wells.table.numbers(name)[bad][0], int(wells.table.lines[bad][0])
            others = f" ({count_of(int(bad.sum()), 'such row')} in all)"
            raise FileError(wells.file, f"{brief(name)} is {value:g}, {cause}{others}", line)

    section = prop.section
    values = raw = wells.table.numbers(column)
    errors = section.get("error_variance", 0.0)
    if isinstance(errors, str):
        refuse_first(wells.table.numbers(errors) < 0, errors, "but a variance cannot be negative")
        error_variance = wells.table.numbers(errors)
    else:
        error_variance = np.array(as_number("error_variance", errors))
        if not 0 <= error_variance < np.inf:
            raise ValueError(f"error_variance must be finite and not negative, got {errors}")
    cells = np.where(np.isfinite(values + error_variance), grid.locate(wells.points), -1)
    if not np.any(cells >= 0):
        raise ValueError(_why_no_data(grid, wells, column))
    if anamorphosis:
        values = anamorphosis.to_gaussian(np.where(cells >= 0, raw, np.nan))
        values[(cells < 0) & np.isfinite(raw)] = 0  # still counted as outside, not as missing
    if prop.transform == "log":
        refuse_first(
            (values <= 0) & (cells >= 0), column, "but the log transform needs positive values"
        )
        values = np.log(values, out=values.copy(), where=values > 0)
    return Samples(wells.points, raw, values, error_variance, cells)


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
