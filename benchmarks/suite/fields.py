"""The asv suite for fields and conditioning."""

import numpy as np

import fieldchain as fc

from .cases import FOUR_WELLS, UNCONDITIONAL, Case, four_wells_data, scattered_data

CASES = {case.name.replace("×", "x"): case for case in UNCONDITIONAL}


class Sampling:
    params = (list(CASES), ["float64", "float32"], [1, 2])
    param_names = ("case", "dtype", "threads")

    def setup(self, case: str, dtype: str, threads: int) -> None:
        self.field = CASES[case].field(dtype)

    def time_two_realizations(self, case: str, dtype: str, threads: int) -> None:
        self.field.sample(2, seed=1, threads=threads)

    def peakmem_two_realizations(self, case: str, dtype: str, threads: int) -> None:
        self.field.sample(2, seed=1, threads=threads)


class Preparation:
    params = (list(CASES),)
    param_names = ("case",)

    def time_set_up(self, case: str) -> None:
        CASES[case].field()


class LongRanges:
    def time_rough(self) -> None:
        fc.GaussianField(fc.Grid((200, 200)), fc.Exponential(range=2000), threads=1)

    def time_smooth(self) -> None:
        fc.GaussianField(fc.Grid((200, 200)), fc.Gaussian(range=1000), threads=1)


class Noise:
    def setup(self) -> None:
        self.field = UNCONDITIONAL[2].field()
        self.noise = self.field.noise(seed=1)
        self.out = np.empty(self.field.grid.shape)

    def time_noise(self) -> None:
        self.field.noise(seed=1, threads=1)

    def time_realize(self) -> None:
        self.field.realize(self.noise, threads=1, out=self.out)


class Transforms:
    def setup(self) -> None:
        field = UNCONDITIONAL[2].field()
        self.lognormal = fc.Lognormal(field)
        self.scores = fc.Transformed(field, fc.NormalScores(np.arange(1000) ** 2))
        self.noise, self.vector = field.noise(seed=1), np.ones(field.grid.shape)

    def time_lognormal(self) -> None:
        self.lognormal.sample(1, seed=1, threads=1)

    def time_normal_scores(self) -> None:
        self.scores.sample(1, seed=1, threads=1)

    def time_jacobian_transpose(self) -> None:
        self.lognormal.jacobian_transpose(self.noise, self.vector, threads=1)


class FourWells:
    def setup(self) -> None:
        self.free = FOUR_WELLS.field()
        self.data = four_wells_data()
        self.field = self.free.condition(*self.data)

    def time_condition(self) -> None:
        self.free.condition(*self.data, threads=1)

    def time_realization(self) -> None:
        self.field.sample(1, seed=1, threads=1)

    def time_variance(self) -> None:
        self.field.variance(threads=1)


class ManyData:
    timeout = 300

    def setup(self) -> None:
        self.free = UNCONDITIONAL[1].field()
        self.data = scattered_data(self.free, 10_000)

    def time_condition_and_sample(self) -> None:
        self.free.condition(*self.data).sample(2, seed=1)

    def peakmem_condition_and_sample(self) -> None:
        self.free.condition(*self.data).sample(2, seed=1)


class HundredMillionCells:
    timeout = 300
    case = Case((1000, 1000, 100), "spherical", (100, 100, 10))

    def time_set_up_and_sample(self) -> None:
        self.case.field(threads=2).sample(1, seed=1, threads=2)

    def peakmem_set_up_and_sample(self) -> None:
        self.case.field(threads=2).sample(1, seed=1, threads=2)
