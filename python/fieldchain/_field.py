from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from fieldchain import _core
from fieldchain._checks import (
    ArgumentError,
    Doubles,
    as_doubles,
    as_integer,
    as_number,
    as_points,
    as_threads,
    brief,
    count_of,
    unknown,
    warn,
)
from fieldchain._covariance import Covariance
from fieldchain._grid import Grid
from fieldchain._model import Model

_METHODS = ("fftma",)
_NOTABLE_DISTORTION = 0.2


class _Data(NamedTuple):
    points: Doubles
    values: Doubles
    error_variance: Doubles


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
        if method not in _METHODS:
            raise ValueError(unknown("method", method, _METHODS))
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
        self._data: tuple[_Data, ...] = ()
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
        data = _as_data(points, values, error_variance, self.grid.ndim)
        conditioned = object.__new__(type(self))
        conditioned._recipe = self._recipe
        conditioned._data = (*self._data, data)
        conditioned._native = self._native.condition(*data, as_threads(threads))
        _warn_about(conditioned._native.report)
        return conditioned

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

    def __getstate__(self) -> tuple[_Recipe, tuple[_Data, ...]]:
        return self._recipe, self._data

    def __setstate__(self, state: tuple[_Recipe, tuple[_Data, ...]]) -> None:
        self._recipe, self._data = state
        self._native = self._recipe.build(0)
        for data in self._data:
            self._native = self._native.condition(*data, 0)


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
    raise ValueError(unknown("dtype", dtype, ("float64", "float32")))


def _as_data(points: ArrayLike, values: ArrayLike, error_variance: ArrayLike, ndim: int) -> _Data:
    where = as_points("points", points, ndim)
    what = np.atleast_1d(as_doubles("values", values))
    errors = as_doubles("error_variance", error_variance)
    if what.shape != (len(where),):
        raise ValueError(
            f"values must have the shape ({len(where)},), one per point, got {what.shape}"
        )
    if errors.shape not in ((), what.shape):
        raise ValueError(
            f"error_variance must be a number or have the shape {what.shape}, got {errors.shape}"
        )
    return _Data(where.copy(), what.copy(), errors.flatten())


def _warn_about(report: _core.ConditioningReport) -> None:
    if report.missing:
        warn(f"left out {count_of(report.missing, 'row')} with missing or infinite values")
    if report.outside:
        warn(f"left out {count_of(report.outside, 'point')} outside the grid")
    if report.merged:
        warn(f"averaged {count_of(report.merged, 'point')} with other data in the same cell")
    if report.distortion > _NOTABLE_DISTORTION:
        warn(
            "the data are so close together for this smooth covariance that its small error acts "
            "as a nugget, and kriging departs from the model's. "
            "Lower the tolerance, as to 1e-10, or add a small nugget or an error_variance."
        )
    if report.regularization:
        warn(
            "the data are too close together for so smooth a covariance, so kriging was "
            f"regularized with {report.regularization:g} of the variance. The smooth surface "
            f"misses the data by up to {report.misfit:.2g} standard deviations. "
            "A small nugget or an error_variance avoids this."
        )
