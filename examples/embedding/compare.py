"""Checks that main.cpp and Python get the same numbers: python compare.py PROGRAM"""

import subprocess
import sys
from typing import Any

import numpy as np

import fieldchain as fc


def from_python() -> dict[str, Any]:
    grid = fc.Grid((16, 12), spacing=50)
    field = fc.GaussianField(grid, fc.Spherical(range=300), mean=4)
    prior = fc.Lognormal(field.condition([(125, 125), (625, 425)], [5.0, 3.5]))
    permeability = prior.sample(seed=1)[0]

    reservoir = fc.flow.Reservoir(
        grid,
        [fc.flow.Well("P", (125, 125), rate=200), fc.flow.Well("O", (625, 425))],
        viscosity=0.5,
        compressibility=1e-5,
        initial_pressure=3000,
        units="field",
        thickness=30,
    )
    pressures = reservoir.pressures(permeability=permeability, porosity=0.2, times=[0.1, 1])

    problem = fc.Problem(prior, lambda values: 1 / np.mean(1 / values[0]), 90, error=5)
    start = np.zeros(prior.noise_size)
    chains = fc.run_chains(problem, "pcn", 1000, seed=1, chains=1, warmup=200, start=start)
    state = prior.realize(chains.last_noise[0])
    return {"permeability": permeability, "pressures": pressures, "state": state}


if __name__ == "__main__":
    printed = subprocess.run(sys.argv[1:], capture_output=True, text=True, check=True).stdout
    from_cpp = {line.split()[0]: np.array(line.split()[1:], float) for line in printed.splitlines()}
    for name, values in from_python().items():
        difference = np.abs(from_cpp[name] / values.ravel() - 1).max()
        print(f"{name}: {values.size} numbers differ by at most {difference:.1e}")
        if not difference < 1e-10:
            sys.exit("C++ and Python disagree")
