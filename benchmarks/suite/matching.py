"""The asv suite for gradual deformation."""

import warnings

import fieldchain as fc

from . import problems


class Deformation:
    params = (["pair", "component", "combination", "gradient"],)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        warnings.simplefilter("ignore", fc.ConvergenceWarning)
        self.problem = problems.linear_problem()

    def time_iterations(self, method: str) -> None:
        fc.gradual_deformation(self.problem, 1, 0, 500, method=method, threads=1)

    peakmem_iterations = time_iterations


class FiveWells:
    def setup(self) -> None:
        warnings.simplefilter("ignore", fc.ConvergenceWarning)
        self.problem = problems.five_well_problem(0.25)

    def time_ensemble(self) -> None:
        fc.match_ensemble(self.problem, 10, 1, threads=1)

    def time_pilot_points(self) -> None:
        pilots = fc.pilot_points(self.problem, count=12)
        fc.gradual_deformation(self.problem, 1, 0, 20, pilots=pilots, threads=1)

    peakmem_ensemble = time_ensemble
    peakmem_pilot_points = time_pilot_points
