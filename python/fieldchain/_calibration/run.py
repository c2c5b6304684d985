"""One match, or many."""

import math
from typing import Any

from fieldchain._calibration.chain import DeformationChain
from fieldchain._calibration.match import Match, warn_about
from fieldchain._checks import ConvergenceWarning, as_integer, require_memory, warn
from fieldchain._inference.checkpoint import PathLike, as_path, seed_for
from fieldchain._inference.problem import Problem, as_problem
from fieldchain._inference.workers import Check, Progress, run_tasks, share_threads


def gradual_deformation(
    problem: Problem,
    seed: int | None = None,
    target_chi2: float | None = None,
    max_iterations: int = 1000,
    *,
    progress: bool = False,
    **options: Any,
) -> Match:
    """Deforms a realization until it matches the data. Ctrl-C returns the best so far.

    The arguments and ``options`` are those of ``DeformationChain``.
    """
    chain = DeformationChain(problem, seed, target_chi2, max_iterations, **options)
    return chain.run(progress=progress)


def match_ensemble(
    problem: Problem,
    n: int,
    seed: int | None = None,
    *,
    starts: Any = None,
    checkpoint: PathLike | None = None,
    threads: int | None = None,
    progress: bool = False,
    **options: Any,
) -> list[Match]:
    """``n`` independent matches, side by side: ``gradual_deformation`` with each ``index``.

    Ctrl-C returns those that have begun, each with its best so far.

    Args:
        starts: A ``start`` for each, such as the matches of an earlier study.
        checkpoint: A folder, with a file for each match.
        threads: By default every CPU, or one if the model or a forward model is written in Python.
    """
    count = as_integer("n", n, 1, 10**7)
    if "index" in options or ("start" in options and starts is not None):
        raise ValueError("each match has its own index, and its start comes from start or starts")
    if starts is not None and len(starts) != count:
        raise ValueError(f"starts must have one entry for each of the {count} matches")
    workers, own_threads = share_threads(as_problem(problem), threads, count)
    require_memory("the matches", 2 * count * problem.model.noise_size)
    folder = None if checkpoint is None else as_path("checkpoint", checkpoint)
    seed = seed_for(seed, folder and folder / "match-0.npz")
    found: dict[int, Match] = {}

    def task(index: int, check: Check | None) -> None:
        chain = DeformationChain(
            problem,
            seed,
            index=index,
            checkpoint=folder and folder / f"match-{index}.npz",
            threads=own_threads,
            **({} if starts is None else {"start": starts[index]}),
            **options,
        )
        try:
            chain._finish(check, bar, 0)
        finally:
            if chain.chi2 < math.inf:
                found[index] = chain._result(not chain.done)
        bar.advance(1)

    with Progress(progress, count, "matches") as bar:
        try:
            run_tasks(task, count, workers)
        except KeyboardInterrupt:
            if not found:
                raise
            warn(f"interrupted, with {len(found)} of {count} matches begun", ConvergenceWarning)
    matches = [found[index] for index in sorted(found)]
    warn_about(matches)
    return matches
