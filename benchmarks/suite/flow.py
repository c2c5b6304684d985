"""The asv suite for the pressure solver."""

import numpy as np

import fieldchain as fc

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
    params = (["15x15", "200x200"],)
    param_names = ("grid",)

    def setup(self, grid: str) -> None:
        reservoir = problems.five_wells(SHAPES[grid])
        self.forward = reservoir.well_test(problems.FIVE_WELL_TIMES, 0.2)
        self.permeability = problems.five_well_prior(reservoir).sample(1, seed=1)[0]

    def time_jacobian(self, grid: str) -> None:
        self.forward.jacobian(self.permeability)

    def time_jacobian_transpose(self, grid: str) -> None:
        self.forward.jacobian_transpose(self.permeability, np.ones(self.forward.size))

    peakmem_jacobian = time_jacobian
    peakmem_jacobian_transpose = time_jacobian_transpose


class LinearReservoir:
    def setup(self) -> None:
        self.forward = problems.linear_reservoir().well_test(problems.LINEAR_TIMES)
        self.batch = problems.linear_prior().sample(10_000, seed=1)

    def time_batch(self) -> None:
        self.forward(self.batch, on_failure="nan", threads=1)

    peakmem_batch = time_batch


class SteadyFlow:
    def setup(self) -> None:
        self.grid = fc.Grid((48, 48, 24))
        field = fc.GaussianField(self.grid, fc.Spherical(range=10))
        self.permeability = fc.Lognormal(field).sample(1, seed=1)[0]

    def time_steady_state(self) -> None:
        reservoir = fc.flow.Reservoir(
            self.grid,
            [],
            viscosity=1,
            compressibility=1e-5,
            initial_pressure=0,
            boundaries={"x-": 1, "x+": 0},
        )
        reservoir.steady_state(self.permeability)

    def time_upscale(self) -> None:
        fc.flow.upscale(self.grid, self.permeability, (8, 8, 4), threads=1)

    peakmem_steady_state = time_steady_state
    peakmem_upscale = time_upscale
