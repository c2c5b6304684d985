from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fieldchain import _core
from fieldchain._checks import (
    ArgumentError,
    Doubles,
    as_doubles,
    as_integer,
    as_number,
    as_threads,
    brief,
    count_of,
    unknown,
)
from fieldchain._covariance import Covariance
from fieldchain._data import AverageData, PointData, average_data, point_data, warn_about
from fieldchain._grid import Grid
from fieldchain._model import Model

METHODS = ("fftma",)
DTYPES = ("float64", "float32")


@dataclass(frozen=True)
class _Recipe:
    """All that defines a field before conditioning."""

    grid: Grid
    covariance: Covariance
    mean: Doubles
    std: Doubles
    dtype: np.dtype[np.floating[Any]]
    tolerance: float
    stream: int
    max_memory: float

    def build(self, threads: int) -> _core.GaussianField:
        return _core.GaussianField(
            self.grid._to_core(),
            self.covariance._to_core(),
            self.mean,
            self.std,
            self.tolerance,
            self.dtype == np.float32,
            self.stream,
            self.max_memory,
            threads,
        )


class GaussianField(Model):
    """A Gaussian random field on a grid, by FFT moving average (Le Ravalec et al., 2000).

    Args:
        mean: A number, or an array of the grid's shape.
        std: The standard deviation, likewise. If given, the covariance supplies only the
            correlation.
        dtype: ``"float64"`` or ``"float32"``.
        tolerance: The largest ``covariance_error`` to accept. It decides the padding.
        stream: Fields on different streams are independent under one seed.
        max_memory: Bytes that the field may use, by default three quarters of the machine's.
        threads: For the set-up.
    """

    _native: _core.GaussianField

    def __init__(
        self,
        grid: Grid,
        covariance: Covariance,
        mean: ArrayLike = 0.0,
        *,
        std: ArrayLike | None = None,
        method: str = "fftma",
        dtype: DTypeLike = "float64",
        tolerance: float = 1e-3,
        stream: int = 0,
        max_memory: float | None = None,
        threads: int | None = None,
    ) -> None:
        if not isinstance(grid, Grid):
            raise ArgumentError(f"grid must be a fieldchain.Grid, got {brief(grid)}")
        if not isinstance(covariance, Covariance):
            raise ArgumentError(
                f"covariance must be one such as Exponential(range=50), got {brief(covariance)}"
            )
        if method not in METHODS:
            raise ValueError(unknown("method", method, METHODS))
        if max_memory is not None and not as_number("max_memory", max_memory) > 0:
            raise ValueError(f"max_memory must be a positive number of bytes, got {max_memory}")
        self._recipe = _Recipe(
            grid,
            covariance,
            _on_grid("mean", mean, grid),
            np.empty(0) if std is None else _on_grid("std", std, grid),
            _as_dtype(dtype),
            as_number("tolerance", tolerance),
            as_integer("stream", stream, 0, 2**32 - 1),
            float(max_memory or 0),
        )
        self._data: tuple[PointData | AverageData, ...] = ()
        self._native = self._recipe.build(as_threads(threads))

    @property
    def grid(self) -> Grid:
        return self._recipe.grid

    @property
    def covariance(self) -> Covariance:
        return self._recipe.covariance

    @property
    def dtype(self) -> np.dtype[np.floating[Any]]:
        return self._recipe.dtype

    @property
    def covariance_error(self) -> float:
        """max |achieved − model| over all pairs of cells, over the variance, before any data."""
        return self._native.covariance_error

    @property
    def padded_shape(self) -> tuple[int, ...]:
        """The shape of the periodic grid that carries the noise."""
        return tuple(self._native.padded_shape)

    @property
    def regularization(self) -> float:
        """What conditioning had to add to the diagonal, over the variance. Normally 0."""
        return self._native.report.regularization

    def condition(
        self,
        points: ArrayLike,
        values: ArrayLike,
        error_variance: ArrayLike = 0.0,
        *,
        threads: int | None = None,
    ) -> Self:
        """A new field that also honours ``values`` at ``points``, an array ``(n, ndim)``.

        A datum belongs to the cell that contains it. ``error_variance`` is one number or one per
        datum. Missing values and points outside the grid are left out, and data in one cell are
        averaged, each with a warning.
        """
        return self._with(point_data(self.grid, points, values, error_variance), threads)

    def condition_on_averages(
        self,
        regions: Iterable[object],
        values: ArrayLike,
        error_variance: ArrayLike = 0.0,
        *,
        threads: int | None = None,
    ) -> Self:
        """A new field whose average over each region is the value given for it.

        A region is an index into the grid, such as ``np.s_[30, 40, :]``, or an array of the grid's
        shape: boolean, or weights. Each costs one convolution at this call.
        """
        return self._with(average_data(self.grid, regions, values, error_variance), threads)

    def mean(self, *, threads: int | None = None) -> Doubles:
        """The exact mean of the realizations: the simple kriging estimate, if conditioned."""
        return self._native.mean(as_threads(threads))

    def variance(self, *, threads: int | None = None) -> Doubles:
        """The exact variance of the realizations. It costs one convolution per data cell."""
        return self._native.variance(as_threads(threads))

    def __repr__(self) -> str:
        cells = self._native.report.cells
        data = f", conditioned on {count_of(cells, 'cell')}" if cells else ""
        return f"<GaussianField on {self.grid}, {self.covariance}{data}>"

    def _with(self, data: PointData | AverageData, threads: int | None) -> Self:
        conditioned = object.__new__(type(self))
        conditioned._recipe = self._recipe
        conditioned._data = (*self._data, data)
        conditioned._native = data.condition(self._native, as_threads(threads))
        warn_about(conditioned._native.report)
        return conditioned

    def __getstate__(self) -> tuple[_Recipe, tuple[PointData | AverageData, ...]]:
        return self._recipe, self._data

    def __setstate__(self, state: tuple[_Recipe, tuple[PointData | AverageData, ...]]) -> None:
        self._recipe, self._data = state
        self._native = self._recipe.build(0)
        for data in self._data:
            self._native = data.condition(self._native, 0)


def _on_grid(name: str, value: ArrayLike, grid: Grid) -> Doubles:
    array = as_doubles(name, value)
    if array.shape not in ((), grid.shape):
        raise ValueError(
            f"{name} must be a number or have the grid's shape {grid.shape}, got {array.shape}"
        )
    return array.flatten()


def _as_dtype(dtype: DTypeLike) -> np.dtype[np.floating[Any]]:
    try:
        if np.dtype(dtype) in (np.float32, np.float64):
            return np.dtype(np.dtype(dtype).name)
    except (TypeError, ValueError, SyntaxError):
        pass
    raise ValueError(unknown("dtype", dtype, DTYPES))
