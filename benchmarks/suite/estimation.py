import tempfile
from pathlib import Path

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
    peakmem_kriging_from_neighbours = time_kriging_from_neighbours
    peakmem_kriging_from_all = time_kriging_from_all


class Grdecl:
    def setup(self) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.path, self.grid = Path(self.folder.name, "a.grdecl"), fc.Grid((100, 100, 100))
        self.properties = {"PORO": np.random.default_rng(0).random(self.grid.shape)}
        self.time_write()

    def teardown(self) -> None:
        self.folder.cleanup()

    def time_write(self) -> None:
        fc.write_grid(self.path, self.grid, self.properties, overwrite=True)

    def time_read(self) -> None:
        fc.read_grid(self.path, self.grid)

    peakmem_read = time_read
