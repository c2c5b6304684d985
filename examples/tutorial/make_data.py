"""Makes the tutorial's tables from a made-up reservoir."""

from pathlib import Path

import numpy as np

import fieldchain as fc

grid = fc.Grid((40, 30), spacing=50)
truth = fc.Lognormal(fc.GaussianField(grid, fc.Spherical(range=700, variance=0.8), mean=4))
permeability = truth.sample(seed=99)[0]
random = np.random.default_rng(0)

x, y = grid.axes
cells = zip(*np.unravel_index(random.choice(grid.size, 30, replace=False), grid.shape), strict=True)
rows = [f"W{n},{x[i]:g},{y[j]:g},{permeability[i, j]:.3g}" for n, (i, j) in enumerate(cells, 1)]
Path(__file__).with_name("wells.csv").write_text("\n".join(["well,x,y,permeability", *rows, ""]))

wells = [
    fc.flow.Well("P", (975, 725), rate=200),
    fc.flow.Well("O1", (575, 975)),
    fc.flow.Well("O2", (1375, 525)),
]
reservoir = fc.flow.Reservoir(
    grid,
    wells,
    viscosity=1,
    compressibility=1e-4,
    initial_pressure=250,
    units="metric",
    thickness=10,
    boundaries={"x-": 250},
)
days = [0.5, 1, 2, 4, 8]
pressures = reservoir.pressures(permeability, 0.2, days) + random.normal(0, 0.2, (3, len(days)))
rows = [
    f"{well.name},{day},{pressure:.2f}"
    for well, own in zip(wells, pressures, strict=True)
    for day, pressure in zip(days, own, strict=True)
]
Path(__file__).with_name("pressures.csv").write_text("\n".join(["well,time,pressure", *rows, ""]))
