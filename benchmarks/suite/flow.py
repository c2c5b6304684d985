"""The asv suite for the pressure solver."""

import numpy as np

from . import problems

SHAPES = {
    "15x15": (15, 15, 1),
    "200x200": (200, 200, 1),
    "46x46x47": (46, 46, 47),
    "100x100x100": (100, 100, 100),
}


class FiveWells:
    params = (list(SHAPES),)
    param_names = ("grid",)
    timeout = 900

    def setup(self, grid: str) -> None:
        reservoir = problems.five_wells(SHAPES[grid])
        self.forward = reservoir.well_test(problems.FIVE_WELL_TIMES, 0.2)
        variance = 4 if SHAPES[grid][2] > 1 else 1
        self.permeability = problems.five_well_prior(reservoir, variance).sample(1, seed=1)[0]

    def time_pressures(self, grid: str) -> None:
        self.forward(self.permeability)

    def peakmem_pressures(self, grid: str) -> None:
        self.forward(self.permeability)


class Sensitivities:
    def setup(self) -> None:
        reservoir = problems.five_wells()
        self.forward = reservoir.well_test(problems.FIVE_WELL_TIMES, 0.2)
        self.permeability = problems.five_well_prior(reservoir).sample(1, seed=1)[0]

    def time_jacobian(self) -> None:
        self.forward.jacobian(self.permeability)

    def time_jacobian_transpose(self) -> None:
        self.forward.jacobian_transpose(self.permeability, np.ones(self.forward.size))


class LinearReservoir:
    def setup(self) -> None:
        self.forward = problems.linear_reservoir().well_test(problems.LINEAR_TIMES)
        self.batch = problems.linear_prior().sample(10_000, seed=1)

    def time_batch(self) -> None:
        self.forward(self.batch, on_failure="nan", threads=1)
