"""The flow problems of Oliver, Cunha and Reynolds (1997) and of Liu and Oliver (2004)."""

import numpy as np

import fieldchain as fc
from fieldchain.flow import Reservoir, Well

FIVE_WELL_TIMES = np.geomspace(0.05, 5.7, 10)
LINEAR_TIMES = np.geomspace(0.005, 0.5, 10)


def five_wells(shape: tuple[int, int, int] = (15, 15, 1)) -> Reservoir:
    """Other shapes have the same cells, and the wells at the same fractions of the grid."""
    grid = fc.Grid(shape, (100, 100, 35))
    cells = {"A": (7, 7), "O1": (3, 3), "O2": (11, 3), "O3": (3, 11), "O4": (11, 11)}
    extent = np.multiply(shape, grid.spacing)
    wells = [
        Well(name, extent * np.add((i, j, 7), 0.5) / 15, 750 if name == "A" else 0)
        for name, (i, j) in cells.items()
    ]
    return Reservoir(grid, wells, viscosity=0.5, compressibility=1e-5, initial_pressure=3000)


def five_well_prior(reservoir: Reservoir, variance: float = 1.0) -> fc.Lognormal:
    covariance = fc.Spherical(range=(600, 600, 210), variance=variance)
    return fc.Lognormal(fc.GaussianField(reservoir.grid, covariance, 3.4))


def linear_reservoir() -> Reservoir:
    wells = [Well("O1", 325), Well("P", 625, 500), Well("O2", 875)]
    return Reservoir(
        fc.Grid(20, 50), wells, viscosity=2, compressibility=4e-6, initial_pressure=3500, area=1000
    )


def linear_prior() -> fc.CorrelatedFields:
    grid, covariance = fc.Grid(20, 50), fc.Exponential(range=175)
    permeability = fc.Lognormal(fc.GaussianField(grid, covariance, 4.5, method="cholesky"))
    porosity = fc.GaussianField(grid, covariance, 0.25, std=0.05, method="cholesky")
    return fc.CorrelatedFields({"permeability": permeability, "porosity": porosity}, 0.5)
