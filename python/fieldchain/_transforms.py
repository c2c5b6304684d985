"""Models that are a function of a Gaussian field, cell by cell."""

import copy
from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fieldchain import _core
from fieldchain._anamorphosis import Anamorphosis, logarithms
from fieldchain._checks import ArgumentError, Doubles, as_doubles, brief
from fieldchain._field import GaussianField
from fieldchain._grid import Grid
from fieldchain._model import Model


class _Pointwise(Model):
    def __init__(self, field: GaussianField) -> None:
        if not isinstance(field, GaussianField):
            raise ArgumentError(f"field must be a GaussianField, got {brief(field)}")
        self._field = field
        self._native = _core.Transformed(field._native, self._transform())

    @property
    def field(self) -> GaussianField:
        """The Gaussian field that is transformed."""
        return self._field

    @property
    def grid(self) -> Grid:
        return self._field.grid

    @property
    def dtype(self) -> np.dtype[np.floating[Any]]:
        return self._field.dtype

    def condition(
        self,
        points: ArrayLike,
        values: ArrayLike,
        error_variance: ArrayLike = 0.0,
        *,
        threads: int | None = None,
    ) -> Self:
        """As for a field. ``values`` are in raw units, and ``error_variance`` in the field's."""
        scores = self._to_gaussian(as_doubles("values", values))
        conditioned = copy.copy(self)
        _Pointwise.__init__(
            conditioned, self._field.condition(points, scores, error_variance, threads=threads)
        )
        return conditioned

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        _Pointwise.__init__(self, self._field)

    @abstractmethod
    def _transform(self) -> _core.Transform: ...

    @abstractmethod
    def _to_gaussian(self, values: Doubles) -> Doubles: ...


class Lognormal(_Pointwise):
    """exp(field). The field's mean and covariance describe the natural logarithm."""

    def mean(self, *, threads: int | None = None) -> Doubles:
        """The exact mean of the realizations."""
        return np.exp(self._field.mean(threads=threads) + self._field.variance(threads=threads) / 2)

    def variance(self, *, threads: int | None = None) -> Doubles:
        """The exact variance of the realizations."""
        mean, variance = self._field.mean(threads=threads), self._field.variance(threads=threads)
        return np.asarray(np.expm1(variance) * np.exp(2 * mean + variance))

    def __repr__(self) -> str:
        return f"Lognormal({self._field!r})"

    def _transform(self) -> _core.Transform:
        return _core.ExpTransform(0, 1)

    def _to_gaussian(self, values: Doubles) -> Doubles:
        return logarithms(values)


class Transformed(_Pointwise):
    """``anamorphosis.to_raw(field)``. A field with mean 0 and variance 1 gives its distribution."""

    def __init__(self, field: GaussianField, anamorphosis: Anamorphosis) -> None:
        if not isinstance(anamorphosis, Anamorphosis):
            raise ArgumentError(
                f"anamorphosis must be one such as NormalScores(values), got {brief(anamorphosis)}"
            )
        self._anamorphosis = anamorphosis
        super().__init__(field)

    @property
    def anamorphosis(self) -> Anamorphosis:
        return self._anamorphosis

    def __repr__(self) -> str:
        return f"Transformed({self._field!r}, {self._anamorphosis!r})"

    def _transform(self) -> _core.Transform:
        return self._anamorphosis._to_core()

    def _to_gaussian(self, values: Doubles) -> Doubles:
        return self._anamorphosis.to_gaussian(values)
