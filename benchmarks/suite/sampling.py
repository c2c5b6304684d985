"""The asv suite for posterior sampling."""

import warnings

import fieldchain as fc

from . import problems

STEPS = {
    "component": 50_000,
    "pcn": 50_000,
    "elliptical": 5000,
    "rto": 1000,
    "manifold": 500,
    "tempering": 50,
}


class Steps:
    params = (list(STEPS),)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        self.problem = problems.linear_problem()

    def time_chain(self, method: str) -> None:
        fc.run_chains(self.problem, method, STEPS[method], 1, chains=1, threads=1)

    peakmem_chain = time_chain


class Approximate:
    params = (["linearization", "rml", "es_mda"],)
    param_names = ("method",)

    def setup(self, method: str) -> None:
        warnings.simplefilter("ignore", fc.ConvergenceWarning)
        self.problem = problems.five_well_problem(0.25)

    def time_draws(self, method: str) -> None:
        fc.sample_posterior(self.problem, 50, 1, method=method, threads=1)

    peakmem_draws = time_draws


class Default:
    def setup(self) -> None:
        self.problem = problems.five_well_problem(0.25)

    def time_five_wells(self) -> None:
        fc.sample_posterior(self.problem, 200, 1, threads=1)

    def peakmem_five_wells(self) -> None:
        fc.sample_posterior(self.problem, 200, 1, threads=1)
