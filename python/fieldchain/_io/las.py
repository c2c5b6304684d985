"""Well logs in the Log ASCII Standard, versions 1.2 and 2."""

import io
import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldchain._checks import Doubles, as_doubles, brief, count_of, unknown
from fieldchain._io.columns import table_of
from fieldchain._io.marks import as_marks, blank_out_marks
from fieldchain._io.numbers import readings
from fieldchain._io.rows import BLANKS, MAX_COLUMNS, Layout, Row, split_rows
from fieldchain._io.survey import offsets_along
from fieldchain._io.table import Column, Table
from fieldchain._io.text import MAX_TABLE_BYTES, FileError, as_path, read_text

_METRES = {"m": 1.0, "ft": 0.3048}
_UNITS = {"m": r"m|met(er|re)s?", "ft": r"f|ft|f(ee|oo)t"}
_POSITION = (
    ("X", "XCOORD", "X_COORD", "XWELL", "XLOC", "EAST", "EASTING"),
    ("Y", "YCOORD", "Y_COORD", "YWELL", "YLOC", "NORTH", "NORTHING"),
    ("EREF", "EKB", "KB", "RKB", "EDF", "ELEV"),
)
_MAX_HEADER_LINES = 20_000


def is_las(text: str) -> bool:
    return bool(re.match(r"(?:\s++|#[^\n]*+)*+~V", text[:100_000], re.IGNORECASE))


def read_las(
    path: str | os.PathLike[str],
    *,
    position: ArrayLike | None = None,
    survey: Any = None,
    unit: str | None = None,
    missing: float | Sequence[float] | None = None,
) -> Table:
    """A well's logs, with the columns ``well``, ``x``, ``y``, ``z`` and ``md`` before its curves.

    ``z`` is the elevation, so it falls as the measured depth ``md`` grows. Join wells with ``+``.

    Args:
        position: x and y of the well head, and the elevation at which ``md`` is 0. By default
            they come from the header. Without an elevation it is 0.
        survey: A file, ``Table`` or ``DataFrame`` with ``md``, ``inclination`` and ``azimuth``, in
            the log's unit and in degrees. Without one the well is vertical.
        unit: ``"m"`` or ``"ft"``: that of the coordinates, to which depths are converted. By
            default that of the header's x, or else the log's own.
        missing: As in :func:`read_points`. The header's NULL always counts.
    """
    file = as_path(path)
    return las_table(file, read_text(file, MAX_TABLE_BYTES), position, survey, unit, missing)


def las_table(
    file: Path, text: str, position: Any, survey: Any, unit: str | None, missing: object
) -> Table:
    if unit not in (None, *_METRES):
        raise ValueError(unknown("unit", unit, _METRES))
    lines = text.split("\n")
    start = next(
        (
            n
            for n, line in enumerate(lines[:_MAX_HEADER_LINES])
            if line.lstrip()[:2].upper() == "~A"
        ),
        None,
    )
    if start is None or not is_las(text):
        raise FileError(
            file, "a LAS file needs a ~Version section first, and its data in a last section ~A"
        )
    header = _Header(file, lines[:start])
    curves = table_of(file, _layout(file, lines, start + 1, header), None, [])
    numeric = {c.name: c.values for c in curves._columns.values() if not c.obstacle}
    blank_out_marks(file, numeric, header.nulls, "row")
    blank_out_marks(file, numeric, as_marks(missing), "row")

    depths = curves.numbers(next(iter(curves)))
    own_unit = header.depth_unit()
    if unit and not own_unit:
        raise FileError(file, "the depth has no known unit, so it cannot be converted")
    unit = unit or (header.find(_POSITION[0])[1] if position is None else None) or own_unit
    head = header.position(unit) if position is None else _as_position(position)
    points = head + offsets_along(depths, survey) * _factor(own_unit, unit)
    added = {"x": points[:, 0], "y": points[:, 1], "z": points[:, 2], "md": depths.copy()}
    name = np.full(len(depths), header.well or file.stem, object)
    columns = [Column("well", "well", name, FileError(file, "'well' holds names, not numbers"))]
    columns += [Column(key, key, values) for key, values in added.items()]
    return Table(file, columns + list(curves._columns.values()), curves.lines)


def _factor(given: str | None, wanted: str | None) -> float:
    return _METRES[given] / _METRES[wanted] if given and wanted else 1.0


def _as_position(position: ArrayLike) -> Doubles:
    head = as_doubles("position", position)
    if head.shape not in ((2,), (3,)) or not np.isfinite(head).all():
        raise ValueError(f"position must be x, y and perhaps the elevation, got {brief(position)}")
    return np.append(head, 0)[:3]


def _unit(spelling: object) -> str | None:
    word = str(spelling).strip(" .").lower()
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, word)), None)


class _Header:
    def __init__(self, path: Path, lines: list[str]) -> None:
        import lasio

        self._path = path
        # Its patterns take quadratic time on long lines, and it knows upper-case sections alone.
        plain = [line.strip()[:300] for line in lines]
        plain = [line[:2].upper() if line.startswith("~") else line for line in plain]
        logger = logging.getLogger("lasio")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            # As a stream, because lasio would take text for a path or an address.
            las = lasio.read(io.StringIO("\n".join(plain) + "\n"), ignore_data=True)
            self._curves = list(las.curves)
            items = [*las.params, *las.well, *las.version]
        except Exception as error:  # lasio raises many kinds.
            place = re.match(r"Line (\d+)", str(error))
            cause = f"the LAS header cannot be read: {brief(str(error))}"
            raise FileError(path, cause, int(place[1]) if place else None) from None
        finally:
            logger.setLevel(level)
        self._items = {str(item.original_mnemonic).upper(): item for item in items}
        self.names = [str(curve.original_mnemonic) for curve in self._curves]
        if (self.find(["VERS"])[0] or 2) >= 3:
            raise FileError(path, "this is LAS 3; save it as LAS 2")
        if not 1 <= len(self.names) <= MAX_COLUMNS:
            raise FileError(path, f"the section ~Curve must name 1 to {MAX_COLUMNS} curves")
        self.well, self.is_wrapped = self._text("WELL"), self._text("WRAP").upper() == "YES"
        self.nulls = [null for null in self.find(["NULL"])[:1] if null is not None]

    def _text(self, name: str) -> str:
        return str(self._items[name].value).strip() if name in self._items else ""

    def find(self, names: Sequence[str]) -> tuple[float | None, str | None]:
        """The first of these that is a number, and its unit."""
        for name in names:
            point, comma = readings(self._text(name))
            value = comma if point is None else point
            if (
                value is not None
                and np.isfinite(value)
                and (name in ("NULL", "VERS") or value not in self.nulls)
            ):
                return value, _unit(self._items[name].unit)
        return None, None

    def depth_unit(self) -> str | None:
        if re.match("e?time|date", self.names[0], re.IGNORECASE):
            raise FileError(self._path, "the first curve is a time, and must be the depth")
        return _unit(self._curves[0].unit) or self.find(["STRT"])[1]

    def position(self, unit: str | None) -> Doubles:
        (x, x_unit), (y, y_unit), (z, z_unit) = map(self.find, _POSITION)
        if x is None or y is None:
            raise FileError(
                self._path, "the header has no X and Y of the well, so give its position"
            )
        return np.array(
            [
                x * _factor(x_unit, unit),
                y * _factor(y_unit, unit),
                (z or 0) * _factor(z_unit or self.depth_unit(), unit),
            ]
        )


def _layout(path: Path, lines: list[str], start: int, header: _Header) -> Layout:
    body = [
        line if n >= start and not line.lstrip().startswith("#") else ""
        for n, line in enumerate(lines)
    ]
    # Full columns run into each other at a minus sign.
    rows = list(
        split_rows(path, [re.sub(r"(?<=\d)-(?=\d+\.)", " -", line) for line in body], BLANKS)
    )
    width, joined = len(header.names), list[Row]()
    for row in rows:
        if header.is_wrapped and joined and len(joined[-1].cells) < width:
            joined[-1].cells.extend(row.cells)
        else:
            joined.append(row)
    if not joined:
        raise FileError(path, "there are no data below ~A", start)
    for line, cells in joined:
        if len(cells) != width:
            raise FileError(
                path, f"found {count_of(len(cells), 'value')} for {count_of(width, 'curve')}", line
            )
    taken = ("well", "x", "y", "z", "md")
    names = [f"{name}_log" if name.lower() in taken else name for name in header.names]
    return Layout(names, joined, names)
