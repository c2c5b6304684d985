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
