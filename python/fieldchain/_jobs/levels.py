"""The [units] and [facies] tables of a job file."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldchain._checks import as_doubles, as_integer, brief, count_of
from fieldchain._data import DEFAULT_SWEEPS, as_sweeps
from fieldchain._facies import Plurigaussian
from fieldchain._field import GaussianField
from fieldchain._grid import Grid
from fieldchain._jobs.arrays import Space, read_array
from fieldchain._jobs.fields import (
    FIELD_KEYS,
    Field,
    read_field,
    read_uncertain,
    with_uncertainty,
)
from fieldchain._jobs.local_proportions import local_proportions
from fieldchain._jobs.toml import Section
from fieldchain._jobs.wells import Rows, Wells, column_of
from fieldchain._labels import (
    NO_CODE,
    Codes,
    Label,
    as_label,
    distinct,
    find_label,
    numbered,
    recoded,
)
from fieldchain._model import Model, Values
from fieldchain._parts import EVERYWHERE, FACIES, UNIT, categorical_part

_MODEL_KEYS = (
    *FIELD_KEYS,
    "field",
    "proportions",
    "local",
    "rule",
    "shares",
    "correlation",
    "uncertain",
)
_FIXED_KEYS = ("value", "file", "layers")


@dataclass(frozen=True)
class Source:
    """The units, the facies, or the facies of one unit."""

    section: Section
    labels: list[Label]
    resolved: dict[str, Any]
    # Either labels that never change, or the arguments of a Plurigaussian.
    fixed: Values | None = None
    fields: tuple[Field, ...] = ()
    arguments: dict[str, Any] | None = None

    def build(self, threads: int | None) -> Model[Any] | Values | None:
        if self.arguments is None:
            return self.fixed
        with self.section.blamed():
            fields = [GaussianField(**field.arguments, threads=threads) for field in self.fields]
            model = Plurigaussian(fields, **self.arguments, threads=threads)
        return with_uncertainty(
            model, read_uncertain(self.section, "proportions", "component"), threads
        )


@dataclass(frozen=True)
class Level:
    name: str
    # For each unit, or under None for all.
    sources: dict[Label | None, Source]
    codes: dict[Label, int]
    # For each row of the data: its own code, and that or else the fixed one of its cell.
    observed: Codes
    known: Codes
    sweeps: int
    resolved: dict[str, Any]

    def labels_in(self, unit: Label | None) -> list[Label]:
        source = self.sources.get(unit) or self.sources.get(None)
        return source.labels if source else list(self.codes)

    def column(self) -> list[Label | None]:
        labels = {code: label for label, code in self.codes.items()}
        return [labels.get(code) for code in self.observed.tolist()]


def read_level(
    top: Section, name: str, space: Space, wells: Wells | None, units: Level | None
) -> Level:
    keys = (*_MODEL_KEYS, *_FIXED_KEYS)
    per_unit = (UNIT,) if name == FACIES else ()
    section = top.table("units" if name == UNIT else name, (*keys, "column", "sweeps", *per_unit))
    if UNIT in section.values and not units:
        raise section.error("unit needs a [units] table")
    is_fixed = bool(section.subset(*_FIXED_KEYS)) and UNIT not in section.values
    column = column_of(section, False if is_fixed else name, wells)
    entries, which = [None], np.zeros(len(wells.points) if wells else 0, np.intp)
    if wells and column:
        entries, which = _read_labels(wells, column, name)
    seen = np.array(entries, object)[which]
    points = wells.points if wells else np.empty((0, space.grid.ndim))
    inside = wells.cells(space.grid) >= 0 if wells else np.zeros(0, bool)

    sources: dict[Label | None, Source] = {}
    resolved: dict[str, Any] = {}
    if units and not is_fixed:
        for unit, code in units.codes.items():
            own = section.overridden(override(section, UNIT, unit, list(units.codes), keys))
            # A unit without wells of its own takes the proportions of all.
            rows = inside & (units.known == code) & np.not_equal(seen, None)  # type: ignore[call-overload]
            rows = rows if rows.any() else inside
            sources[unit] = _read_source(own, name, space, seen[rows], points[rows])
        resolved[UNIT] = {str(unit): source.resolved for unit, source in sources.items()}
    else:
        sources[None] = _read_source(section, name, space, seen[inside], points[inside])
        resolved |= sources[None].resolved
    with section.blamed():
        codes = numbered((label for each in sources.values() for label in each.labels), name)
        sweeps = as_sweeps(section.get("sweeps", DEFAULT_SWEEPS))
    observed = _codes_of_rows(entries, which, inside, codes, name, wells)
    if column and not np.any(inside & (observed != NO_CODE)):
        raise section.error(
            f"no usable data: no row inside the grid has a value of {brief(column)}; "
            "for a model without data, set column = false"
        )
    known = observed
    if wells and None in sources and sources[None].fixed is not None:
        part = categorical_part(name, sources[None].fixed, EVERYWHERE, space.grid)
        known = part.known_codes(space.grid, wells.points, codes)
    return Level(
        name,
        sources,
        codes,
        observed,
        known,
        sweeps,
        resolved | {"column": column or False, "sweeps": sweeps},
    )


def override(
    section: Section, level: str, label: Label, labels: list[Label], keys: tuple[str, ...]
) -> Section | None:
    """The table for one unit or facies. A plain value stands for ``{ value = ... }``."""
    if level not in section.values:
        return None
    tables = section.table(level, None)
    with tables.blamed():
        matches = [key for key in tables.values if find_label(key, labels, level) == label]
    if len(matches) > 1:
        raise tables.error(f"{brief(matches[0])} and {brief(matches[1])} are the same {level}")
    if not matches:
        return None
    if not isinstance(tables.values[matches[0]], dict):
        tables.values[matches[0]] = {"value": tables.values[matches[0]]}
    return tables.table(matches[0], keys)


def _read_labels(wells: Wells, column: str, level: str) -> tuple[list[Any], Any]:
    entries, which = distinct(wells.table[column])
    for number, entry in enumerate(entries):
        try:
            entries[number] = None if entry is None else as_label(entry, level)
        except ValueError as error:
            raise wells.error(which == number, f"in {brief(column)}: {error}") from None
    return entries, which


def _codes_of_rows(
    entries: list[Any],
    which: Any,
    inside: Rows,
    codes: dict[Label, int],
    level: str,
    wells: Wells | None,
) -> Codes:
    table = {}
    for number, entry in enumerate(entries):
        try:
            table[number] = NO_CODE if entry is None else codes[find_label(entry, codes, level)]
        except ValueError as error:
            if wells and (rows := inside & (which == number)).any():
                raise wells.error(rows, str(error)) from None
    return recoded(which, table)


def _as_labels(keys: list[Any], level: str) -> list[Label]:
    """TOML's keys are text. They are codes if all are whole numbers."""
    are_codes = all(re.fullmatch(r"[0-9]{1,10}", str(key).strip()) for key in keys)
    labels = [as_label(int(key) if are_codes else key, level) for key in keys]
    if len(set(labels)) < len(labels):
        raise ValueError(f"a {level} is listed twice in {brief(keys)}")
    return labels


def _read_source(
    section: Section, level: str, space: Space, seen: Values, points: Values
) -> Source:
    fixed = section.subset(*_FIXED_KEYS)
    with section.blamed():
        if len(fixed) > 1:
            raise ValueError(f"give only one of {' and '.join(fixed)}")
        if fixed:
            array = _read_fixed(section, level, space)
            return Source(
                section,
                list(categorical_part(level, array, EVERYWHERE, space.grid).codes),
                fixed,
                array,
            )
        proportions, listed = _read_proportions(section, level, space, seen)
    if "local" in section.values:
        proportions = local_proportions(section, space, proportions, points, seen)
    if "field" in section.values:
        shared = section.subset(*FIELD_KEYS)
        tables = section.tables("field", FIELD_KEYS)
        fields = [
            read_field(Section(t.path, t.name, shared | t.values, None), space) for t in tables
        ]
    else:
        fields = [read_field(section, space)]
    if len(fields) > 1 and "rule" not in section.values:
        raise section.error("several fields need a rule, such as [1, [2, 3]]")
    read_uncertain(section, "proportions", "component")
    options = {"rule": list(proportions)} | section.subset("rule", "shares", "correlation")
    resolved = {
        "field": [
            {key: value for key, value in each.resolved.items() if key != "mean"} for each in fields
        ],
        "proportions": listed,
        **options,
        **section.subset("local", "uncertain"),
    }
    return Source(
        section,
        list(proportions),
        resolved,
        None,
        tuple(fields),
        {"proportions": proportions, **options},
    )


def _read_fixed(section: Section, level: str, space: Space) -> Values:
    grid = space.grid
    if "value" in section.values:
        return np.array(_as_labels([section.get("value")], level)[0])
    if "file" in section.values:
        return read_array(section, "file", space, grid.shape[-1:])
    layers = section.table("layers", None).values
    counts = [
        as_integer(f"the layers of {brief(key)}", count, 1, 10**9) for key, count in layers.items()
    ]
    if sum(counts) != grid.shape[-1]:
        raise ValueError(f"the layers sum to {sum(counts)}, and the grid has {grid.shape[-1]}")
    return np.repeat(np.array(_as_labels(list(layers), level), object), counts)


def _read_proportions(
    section: Section, level: str, space: Space, seen: Values
) -> tuple[dict[Label, Any], dict[str, Any]]:
    """As arguments, and as a job file has them."""
    if "proportions" not in section.values:
        counted = _count(section, level, [label for label in seen.tolist() if label is not None])
        return counted, {str(label): share for label, share in counted.items()}
    table = section.table("proportions", None)
    grid = space.grid
    shapes = [grid.shape[-1:]]
    if isinstance(grid, Grid):
        shapes.append((*grid.shape[:-1], 1))
    values = [
        as_doubles(
            f"the proportion of {brief(key)}",
            read_array(table, key, space, *shapes) if isinstance(value, str) else value,
        )
        for key, value in table.values.items()
    ]
    return dict(
        zip(_as_labels(list(table.values), level), map(space.filled, values), strict=True)
    ), table.values


def _count(section: Section, level: str, seen: list[Label]) -> dict[Label, float]:
    if not seen:
        raise ValueError(
            f"proportions is missing, and no row of data inside the grid has a {level}"
        )
    labels = _as_labels(list(dict.fromkeys(_leaves(section.get("rule", [])))), level)
    if not labels:
        labels = sorted(set(seen))
    if len(labels) > 1000:
        raise ValueError(
            f"the column has {count_of(len(labels), 'different value')}, too many for a {level}"
        )
    counts = dict.fromkeys(labels, 0)
    for label, count in Counter(seen).items():
        try:
            counts[find_label(label, labels, level)] += count
        except ValueError as error:
            raise ValueError(f"the data do not suit the rule: {error}") from None
    return {label: count / len(seen) for label, count in counts.items()}


def _leaves(rule: object) -> list[Any]:
    if isinstance(rule, dict):
        raise ValueError(f"a rule is made of lists and labels, got {brief(rule)}")
    return [leaf for part in rule for leaf in _leaves(part)] if isinstance(rule, list) else [rule]
