import os
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fieldchain._checks import (
    ArgumentError,
    Doubles,
    as_items,
    as_number,
    brief,
    count_of,
    unknown,
    warn,
)
from fieldchain._io import numbers
from fieldchain._io.layout import find_layout
from fieldchain._io.rows import Layout
from fieldchain._io.table import Column, Table
from fieldchain._io.text import FileError, read_text

MAX_TABLE_BYTES = 100_000_000


def read_points(
    path: str | os.PathLike[str],
    *,
    missing: float | Sequence[float] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a table of well data from a CSV, TSV, blank-separated or Geo-EAS file.

    The format comes from the content. The options settle what a file leaves open.

    Args:
        missing: The numbers that stand for a missing value. By default these are the usual marks,
            such as -999, -999.25 and 1e21, and finding one gives a warning.
        delimiter: One character. ``" "`` means any run of blanks.
        decimal: ``"."`` or ``","``.
        encoding: Such as ``"cp1250"``.
    """
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must name a file, got {brief(path)}")
    if decimal not in (None, ".", ","):
        raise ValueError(unknown("decimal mark", decimal, ".,"))
    is_character = isinstance(delimiter, str) and len(delimiter) == 1 and delimiter not in '"\r\n\0'
    if delimiter is not None and not is_character:
        raise ValueError(f"delimiter must be one character, got {brief(delimiter)}")
    if encoding is not None and not isinstance(encoding, str):
        raise ArgumentError(f"encoding must be a name such as 'cp1252', got {brief(encoding)}")
    marks = None if missing is None else [as_number("missing", mark) for mark in as_items(missing)]

    file = Path(path)
    text = unicodedata.normalize("NFC", read_text(file, MAX_TABLE_BYTES, encoding))
    layout = find_layout(file, text, delimiter)
    columns = _Converter(file, layout, decimal).columns()
    _blank_out_marks(file, columns, marks)
    return Table(file, columns, np.array([row.line for row in layout.rows]))


class _Converter:
    """Turns columns of cells into numbers, wherever every cell is one."""

    def __init__(self, path: Path, layout: Layout, decimal: str | None) -> None:
        self.path = path
        self.layout = layout
        self.decimal = decimal
        self.cells = [[row.cells[i] for row in layout.rows] for i in range(len(layout.names))]
        with_commas = (cell for cells in self.cells for cell in cells if "," in cell)
        self.has_decimal_commas = "," in numbers.decimal_marks(with_commas)

    def columns(self) -> list[Column]:
        columns = []
        seen: Counter[str] = Counter()
        for index, cells in enumerate(self.cells):
            name, label = " ".join(self.layout.names[index].split()), self.layout.labels[index]
            if not name and not any(cells):
                continue
            name = first_name = name or f"column_{index + 1}"
            while seen[name]:
                seen[first_name] += 1
                name = label = f"{first_name}.{seen[first_name]}"
            seen[name] = 1
            if name != first_name:
                warn(
                    f"{self.path}: {brief(first_name)} names two columns; one is now {brief(name)}"
                )
            columns.append(self._column(name, label, cells))
        return columns

    def _column(self, name: str, label: str, cells: list[str]) -> Column:
        if self.decimal != "," and not self.has_decimal_commas:
            plain = _plain_numbers(cells)
            if plain is not None:
                return Column(name, label, plain)
        decimal = self.decimal or self._decimal_mark(name, cells)
        values = [numbers.to_number(cell, decimal) for cell in cells]
        if None not in values:
            return Column(name, label, np.array(values, dtype=np.float64))
        row = values.index(None)
        cause = f"{brief(cells[row])} in the column {brief(name)} is not a number"
        if numbers.is_number(cells[row]):
            cause += f" with the decimal mark {decimal!r}"
        obstacle = FileError(self.path, cause, self.layout.rows[row].line)
        if 2 * sum(map(numbers.is_number, cells)) > len(cells):
            warn(f"{obstacle}, so the column was read as text")
        text = ["" if cell in ("NA", "#N/A") else cell for cell in cells]
        return Column(name, label, np.array(text, dtype=object), obstacle)

    def _decimal_mark(self, name: str, cells: list[str]) -> str:
        """The mark that the column itself proves, or else the rest of the file."""
        own = numbers.decimal_marks(cells)
        open_rows = [row for row, cell in enumerate(cells) if numbers.readings(cell).is_ambiguous]
        if len(own) == 1 or not open_rows:
            return "," if own == {","} else "."
        marks = own or numbers.decimal_marks(cell for column in self.cells for cell in column)
        cell = cells[open_rows[0]]
        if len(marks) == 1:
            mark = marks.pop()
            if mark not in cell:
                warn(
                    f"{self.path}: read {brief(cell)} in the column {brief(name)} as "
                    f"{numbers.to_number(cell, mark):g}, "
                    f"since other columns have the decimal mark {mark!r}"
                )
            return mark
        if not any("," in cell for cell in cells) and not self.has_decimal_commas:
            return "."
        point, comma = numbers.readings(cell)
        raise FileError(
            self.path,
            f"{brief(cell)} in the column {brief(name)} could be {point:g} or {comma:g}; "
            'set decimal to "." or ","',
            self.layout.rows[open_rows[0]].line,
        )


def _plain_numbers(cells: list[str]) -> Doubles | None:
    """The quick way, for columns that hold nothing unusual."""
    joined = "".join(cells)
    if "_" in joined or not joined.isascii():  # float() takes 1_000, and other scripts' digits
        return None
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None


def _blank_out_marks(path: Path, columns: list[Column], marks: list[float] | None) -> None:
    found: set[float] = set()
    places = []
    for column in columns:
        if column.obstacle:
            continue
        values = column.values
        marked = np.isin(values, numbers.MISSING_NUMBERS if marks is None else marks)
        if marks is None:
            marked |= np.isfinite(values) & (np.abs(values) >= numbers.MISSING_FROM)
        if marked.any():
            found.update(np.unique(values[marked])[:3].tolist())
            places.append(f"{count_of(int(marked.sum()), 'row')} of {brief(column.name)}")
            values[marked] = np.nan
    if found and marks is None:
        warn(
            f"{path}: took {' and '.join(f'{mark:.10g}' for mark in sorted(found)[:5])} as missing "
            f"in {', '.join(places[:8])}{', ...' * (len(places) > 8)}. "
            "If these are real values, set missing to []."
        )
