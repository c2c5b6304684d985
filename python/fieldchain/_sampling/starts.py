"""Where chains begin, and where they linearize."""

import math
from dataclasses import dataclass

import numpy as np

from fieldchain import _core
from fieldchain._calibration.chain import DeformationChain
from fieldchain._calibration.match import Match, warn_about
from fieldchain._checks import Doubles, as_integer
from fieldchain._inference.cost import Cost
from fieldchain._inference.problem import Problem, acceptable_chi2, as_problem
from fieldchain._inference.workers import Check, Progress, run_tasks, share_threads
from fieldchain._inference.zones import FIXED
from fieldchain._model import as_seed
from fieldchain._sampling.methods import Method, require_derivatives

# In prior standard deviations.
_SAME_MODE = 0.3
# A mode whose objective lies this far above the best has e⁻¹⁵ of its density.
_NEGLIGIBLE = 30.0
_START_ITERATIONS = 30
_RUNS_PER_ITERATION = 22


@dataclass(frozen=True)
class Modes:
    # Distinct, and from the most probable on.
    minima: list[_core.Minimum]
    cost: Cost


def search_count(problem: Problem) -> int:
    return 24 if problem.size * problem.model.noise_size < 1e6 else 4


def find_modes(problem: Problem, seed: int, threads: int | None, count: int | None = None) -> Modes:
    """By searches from zeros and from draws of the prior."""
    model = problem.model
    count = count or search_count(problem)
    workers, own_threads = share_threads(problem, threads, count)
    found: dict[int, _core.Minimum] = {}

    def task(index: int, check: Check | None) -> None:
        start = model.noise(seed, index) if index else np.zeros(model.noise_size)
        found[index] = _core.map_estimate(problem._native, start, own_threads, check)

    run_tasks(task, count, workers)
    ranked = sorted((found[index] for index in range(count)), key=lambda each: each.objective)
    cost = Cost().plus(each.tally for each in ranked)
    if ranked[0].objective == math.inf:
        raise ValueError(f"all {cost.forward_runs} forward runs failed: {cost.failure}")
    minima: list[_core.Minimum] = []
    for each in ranked:
        is_new = all(np.linalg.norm(each.noise - other.noise) > _SAME_MODE for other in minima)
        if is_new and each.objective < ranked[0].objective + _NEGLIGIBLE:
            minima.append(each)
    return Modes(minima, cost)


def map_estimate(
    problem: Problem, seed: int = 0, *, starts: int | None = None, threads: int | None = None
) -> Match:
    """The most probable noise, which minimizes χ² + |noise|². It needs derivatives.

    Its realization is smoother than any real one. It is the best of ``starts`` searches: one from
    zeros, and the others from realizations of ``seed``. By default 24, or 4 for a large problem.
    """
    require_derivatives(as_problem(problem), "the MAP estimate", "gradual_deformation")
    count = None if starts is None else as_integer("starts", starts, 1, 10_000)
    modes = find_modes(problem, as_seed(seed), threads, count)
    best, zeros = modes.minima[0], np.zeros(problem.model.noise_size)
    runs, history = np.reshape(best.history, (-1, 2)).T
    target = acceptable_chi2(problem)
    match = Match(
        problem=problem,
        seed=seed,
        noise=best.noise,
        predicted=best.predicted,
        chi2=best.chi2,
        objective=best.objective,
        target_chi2=target,
        converged=best.settled and best.chi2 <= target,
        interrupted=False,
        history=history,
        history_runs=runs,
        **vars(modes.cost),
        start_noise=zeros,
        start_predicted=problem._native.predict(zeros, 0)[0],
        drift=None,
    )
    warn_about([match])
    return match


def find_starts(
    problem: Problem,
    method: Method,
    centre: Doubles,
    seed: int,
    count: int,
    threads: int | None,
    runs: float = math.inf,
) -> tuple[Doubles, Cost]:
    """Independent of each other, and near the posterior, which shortens the warm-up.

    The searches without derivatives take about so many ``runs`` at most.
    """
    model = problem.model
    workers, own_threads = share_threads(problem, threads, count)
    starts, costs = np.empty((count, model.noise_size)), [Cost()] * count
    if method.proposals != "prior":
        sampler = method.sampler(problem, centre, own_threads)
        starts[:] = [sampler.draw(model.noise_size, seed, index) for index in range(count)]
        return starts, Cost() + sampler.tally
    if np.any(method.zones == FIXED):
        raise ValueError("what lies outside the region or the zones stays, so give it as start")

    def task(index: int, check: Check | None) -> None:
        if problem.differentiable and method.derivatives:
            found = _core.randomized_minimum(problem._native, seed, index, own_threads, check)
            starts[index], costs[index] = found.noise, Cost() + found.tally
            return
        chain = DeformationChain(
            problem,
            seed,
            None,
            int(min(_START_ITERATIONS, runs / count / _RUNS_PER_ITERATION)),
            index=index,
            method="combination",
            threads=own_threads,
        )
        chain._finish(check, Progress(False, None, ""), 0)
        starts[index], costs[index] = chain._native.noise, Cost() + chain._native.tally

    run_tasks(task, count, workers)
    return starts, Cost().plus(costs)
