"""The asv suite for variograms, fits and kriging."""

import numpy as np
from numpy.typing import NDArray

import fieldchain as fc

EDGES = np.linspace(0, 1000 * 2**0.5 / 3, 16)
MODEL = fc.Spherical(range=300)
NEIGHBOURS = 32


def scattered(count: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    rng = np.random.default_rng(count)
    return rng.uniform(0, 1000, (count, 2)), rng.normal(size=count)


class Estimation:
    def setup(self) -> None:
        self.many, self.few = scattered(10_000), scattered(1000)
        self.targets = scattered(100_000)[0]
        self.image = np.random.default_rng(0).normal(size=(500, 500))

    def time_variogram(self) -> None:
        fc.variogram(*self.many, EDGES, threads=1)

    def time_variogram_of_a_grid(self) -> None:
        fc.variogram(fc.Grid(self.image.shape), self.image, threads=1)

    def time_kriging_from_neighbours(self) -> None:
        fc.krige(MODEL, *self.few, self.targets, neighbours=NEIGHBOURS, threads=1)

    def time_kriging_from_all(self) -> None:
        fc.krige(MODEL, *self.few, self.targets[:5000], threads=1)

    peakmem_variogram = time_variogram
    peakmem_variogram_of_a_grid = time_variogram_of_a_grid
    peakmem_kriging_from_neighbours = time_kriging_from_neighbours
    peakmem_kriging_from_all = time_kriging_from_all


class Fits:
    def setup(self) -> None:
        points = scattered(500)[0]
        field = fc.GaussianField(fc.Points(points), MODEL, threads=1)
        self.data = points, field.sample(1, seed=1)[0]
        self.variogram = fc.variogram(*self.data, EDGES)

    def time_variogram_fit(self) -> None:
        self.variogram.fit(fc.Spherical(range=200))

    def time_likelihood(self) -> None:
        fc.fit_likelihood(*self.data, fc.Spherical(range=200), threads=1)

    def time_cross_validation(self) -> None:
        fc.cross_validate(MODEL, *self.data, threads=1)

    peakmem_variogram_fit = time_variogram_fit
    peakmem_likelihood = time_likelihood
    peakmem_cross_validation = time_cross_validation
