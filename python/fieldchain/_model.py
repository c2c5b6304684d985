import copy
import math
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Generic, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldchain import _core
from fieldchain._checks import (
    ArgumentError,
    Doubles,
    as_doubles,
    as_integer,
    as_threads,
    brief,
    by_name,
)
from fieldchain._grid import Domain
from fieldchain._native import Native

Values = NDArray[Any]
Properties = dict[str, Values]
Result = TypeVar("Result", Values, Properties)


class Model(Native, ABC, Generic[Result]):
    """A deterministic function of independent standard normal numbers, its *noise*.

    It gives an array, or a dict of arrays if its properties have ``names``. Models are immutable,
    picklable and safe to share between threads. ``threads=None`` uses every CPU, and no result
    depends on it.
    """

    _native: _core.Model

    @property
    @abstractmethod
    def grid(self) -> Domain:
        """The grid, or the scattered points."""

    @property
    def names(self) -> tuple[str, ...]:
        """The keys of a realization. Empty if it is one array."""
        return ()

    @property
    def dtype(self) -> Any:
        """That of a realization, or a dict of them."""
        return self._named(self._dtypes)

    @property
    def noise_size(self) -> int:
        return self._native.noise_size

    @property
    def differentiable(self) -> bool:
        """Whether it has a ``jacobian_transpose``. Facies and inequality data do not."""
        return self._native.is_differentiable

    def sample(
        self,
        n: int = 1,
        seed: int | None = None,
        start: int = 0,
        threads: int | None = None,
        *,
        out: Result | None = None,
    ) -> Result:
        """Realizations ``start`` to ``start + n - 1``, in the shape ``(n, *grid.shape)``.

        Without a seed, each call draws a new one.
        """
        arguments = as_seed(seed), as_integer("start", start), as_threads(threads)
        arrays = self._outputs((as_integer("n", n), *self.grid.shape), out)
        self._native.sample(arrays, *arguments)
        return cast(Result, self._named(arrays))

    def noise(
        self, seed: int | None = None, index: int = 0, *, threads: int | None = None
    ) -> Doubles:
        """The noise behind realization ``index`` of ``seed``: flat, and always float64."""
        return self._native.noise(as_seed(seed), as_integer("index", index), as_threads(threads))

    def realize(
        self, noise: ArrayLike, *, threads: int | None = None, out: Result | None = None
    ) -> Result:
        """The realization that belongs to ``noise``."""
        vector = self._as_noise(noise)
        arrays = self._outputs(self.grid.shape, out)
        if any(np.may_share_memory(array, vector) for array in arrays):
            vector = vector.copy()
        self._native.realize(arrays, vector, as_threads(threads))
        return cast(Result, self._named(arrays))

    def noise_mask(self, region: ArrayLike) -> NDArray[np.bool_]:
        """Which noise components live in ``region``, a boolean array of the grid's shape.

        Padding goes with the nearest cell, so regions that split the grid also split the noise.
        Only the components of an uncertain structure live in no region.
        """
        return self._native.noise_mask(as_region("region", region, self.grid))

    def jacobian_transpose(
        self,
        noise: ArrayLike,
        vector: ArrayLike | Mapping[str, ArrayLike],
        *,
        threads: int | None = None,
    ) -> Doubles:
        """Jᵀ · ``vector``, where J is the derivative of ``realize`` at ``noise``.

        Given a gradient with respect to the cells, this is the gradient with respect to the noise.
        A property that a dict leaves out counts as zero.
        """
        shape = self.grid.shape
        if self.names:
            parts = by_name("vector", vector, self.names, np.zeros(shape))
            stacked = np.stack([_shaped("vector", part, shape) for part in parts])
        else:
            stacked = _shaped("vector", vector, shape)
        return self._native.jacobian_transpose(self._as_noise(noise), stacked, as_threads(threads))

    @property
    @abstractmethod
    def _dtypes(self) -> list[np.dtype[Any]]: ...

    def _replace(self, threads: int | None = None, **attributes: object) -> Self:
        changed = copy.copy(self)
        vars(changed).update(attributes)
        if "_native" not in attributes:
            changed._native = changed._build(as_threads(threads))
        return changed

    def _named(self, items: list[Any]) -> Any:
        return dict(zip(self.names, items, strict=True)) if self.names else items[0]

    def _as_noise(self, noise: ArrayLike) -> Doubles:
        return _shaped("noise", noise, (self.noise_size,))

    def _outputs(self, shape: tuple[int, ...], out: Result | None) -> list[Values]:
        if out is None:
            size = math.prod(shape) * sum(dtype.itemsize for dtype in self._dtypes)
            if size > _core.machine_memory():
                raise ValueError(
                    f"an array of the shape {shape} needs {_core.format_bytes(size)} of memory, "
                    f"and there is {_core.format_bytes(_core.machine_memory())}; "
                    "sample in batches with n and start"
                )
            return [np.empty(shape, dtype) for dtype in self._dtypes]
        given = by_name("out", out, self.names, None) if self.names else [out]
        arrays = [_as_output(*each, shape) for each in zip(given, self._dtypes, strict=True)]
        if any(np.may_share_memory(a, b) for i, a in enumerate(arrays) for b in arrays[:i]):
            raise ValueError("the arrays of out must not overlap")
        return arrays


def _as_output(out: object, dtype: np.dtype[Any], shape: tuple[int, ...]) -> Values:
    if not isinstance(out, np.ndarray):
        raise ArgumentError(f"out must be a NumPy array for each property, got {brief(out)}")
    if out.shape != shape or out.dtype != dtype:
        raise ValueError(
            f"out must be {dtype} of the shape {shape}, got {out.dtype} of {out.shape}"
        )
    if not (out.flags.c_contiguous and out.flags.aligned and out.flags.writeable):
        raise ValueError("out must be writable, aligned and C-contiguous")
    return out


def _shaped(name: str, value: object, shape: tuple[int, ...]) -> Doubles:
    array = as_doubles(name, value)
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, got {array.shape}")
    return array


def as_region(name: str, value: ArrayLike, grid: Domain) -> NDArray[np.bool_]:
    cells = np.asarray(value)
    if cells.dtype != np.bool_ or cells.shape != grid.shape:
        raise ValueError(
            f"{name} must be a boolean array of the shape {grid.shape}, "
            f"got {cells.dtype} of the shape {cells.shape}"
        )
    return np.ascontiguousarray(cells)


def draw_seed() -> int:
    """A fresh seed that survives TOML and JSON readers, some of which hold 53 bits."""
    return secrets.randbits(53)


def as_seed(seed: int | None) -> int:
    return draw_seed() if seed is None else as_integer("seed", seed)
