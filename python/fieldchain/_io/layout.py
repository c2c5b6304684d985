"""Finds the names and the rows of cells in the text of a table."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from fieldchain._checks import brief, count_of, warn
from fieldchain._io.numbers import is_missing, is_number, is_text
from fieldchain._io.text import FileError

MAX_COLUMNS = 10_000
BLANKS = " "
_DELIMITERS = ("\t", ";", "|", ",", BLANKS)
_SAMPLE_LINES = 300
_COMMENT_STARTS = ("#", "%", "//", "!")
_SUMMARY_WORDS = ("total", "totals", "sum", "mean", "average")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-–%°]|\S+/\S+|[kcm]?m[23²³]?|ft|feet|met(er|re)s?|md|d|darcy|frac(tion)?|pct"
    r"|percent|pu|pp[mb]|psia?|bar|[km]?pa|deg|days?|g?api|ohm\.?m|utm|none|unitless",
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Layout:
    names: list[str]
    rows: list[Row]
    # The names as the file has them, units and all.
    labels: list[str]


def find_layout(path: Path, text: str, delimiter: str | None) -> Layout:
    lines = text.split("\n")
    if delimiter is None:
        if layout := _geo_eas(path, lines):
            return layout
        if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0], re.IGNORECASE):
            delimiter, lines[0] = declared[1], ""
        else:
            delimiter = max(_DELIMITERS, key=lambda each: _plausibility(path, lines, each))
    rows = list(_split(path, lines, delimiter))
    if not rows:
        raise FileError(path, "the file is empty")
    header, first = _find_header(rows[:_SAMPLE_LINES], delimiter)
    names = header or [f"column_{i + 1}" for i in range(len(rows[first].cells))]
    return Layout(names, _body(path, rows[first:], names, delimiter), names)


def _split(path: Path, lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """The rows that hold anything."""
    if delimiter == BLANKS:
        for number, line in enumerate(lines, 1):
            cells = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
            if cells:
                yield Row(number, cells)
        return
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if reader.line_num > number and _swallowed_rows(cells, delimiter):
                raise FileError(path, "a quotation mark is not closed", number)
            if any(cells):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        cause = "a cell is too long, or a quotation mark is not closed"
        raise FileError(path, cause, number) from None


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds what looks like a row of numbers."""
    inner = (line.split(delimiter) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) >= len(cells) and sum(map(is_number, row)) > 1 for row in inner)


def _usual_width(rows: Sequence[Row]) -> int:
    with_numbers = [row for row in rows if any(map(is_number, row.cells[:100]))]
    widths = Counter(len(row.cells) for row in reversed(with_numbers or rows))
    return widths.most_common(1)[0][0]


def _plausibility(path: Path, lines: Sequence[str], delimiter: str) -> tuple[bool, bool, int, bool]:
    """Ranks delimiters: any numbers at all, a header as wide as the rows, then the most numbers."""
    sample = [line[:5000] for line in islice(filter(str.strip, lines), _SAMPLE_LINES)]
    rows: list[Row] = []
    with suppress(FileError):  # If this delimiter wins, the real read reports it.
        rows.extend(_split(path, sample, delimiter))
    if not rows:
        return False, False, 0, False
    header, first = _find_header(rows, delimiter)
    width = _usual_width(rows)
    numbers = sum(sum(map(is_number, row.cells)) for row in rows[first:] if len(row.cells) == width)
    # A row may end in a delimiter that the names lack.
    return numbers > 0, len(header) == width or 1 < len(header) == width - 1, numbers, width > 1


def _trimmed(cells: list[str]) -> list[str]:
    filled = [index for index, cell in enumerate(cells) if cell]
    return cells[: filled[-1] + 1] if filled else []


def _numeric_columns(rows: Sequence[Row], width: int) -> list[int]:
    body = [row.cells for row in rows if len(row.cells) == width and any(map(is_number, row.cells))]
    return [
        column
        for column, cells in enumerate(zip(*body, strict=True))
        if sum(map(is_number, cells)) >= max(sum(map(is_text, cells)), 1)
    ]


def _uncommented(cells: list[str], delimiter: str) -> list[str]:
    first = cells[0].lstrip("#%/!").strip() if _is_comment(cells) else cells[0]
    return cells[1:] if delimiter == BLANKS and not first else [first, *cells[1:]]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(_COMMENT_STARTS) and not is_missing(cells[0])


def _find_header(rows: Sequence[Row], delimiter: str) -> tuple[list[str], int]:
    """The names, which are empty if there are none, and the index of the first row of data."""
    width = _usual_width(rows)
    numeric = _numeric_columns(rows, width)

    def texts(cells: list[str]) -> int:
        return sum(is_text(cells[column]) for column in numeric if column < len(cells))

    def is_data(cells: list[str]) -> bool:
        numbers = sum(is_number(cells[column]) for column in numeric if column < len(cells))
        return 2 * numbers > len(numeric) and texts(cells) == 0 and len(cells) >= width

    def rank(index: int) -> tuple[bool, bool, int, int]:
        cells = _uncommented(rows[index].cells, delimiter)
        fits = len(_trimmed(cells)) <= width <= len(cells)
        return not _is_units(cells), texts(cells) + fits > len(numeric), texts(cells), index

    first = next((index for index, row in enumerate(rows) if is_data(row.cells)), 1)
    if numeric and not any(texts(row.cells) for row in rows[:first]):
        return [], 0
    best = max(range(first), key=rank)
    after = best + 1
    if (
        after < first
        and _is_units(rows[after].cells)
        and not any(map(is_number, rows[after].cells))
    ):
        after += 1
    return _uncommented(rows[best].cells, delimiter), after


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(len(cell) < 30 and bool(_UNIT.fullmatch(cell)) for cell in filled) > len(filled)


def _body(path: Path, rows: list[Row], names: list[str], delimiter: str) -> list[Row]:
    """The rows of data, each as wide as the names."""
    width = len(names)
    if width > MAX_COLUMNS:
        raise FileError(path, f"there are {width} columns, and the limit is {MAX_COLUMNS}")
    body, notes, short = [], [], []
    for row in rows:
        line, cells = row
        if cells == names or _is_note(cells, width):
            notes += [] if cells == names or _is_comment(cells) else [row]
            continue
        if len(cells) != width:
            # Between blanks there is no telling which value is missing.
            if any(cells[width:]) or delimiter == BLANKS:
                cause = f"found {count_of(len(cells), 'value')} for {count_of(width, 'column')}"
                raise FileError(path, cause + _width_hint(delimiter, len(cells) > width), line)
            short += [row] * (len(cells) < len(_trimmed(names)))
            row = Row(line, (cells + [""] * width)[:width])
        body.append(row)
        if len(short) * width > 10_000_000:
            raise FileError(path, f"most rows have fewer than {width} values", short[0].line)
    if not body:
        raise FileError(path, "there are no rows of data below the names")
    if notes:
        example = f"line {notes[0].line}: {brief(' '.join(notes[0].cells).strip())}"
        warn(f"{path}: skipped {count_of(len(notes), 'line')} of text, such as {example}")
    if short:
        warn(
            f"{path}: the last values are missing from {count_of(len(short), 'row')}, "
            f"first on line {short[0].line}"
        )
    return body


def _is_note(cells: list[str], width: int) -> bool:
    """A comment, a rule, a footer or a row of totals. A well named #12 is none."""
    if cells[0].casefold().rstrip(":") in _SUMMARY_WORDS:
        return True
    if _is_comment(cells):
        return len(cells) != width or not cells[0].strip("#%/!")[:1].isdigit()
    if len(cells) == width and cells[-1] and cells[0][:3] not in ("---", "==="):
        return False
    return width > 1 and is_text(cells[0]) and not any(map(is_number, cells))


def _width_hint(delimiter: str, too_many: bool) -> str:
    if delimiter == "," and too_many:
        return "; if there are decimal commas, save the file with semicolons or tabs"
    if delimiter == BLANKS:
        return "; quote names that hold blanks, and mark missing values, as with -999"
    return ""


def _geo_eas(path: Path, lines: list[str]) -> Layout | None:
    """A title, the number of columns, a line for each name, and rows with blanks between values."""
    head = [(n, line.strip(" \t,;")) for n, line in enumerate(lines[: 2 * MAX_COLUMNS])]
    head = [(n, line) for n, line in head if line]
    for position, (number, line) in enumerate(head[:20]):
        count = re.fullmatch(r"(\d{1,5})(\s[^,;|]*)?", line, re.ASCII)
        if not count or not 0 < int(count[1]) < len(head) - position:
            continue
        labels = [label for _, label in head[position + 1 : position + 1 + int(count[1])]]
        start = head[position + len(labels)][0] + 1
        if any(_starts_with_numbers(label) for label in labels):
            is_name = not re.search(r"[,;\t]", labels[0]) and not _starts_with_numbers(labels[0])
            if position == 1 and count[2] is None and is_name:
                cause = f"{len(labels)} Geo-EAS names should follow, but there are fewer"
                raise FileError(path, cause, number + 1)
            continue
        sample = next(filter(str.strip, islice(lines, start, None)), "")
        # Spreadsheets save the rows with their own delimiter. Other commas are decimal commas.
        fitting = (each for each in "\t;," if sample.count(each) == len(labels) - 1 > 0)
        delimiter = next(fitting, BLANKS)
        if len(sample.split()) == len(labels) and not re.search(r"[,;]\s|\t", sample):
            delimiter = BLANKS
        rows = list(_split(path, [""] * start + lines[start:], delimiter))
        if count[2] is not None and (not rows or len(rows[0].cells) != len(labels)):
            continue
        names = [_geo_eas_name(label) for label in labels]
        return Layout(names, _body(path, rows, names, delimiter), labels)
    return None


def _starts_with_numbers(line: str) -> bool:
    words = [word for word in re.split(r"[\s,;|]+", line[:200]) if word][:3]
    return sum(map(is_number, words)) >= min(len(words), 2)


def _geo_eas_name(label: str) -> str:
    """The name without the unit and the description that may follow it."""
    name, *description = re.split(r"\s\s|\t", label.replace("\xa0", " "), maxsplit=1)
    start, _, last = name.strip('" ').rpartition(" ")
    is_unit = len(last) < 30 and _UNIT.fullmatch(last) and (description or last not in "Dd")
    return start if start and is_unit else name.strip('" ')
