"""The asv suite for facies, and for models that are made of several fields."""

from collections.abc import Callable
from typing import Any

import fieldchain as fc

from .cases import FOUR_WELLS, UNCONDITIONAL, four_wells_data, plurigaussian, scattered_data

FIVE = dict.fromkeys(range(5), 0.2)
RANGE_50 = fc.Spherical(range=50)


class Truncation:
    def setup(self) -> None:
        self.model = fc.TruncatedGaussian(UNCONDITIONAL[2].field(), FIVE)

    def time_realization(self) -> None:
        self.model.sample(1, seed=1, threads=1)

    peakmem_realization = time_realization


class Plurigaussian:
    def setup(self) -> None:
        self.free = plurigaussian()
        self.data = scattered_data(self.free, 300)
        self.model = self.free.condition(*self.data)

    def time_condition(self) -> None:
        self.free.condition(*self.data, threads=1)

    def time_ten_realizations(self) -> None:
        self.model.sample(10, seed=1, threads=1)

    peakmem_condition = time_condition
    peakmem_ten_realizations = time_ten_realizations


class Proportions:
    def setup(self) -> None:
        grid = fc.Grid((200, 200))
        model = fc.TruncatedGaussian(fc.GaussianField(grid, RANGE_50), FIVE)
        self.data = grid, *scattered_data(model, 300)

    def time_kriged(self) -> None:
        fc.proportions.kriged(*self.data, RANGE_50, threads=1)

    peakmem_kriged = time_kriged


def cokriged() -> fc.Model[Any]:
    field, (points, values) = FOUR_WELLS.field(), four_wells_data()
    return fc.CorrelatedFields({"a": field, "b": field}, 0.7).condition(points, {"a": values})


def hierarchy() -> fc.Model[Any]:
    field = FOUR_WELLS.field()
    return fc.Hierarchy(
        facies=fc.TruncatedGaussian(field, FIVE), properties={"a": {0: field, 1: field, None: 0}}
    )


COMPOSITES: dict[str, Callable[[], fc.Model[Any]]] = {
    "cokriged": cokriged,
    "hierarchy": hierarchy,
    "uncertain range": lambda: fc.Uncertain(UNCONDITIONAL[0].field(), range=(20, 60)),
}


class Composites:
    params = (list(COMPOSITES),)
    param_names = ("model",)

    def setup(self, model: str) -> None:
        self.model = COMPOSITES[model]()

    def time_four_realizations(self, model: str) -> None:
        self.model.sample(4, seed=1, threads=1)

    peakmem_four_realizations = time_four_realizations
