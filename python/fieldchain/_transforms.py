from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldchain._checks import ArgumentError, Doubles, as_doubles, brief, count_of
from fieldchain._field import GaussianField
from fieldchain._grid import Grid
from fieldchain._model import Model, Values

# Ctrl-C gets through between two pieces.
_PIECE = 1 << 22


class Lognormal(Model):
    """exp(field). The field's mean and covariance describe the natural logarithm."""

    def __init__(self, field: GaussianField) -> None:
        if not isinstance(field, GaussianField):
            raise ArgumentError(f"field must be a GaussianField, got {brief(field)}")
        self._field = field

    @property
    def field(self) -> GaussianField:
        """The field of logarithms."""
        return self._field

    @property
    def grid(self) -> Grid:
        return self._field.grid

    @property
    def dtype(self) -> np.dtype[np.floating[Any]]:
        return self._field.dtype

    @property
    def noise_size(self) -> int:
        return self._field.noise_size

    def condition(
        self,
        points: ArrayLike,
        values: ArrayLike,
        error_variance: ArrayLike = 0.0,
        *,
        threads: int | None = None,
    ) -> Self:
        """As for a field. ``values`` are in their own units; ``error_variance`` is of their log."""
        raw = as_doubles("values", values)
        refused = np.flatnonzero(np.isfinite(raw) & (raw <= 0))
        if refused.size:
            raise ValueError(
                f"a logarithm needs positive values, but values[{refused[0]}] is "
                f"{raw.flat[refused[0]]:g} ({count_of(refused.size, 'such value')} in all)"
            )
        logarithms = np.log(np.where(raw > 0, raw, np.nan))
        return type(self)(
            self._field.condition(points, logarithms, error_variance, threads=threads)
        )

    def mean(self, *, threads: int | None = None) -> Doubles:
        """The exact mean of the realizations."""
        return np.exp(self._field.mean(threads=threads) + self._field.variance(threads=threads) / 2)

    def variance(self, *, threads: int | None = None) -> Doubles:
        """The exact variance of the realizations."""
        variance = self._field.variance(threads=threads)
        result: Doubles = np.expm1(variance) * np.exp(
            2 * self._field.mean(threads=threads) + variance
        )
        return result

    def __repr__(self) -> str:
        return f"Lognormal({self._field!r})"

    def _sample(self, out: Values, seed: int, start: int, threads: int) -> None:
        self._field._sample(out, seed, start, threads)
        _exponentiate(out)

    def _noise(self, seed: int, index: int, threads: int) -> Doubles:
        return self._field._noise(seed, index, threads)

    def _realize(self, out: Values, noise: Doubles, threads: int) -> None:
        self._field._realize(out, noise, threads)
        _exponentiate(out)

    def _noise_mask(self, region: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return self._field._noise_mask(region)


def _exponentiate(values: Values) -> None:
    flat = np.asarray(values).reshape(-1)
    try:
        with np.errstate(over="raise"):
            for start in range(0, flat.size, _PIECE):
                np.exp(flat[start : start + _PIECE], out=flat[start : start + _PIECE])
    except FloatingPointError:
        raise ValueError(
            f"exp(field) overflows {values.dtype}; "
            "the mean and the covariance must describe the logarithm of the values"
        ) from None
