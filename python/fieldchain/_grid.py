import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldchain import _core
from fieldchain._checks import Doubles, as_integer, as_items, as_number, as_points


@dataclass(frozen=True, init=False)
class Grid:
    """A regular grid in 1 to 3 dimensions, indexed ``[ix, iy, iz]``.

    ``origin`` is the low corner, and values sit at cell centres. ``spacing`` and ``origin`` are
    one number or one per axis.
    """

    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    origin: tuple[float, ...]

    def __init__(
        self,
        shape: int | Sequence[int],
        spacing: float | Sequence[float] = 1.0,
        origin: float | Sequence[float] = 0.0,
    ) -> None:
        counts = tuple(as_integer("shape", count, 1, 2**63 - 1) for count in as_items(shape))
        object.__setattr__(self, "shape", counts)
        for name, value in (("spacing", spacing), ("origin", origin)):
            items = tuple(as_number(name, item) for item in as_items(value))
            if not items:
                raise ValueError(f"{name} is empty; give one number or one per axis")
            object.__setattr__(self, name, items * len(counts) if len(items) == 1 else items)
        self._to_core()

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axes(self) -> tuple[Doubles, ...]:
        """The coordinates of the cell centres along each axis."""
        return tuple(
            origin + (np.arange(count, dtype=np.float64) + 0.5) * spacing
            for count, spacing, origin in zip(self.shape, self.spacing, self.origin, strict=True)
        )

    def locate(self, points: ArrayLike) -> NDArray[np.intp]:
        """The flat index of the cell that contains each point, or -1 where none does."""
        return self._to_core().locate(as_points("points", points, self.ndim))

    def _to_core(self) -> _core.Grid:
        return _core.Grid(self.shape, self.spacing, self.origin)
