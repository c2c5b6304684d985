"""Several chains of one sampler, which advance side by side and can be saved between slices."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fieldchain import _core
from fieldchain._checks import Doubles
from fieldchain._inference.cost import Cost
from fieldchain._inference.problem import Problem
from fieldchain._inference.workers import SLICE_SECONDS, Check, run_tasks, share_threads
from fieldchain._sampling.methods import Method
from fieldchain._sampling.records import Moments, Records, Rows, stacked

# So many failed runs in a row mean that the simulator is broken.
_LONGEST_STREAK = 1000


class ForwardBroken(ValueError):
    pass


@dataclass(frozen=True)
class Recipe:
    """What to keep."""

    # From the native rows to those of each kind of record.
    summarize: Callable[[Rows], list[Rows]]
    blank: tuple[Records, ...]
    needs_realizations: bool
    moments: bool = False


@dataclass(frozen=True)
class Member:
    """A chain between two slices. It is replaced as a whole, so Ctrl-C cannot tear it."""

    snapshot: dict[str, Doubles]
    records: tuple[Records, ...]
    moments: Moments = field(default_factory=Moments)

    def count(self, name: str) -> int:
        return int(self.snapshot[name][0])


class Team:
    def __init__(
        self,
        problem: Problem,
        method: Method,
        centre: Doubles,
        starts: Doubles,
        seed: int,
        recipe: Recipe,
        threads: int | None,
        first_index: int = 0,
    ) -> None:
        self.problem, self.method, self._recipe = problem, method, recipe
        self._workers, self._threads = share_threads(problem, threads, len(starts))
        self._sampler = method.sampler(problem, centre, self._threads)
        self._chains = [
            _core.MarkovChain(self._sampler, start, seed, first_index + number)
            for number, start in enumerate(starts)
        ]
        self.members = [Member(chain.save(), recipe.blank) for chain in self._chains]
        # Each chain's last slice that ended with a run that worked.
        self._sound = list(self.members)

    @property
    def steps(self) -> list[int]:
        return [member.count("steps") for member in self.members]

    @property
    def cost(self) -> Cost:
        total = Cost() + self._sampler.tally
        for member, chain in zip(self.members, self._chains, strict=True):
            runs, jacobians, failures = map(member.count, ("forward_runs", "jacobians", "failures"))
            total += Cost(runs, jacobians, failures, chain.tally.failure)
        return total

    @property
    def states(self) -> Doubles:
        return np.array([member.snapshot["rung_0_noise"] for member in self.members])

    def counts(self, name: str) -> Doubles:
        return np.array([member.count(name) for member in self.members], float)

    def records(self, kind: int) -> dict[str, Doubles]:
        return stacked([member.records[kind] for member in self.members])

    def forget_records(self) -> None:
        self.members = [Member(member.snapshot, self._recipe.blank) for member in self.members]
        self._sound = list(self.members)

    def present_states(self) -> dict[str, Doubles]:
        """In the form of ``records``, for the chains that have made a run."""
        begun = [member.snapshot for member in self.members if member.count("steps")]
        if not begun:
            return {}
        states = {
            key: np.array([own[f"rung_0_{key}"] for own in begun]) for key in ("noise", "predicted")
        }
        states["chi2"] = np.array(
            [np.sum(self.problem.residuals(row) ** 2) for row in states["predicted"]]
        )
        return {key: values[:, None] for key, values in states.items()}

    def advance(self, warmup: int, end: int, after_slice: Callable[[], None]) -> None:
        """Tunes up to the step ``warmup``, and records from there up to ``end``."""

        def task(place: int, check: Check | None) -> None:
            self._slice(waiting[place], warmup, end, check)

        while waiting := [number for number, steps in enumerate(self.steps) if steps < end]:
            try:
                run_tasks(task, len(waiting), min(self._workers, len(waiting)))
            except ForwardBroken:
                self.members = list(self._sound)
                raise
            after_slice()

    def arrays(self) -> dict[str, Doubles]:
        arrays: dict[str, Doubles] = {}
        for number, member in enumerate(self.members):
            own = {f"state/{key}": values for key, values in member.snapshot.items()}
            for kind, records in enumerate(member.records):
                own |= {f"records {kind}/{key}": rows for key, rows in records.rows().items()}
            own["strides"] = np.array([records.stride for records in member.records], float)
            own["moments"], own["summed"] = (
                member.moments.sums,
                np.array(member.moments.count, float),
            )
            arrays |= {f"chain {number}/{key}": values for key, values in own.items()}
        return arrays

    def load(self, arrays: Mapping[str, Doubles]) -> None:
        for number, chain in enumerate(self._chains):
            own = _within(arrays, f"chain {number}/")
            chain.load(_within(own, "state/"))
            records = []
            for kind, blank in enumerate(self._recipe.blank):
                rows = _within(own, f"records {kind}/")
                stride = max(int(own["strides"][kind]), 1)
                records.append(replace(blank, stride=stride, blocks=(rows,) if rows else ()))
            moments = Moments(int(own["summed"]), own["moments"])
            self.members[number] = Member(chain.save(), tuple(records), moments)
        self._sound = list(self.members)

    def _slice(self, number: int, warmup: int, end: int, check: Check | None) -> None:
        chain, member, recipe = self._chains[number], self.members[number], self._recipe
        is_tuning = member.count("steps") < warmup
        thin = 0 if is_tuning else min(records.stride for records in member.records)
        flat = chain.run(
            warmup if is_tuning else end,
            warmup,
            thin,
            recipe.needs_realizations,
            SLICE_SECONDS,
            self._threads,
            check,
        )
        if chain.tally.streak > _LONGEST_STREAK:
            raise ForwardBroken(
                f"the last {chain.tally.streak} forward runs all failed: {chain.tally.failure}"
            )
        snapshot, records, moments = chain.save(), member.records, member.moments
        if count := len(flat["steps"]):
            rows = {key: values.reshape(count, -1) for key, values in flat.items()}
            rows |= {"steps": flat["steps"] - warmup, "chi2": flat["chi2"]}
            length = int(rows["steps"][-1])
            summaries = zip(records, recipe.summarize(rows), strict=True)
            records = tuple(old.extended(new, length) for old, new in summaries)
            moments = moments.extended(rows["realization"]) if recipe.moments else moments
        self.members[number] = Member(snapshot, records, moments)
        if chain.tally.streak == 0:
            self._sound[number] = self.members[number]


def _within(arrays: Mapping[str, Doubles], prefix: str) -> dict[str, Doubles]:
    return {key.removeprefix(prefix): own for key, own in arrays.items() if key.startswith(prefix)}
