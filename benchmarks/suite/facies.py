"""The asv suite for facies, and for models that are made of several fields."""

import fieldchain as fc

from .cases import FOUR_WELLS, UNCONDITIONAL, four_wells_data, plurigaussian, scattered_data

FIVE = dict.fromkeys(range(5), 0.2)


class Truncation:
    def setup(self) -> None:
        self.model = fc.TruncatedGaussian(UNCONDITIONAL[2].field(), FIVE)

    def time_realization(self) -> None:
        self.model.sample(1, seed=1, threads=1)


class Plurigaussian:
    def setup(self) -> None:
        self.free = plurigaussian()
        self.data = scattered_data(self.free, 300)
        self.model = self.free.condition(*self.data)

    def time_condition(self) -> None:
        self.free.condition(*self.data, threads=1)

    def time_ten_realizations(self) -> None:
        self.model.sample(10, seed=1, threads=1)


class Composites:
    def setup(self) -> None:
        field = FOUR_WELLS.field()
        points, values = four_wells_data()
        self.correlated = fc.CorrelatedFields({"a": field, "b": field}, 0.7).condition(
            points, {"a": values}
        )
        self.hierarchy = fc.Hierarchy(
            facies=fc.TruncatedGaussian(field, FIVE),
            properties={"a": {0: field, 1: field, None: 0}},
        )
        self.uncertain = fc.Uncertain(UNCONDITIONAL[0].field(), range=(20, 60))
        self.cholesky = fc.GaussianField(
            fc.Grid((40, 40)), fc.Spherical(range=9), method="cholesky"
        )

    def time_cokriged(self) -> None:
        self.correlated.sample(1, seed=1, threads=1)

    def time_hierarchy(self) -> None:
        self.hierarchy.sample(1, seed=1, threads=1)

    def time_uncertain_range(self) -> None:
        self.uncertain.sample(10, seed=1, threads=1)

    def time_cholesky(self) -> None:
        self.cholesky.sample(100, seed=1, threads=1)
