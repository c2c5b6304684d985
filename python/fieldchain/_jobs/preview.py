"""What the picture shows, gathered while the realizations stream by."""

import math
from dataclasses import dataclass, field

import numpy as np

from fieldchain._checks import Doubles
from fieldchain._grid import Grid
from fieldchain._jobs.properties import Property
from fieldchain._model import Values

SHOWN_REALIZATIONS = 3
_MAX_CELLS_PER_AXIS = 600


@dataclass
class Preview:
    """A few realizations and the running moments of one property, on one line or plane."""

    title: str
    may_be_skewed: bool
    grid: Grid
    axes: tuple[int, ...]
    index: tuple[slice | int, ...]
    well_points: Doubles
    well_values: Doubles
    realizations: list[Doubles] = field(default_factory=list)
    count: int = 0
    mean: Doubles = field(default_factory=lambda: np.zeros(()))
    squares: Doubles = field(default_factory=lambda: np.zeros(()))

    def add(self, batch: Values) -> None:
        # Larger values would overflow when squared.
        values = np.clip(batch[(slice(None), *self.index)].astype(np.float64), -1e150, 1e150)
        self.realizations += list(values[: SHOWN_REALIZATIONS - len(self.realizations)].copy())
        # The pairwise update of Chan, Golub and LeVeque.
        shift = values.mean(axis=0) - self.mean
        share = len(values) / (self.count + len(values))
        self.squares = (
            self.squares + len(values) * values.var(axis=0) + self.count * share * shift**2
        )
        self.mean = self.mean + share * shift
        self.count += len(values)

    @property
    def deviation(self) -> Doubles:
        return np.sqrt(self.squares / max(self.count - 1, 1))


def previews_of(prop: Property, grid: Grid) -> list[Preview]:
    """A map, and in 3-D a section too, each where it meets the most data."""
    cells, values = np.empty(0, np.intp), np.empty(0)
    points = np.empty((0, grid.ndim))
    if prop.samples:
        used = prop.samples.cells >= 0
        cells, points = prop.samples.cells[used], prop.samples.points[used]
        values = prop.samples.raw[used]
    positions = np.unravel_index(cells, grid.shape)
    long_axes = tuple(axis for axis, count in enumerate(grid.shape) if count > 1) or (0,)

    def preview(axes: tuple[int, ...]) -> Preview:
        title, shown = prop.name, np.ones(len(cells), bool)
        index: list[slice | int] = []
        for axis, count in enumerate(grid.shape):
            if axis in axes:
                index.append(slice(None, None, math.ceil(count / _MAX_CELLS_PER_AXIS)))
                continue
            data = np.bincount(positions[axis], minlength=count)
            fullest = np.flatnonzero(data == data.max())
            cut = int(fullest[len(fullest) // 2])
            index.append(cut)
            shown &= positions[axis] == cut
            title += f" at {'xyz'[axis]} = {grid.axes[axis][cut]:.8g}"
        return Preview(
            title,
            prop.transform != "none",
            grid,
            axes,
            tuple(index),
            points[shown][:, axes],
            values[shown],
        )

    return [preview(axes) for axes in ([(0, 1), (0, 2)] if len(long_axes) == 3 else [long_axes])]
