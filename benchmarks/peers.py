"""Times fieldchain beside its peers in one run, and prints the tables of docs/performance.md.

The contestants take turns, round after round, and the median times are compared. That evens
out a machine whose speed drifts. Peers are held to one thread, except where a table says so.
"""

import argparse
import math
import os
import platform
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import scipy.fft
from threadpoolctl import threadpool_limits

import fieldchain as fc
from benchmarks import generators
from benchmarks.suite.cases import FOUR_WELLS, UNCONDITIONAL, Case, four_wells_data
from fieldchain import _core

Jobs = dict[str, Callable[[], object]]


def median_times(jobs: Jobs, rounds: int) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each) for name, each in times.items()}


def unrelated_transforms(threads: int) -> None:
    """Two jobs that share nothing. They show what a second CPU gives at this moment."""

    def transforms(_: int) -> None:
        lines = np.broadcast_to(np.ones(1024, complex), (64, 1024))
        for _ in range(100):
            scipy.fft.fft(lines)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(transforms, range(2)))


def time_case(case: Case, rounds: int, slow_peers: bool) -> dict[str, float]:
    """Seconds per realization."""
    n = 2 * min(math.ceil(3e6 / math.prod(case.shape)), 30)
    field, narrow = case.field(), case.field("float32")
    geone = generators.with_geone(case)
    lognormal = fc.Lognormal(field)
    scores = fc.Transformed(field, fc.NormalScores(np.random.default_rng(0).gamma(2, size=1000)))
    batches: Jobs = {
        "lognormal": partial(lognormal.sample, n, seed=1, threads=1),
        "normal scores": partial(scores.sample, n, seed=1, threads=1),
        "fieldchain": partial(field.sample, n, seed=1, threads=1),
        "two threads": partial(field.sample, n, seed=1, threads=2),
        "float32": partial(narrow.sample, n, seed=1, threads=1),
        "gaussianfft": partial(generators.with_gaussianfft(case), n),
        "scipy.fft": partial(generators.with_scipy(case), n),
    }
    singles: Jobs = {
        "single": partial(field.sample, 1, seed=1, threads=1),
        "single, two threads": partial(field.sample, 1, seed=1, threads=2),
        "set-up": case.field,
        "control": partial(unrelated_transforms, 1),
        "control, two threads": partial(unrelated_transforms, 2),
    }
    times = median_times(batches | singles, rounds)
    times |= {name: times[name] / n for name in batches}
    if slow_peers:
        times["geone"] = time_without_set_up(geone, max(n, 4))
        times |= median_times({"GSTools": partial(generators.with_gstools(case), 1)}, 1)
    return times


def time_without_set_up(generate: generators.Generator, n: int) -> float:
    """For a peer that sets up on every call. It makes realizations in pairs."""
    times = median_times({"few": partial(generate, 2), "more": partial(generate, 2 + n)}, 3)
    return (times["more"] - times["few"]) / n


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def print_ratios(times: dict[Case, dict[str, float]], pairs: dict[str, tuple[str, str]]) -> None:
    ratios = [
        [each[top] / each[bottom] for top, bottom in pairs.values()] for each in times.values()
    ]
    ratios.append([statistics.geometric_mean(column) for column in zip(*ratios, strict=True)])
    leads = [[case.name, f"{each['fieldchain'] * 1e3:.3g}"] for case, each in times.items()]
    leads.append(["Geometric mean", ""])
    rows = [
        lead + [f"{ratio:.0f}" if ratio >= 100 else f"{ratio:#.3g}" for ratio in row]
        for lead, row in zip(leads, ratios, strict=True)
    ]
    print_table(["Case", "fieldchain, ms", *pairs], rows)


def report_unconditional(rounds: int, slow_peers: bool) -> None:
    with threadpool_limits(1):
        times = {case: time_case(case, rounds, slow_peers) for case in UNCONDITIONAL}
    peers = ["gaussianfft", "scipy.fft", *(["geone", "GSTools"] if slow_peers else [])]
    print_ratios(times, {peer: (peer, "fieldchain") for peer in peers})
    print_ratios(
        times,
        {
            "Two threads": ("fieldchain", "two threads"),
            "Two threads, one field": ("single", "single, two threads"),
            "Two threads, control": ("control", "control, two threads"),
            "float32": ("fieldchain", "float32"),
            "Set-up, in realizations": ("set-up", "fieldchain"),
        },
    )
    print_ratios(
        times, {name.capitalize(): (name, "fieldchain") for name in ("lognormal", "normal scores")}
    )


def report_conditional(rounds: int) -> None:
    n = 4
    data = four_wells_data()
    free = FOUR_WELLS.field()
    conditioned = free.condition(*data)
    jobs: Jobs = {
        "unconditional, one thread": partial(free.sample, n, seed=1, threads=1),
        "conditioned, one thread": partial(conditioned.sample, n, seed=1, threads=1),
        "unconditional, two threads": partial(free.sample, n, seed=1, threads=2),
        "conditioned, two threads": partial(conditioned.sample, n, seed=1, threads=2),
    }
    times = {f"fieldchain, {name}": total / n for name, total in median_times(jobs, rounds).items()}
    with threadpool_limits(2):
        geone = generators.with_geone(FOUR_WELLS, data)
        times["geone, conditioned, two threads"] = time_without_set_up(geone, 20)
    ours = times["fieldchain, conditioned, two threads"]
    rows = [[name, f"{each * 1e3:.3g}", f"{each / ours:#.3g}"] for name, each in times.items()]
    print_table(["Four wells", "ms", "Ratio"], rows)


def processor() -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--quick", action="store_true", help="leave out geone and GSTools")
    arguments = parser.parse_args()
    packages = ("fieldchain", "gaussianfft", "geone", "gstools", "scipy", "numpy")
    print(f"{processor()}, {os.cpu_count()} CPUs, {_core.instruction_set()} kernels")
    print(", ".join(f"{name} {version(name)}" for name in packages), end="\n\n")
    report_unconditional(arguments.rounds, not arguments.quick)
    if not arguments.quick:
        report_conditional(arguments.rounds)


if __name__ == "__main__":
    main()
