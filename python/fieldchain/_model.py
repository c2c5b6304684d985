import math
import secrets
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldchain import _core
from fieldchain._checks import ArgumentError, Doubles, as_doubles, as_integer, as_threads
from fieldchain._grid import Grid

Values = NDArray[np.floating[Any]]


class Model(ABC):
    """A deterministic function of independent standard normal numbers, its *noise*.

    Models are immutable, picklable and safe to share between threads. ``threads=None`` uses every
    CPU, and no result depends on it.
    """

    _native: _core.Model

    @property
    @abstractmethod
    def grid(self) -> Grid: ...

    @property
    @abstractmethod
    def dtype(self) -> np.dtype[np.floating[Any]]: ...

    @property
    def noise_size(self) -> int:
        return self._native.noise_size

    def sample(
        self,
        n: int = 1,
        seed: int | None = None,
        start: int = 0,
        threads: int | None = None,
        *,
        out: Values | None = None,
    ) -> Values:
        """Realizations ``start`` to ``start + n - 1``, as an array ``(n, *grid.shape)``.

        Without a seed, each call draws a new one.
        """
        arguments = _as_seed(seed), as_integer("start", start), as_threads(threads)
        result = self._output((as_integer("n", n), *self.grid.shape), out)
        self._native.sample(result, *arguments)
        return result

    def noise(
        self, seed: int | None = None, index: int = 0, *, threads: int | None = None
    ) -> Doubles:
        """The noise behind realization ``index`` of ``seed``: flat, and always float64."""
        return self._native.noise(_as_seed(seed), as_integer("index", index), as_threads(threads))

    def realize(
        self, noise: ArrayLike, *, threads: int | None = None, out: Values | None = None
    ) -> Values:
        """The realization that belongs to ``noise``."""
        vector = _shaped("noise", noise, (self.noise_size,))
        result = self._output(self.grid.shape, out)
        if np.may_share_memory(result, vector):
            vector = vector.copy()
        self._native.realize(result, vector, as_threads(threads))
        return result

    def noise_mask(self, region: ArrayLike) -> NDArray[np.bool_]:
        """Which noise components live in ``region``, a boolean array of the grid's shape.

        Padding goes with the nearest cell, so regions that split the grid also split the noise.
        """
        cells = np.asarray(region)
        if cells.dtype != np.bool_ or cells.shape != self.grid.shape:
            raise ValueError(
                f"region must be a boolean array of the shape {self.grid.shape}, "
                f"got {cells.dtype} of the shape {cells.shape}"
            )
        return self._native.noise_mask(np.ascontiguousarray(cells))

    def jacobian_transpose(
        self, noise: ArrayLike, vector: ArrayLike, *, threads: int | None = None
    ) -> Doubles:
        """Jᵀ · ``vector``, where J is the derivative of ``realize`` at ``noise``.

        Given a gradient with respect to the cells, this is the gradient with respect to the noise.
        """
        return self._native.jacobian_transpose(
            _shaped("noise", noise, (self.noise_size,)),
            _shaped("vector", vector, self.grid.shape),
            as_threads(threads),
        )

    def _output(self, shape: tuple[int, ...], out: Values | None) -> Values:
        if out is None:
            size = math.prod(shape) * self.dtype.itemsize
            if size > _core.machine_memory():
                raise ValueError(
                    f"an array of the shape {shape} needs {_core.format_bytes(size)} of memory, "
                    f"and there is {_core.format_bytes(_core.machine_memory())}; "
                    "sample in batches with n and start"
                )
            return np.empty(shape, self.dtype)
        if not isinstance(out, np.ndarray):
            raise ArgumentError(f"out must be a NumPy array, got {type(out).__name__}")
        if out.shape != shape or out.dtype != self.dtype:
            raise ValueError(
                f"out must be {self.dtype} of the shape {shape}, got {out.dtype} of {out.shape}"
            )
        if not (out.flags.c_contiguous and out.flags.aligned and out.flags.writeable):
            raise ValueError("out must be writable, aligned and C-contiguous")
        return out


def _shaped(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Doubles:
    array = as_doubles(name, value)
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, got {array.shape}")
    return array


def draw_seed() -> int:
    """A fresh seed that survives TOML and JSON readers, some of which hold 53 bits."""
    return secrets.randbits(53)


def _as_seed(seed: int | None) -> int:
    return draw_seed() if seed is None else as_integer("seed", seed)
