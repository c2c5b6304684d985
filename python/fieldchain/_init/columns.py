"""Tells the coordinates and the variables of a table apart."""

import re

import numpy as np

from fieldchain._checks import brief
from fieldchain._io.table import Table, folded
from fieldchain._io.text import FileError

_PLACE = r" ?(loc(ation)?|coord(inate)?|pos(ition)?|utm|m|ft|km)?"
_X, _Y = (
    rf"(utm ?)?({axis}|{word}(ing)?){_PLACE}" for axis, word in (("x", "east"), ("y", "north"))
)
_Z = rf"z{_PLACE}|tvd ?(ss)?"
# These may also be a property of the surface, so they count only if places repeat.
_HEIGHT = r"elev(ation)?|depth|dept"
_FAMILIAR = r"por[o]?(sity)?|phi[et]?|nphi|perm(eability|x)?|k|conductivity|(litho)?facies"
_BOOKKEEPING = (
    r"(well|hole|bh|row|sample)? ?(id|names?|no|number)?|md|from|to|lat(itude)?|long?(itude)?"
)
_MOST_CODES = 8


def _matching(table: Table, pattern: str) -> list[str]:
    return [name for name in table if re.fullmatch(pattern, folded(re.split(r"[(\[,]", name)[0]))]


def find_coordinates(table: Table) -> list[str]:
    """Those that vary."""
    names = [name for pattern in (_X, _Y) for name in _matching(table, pattern)[:1]]
    vertical = _matching(table, _Z)
    if not vertical and (
        not names or len(np.unique(table.points(*names), axis=0)) < len(table.lines) / 2
    ):
        vertical = _matching(table, _HEIGHT)
    names += vertical[:1]
    if not names:
        hint = "Longitudes and latitudes must be projected first. " * bool(
            _matching(table, "lat(itude)?")
        )
        raise FileError(
            table._path,
            f"found no coordinates among {brief(list(table))}. {hint}Name them with --coordinates.",
        )
    return [name for name in names if _distinct(table, name) > 1] or names


def points_upwards(name: str) -> bool:
    return not re.search("depth|dept|tvd|md", folded(name))


def choose_column(table: Table, coordinates: list[str]) -> str:
    skipped = {*coordinates, *(n for p in (_X, _Y, _Z, _BOOKKEEPING) for n in _matching(table, p))}
    others = [name for name in table if name not in skipped]
    numeric = [
        name for name in others if table[name].dtype != object and _distinct(table, name) > 1
    ]
    candidates = (
        [name for name in _matching(table, _FAMILIAR) if name in numeric] + numeric + others
    )
    if not candidates:
        raise FileError(table._path, "there is no column to model beside the coordinates")
    return candidates[0]


def holds_facies(table: Table, name: str) -> bool:
    """Names, or a few whole numbers that repeat. Text among numbers is a mistake."""
    values = table[name]
    if values.dtype == object:
        return 2 * sum(bool(re.match(r"[-+.,]?\d[\d.,e+-]*$", each)) for each in values) <= sum(
            map(bool, values)
        )
    known = values[np.isfinite(values)]
    count = _distinct(table, name)
    is_named = bool(re.search("facies|litho", folded(name)))
    return bool(np.all((known == known.round()) & (known >= 0))) and (
        is_named or 3 * count <= min(len(known), 3 * _MOST_CODES)
    )


def _distinct(table: Table, name: str) -> int:
    values = table.numbers(name)
    return len(np.unique(values[np.isfinite(values)]))
