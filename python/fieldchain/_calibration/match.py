from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fieldchain._checks import ConvergenceWarning, Doubles, count_of, warn
from fieldchain._inference.problem import Problem

# A true draw from N(0, I) passes each test but for this chance.
_FALSE_ALARM = 1e-4
_TOLERATED_FAILURES = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Match:
    """The best realization that a search found.

    Attributes:
        predicted: Its data, in the order of ``problem.observed``.
        converged: Whether χ² is at most ``target_chi2``.
        history: χ² at the start, and after each iteration.
        history_runs: The forward runs up to each of those.
        jacobians: They are no part of ``forward_runs``.
        failures: Runs and Jacobians that failed. ``failure`` is the latest cause.
        drift: What sets the noise apart from N(0, I), or ``None``.
    """

    problem: Problem
    seed: int
    noise: Doubles
    predicted: Doubles
    chi2: float
    target_chi2: float
    converged: bool
    interrupted: bool
    history: Doubles
    history_runs: Doubles
    forward_runs: int
    jacobians: int
    failures: int
    failure: str
    start_noise: Doubles
    start_predicted: Doubles
    drift: str | None

    @cached_property
    def model(self) -> Any:
        """The realization."""
        return self.problem.model.realize(self.noise)

    @property
    def iterations(self) -> int:
        return max(len(self.history) - 1, 0)

    def __repr__(self) -> str:
        state = "converged" if self.converged else f"above the target of {self.target_chi2:.4g}"
        return f"<Match with chi2 {self.chi2:.4g}, {state}, {count_of(self.forward_runs, 'run')}>"


def drift_of(noise: Doubles) -> str | None:
    from scipy.special import chdtr, ndtri

    size, squares = noise.size, float(noise @ noise)
    if not _FALSE_ALARM / 2 < chdtr(size, squares) < 1 - _FALSE_ALARM / 2:
        return f"its mean square is {squares / size:.3g}"
    if abs(noise.mean()) * np.sqrt(size) > -ndtri(_FALSE_ALARM / 2):
        return f"its mean is {noise.mean():.2g}"
    if (largest := np.abs(noise).max()) > -ndtri(_FALSE_ALARM / 2 / size):
        return f"one component has the size {largest:.2g}"
    return None


def warn_about(matches: Sequence[Match]) -> None:
    """One warning of each kind, however many matches there are."""

    def share(some: Sequence[Match]) -> str:
        return "" if len(matches) == 1 else f" in {len(some)} of {len(matches)} matches"

    if missed := [match for match in matches if not match.converged]:
        worst = max(missed, key=lambda match: match.chi2)
        advice = (
            "it was interrupted"
            if any(match.interrupted for match in missed)
            else "allow more iterations, or check the errors and the prior"
        )
        warn(
            f"the target of {worst.target_chi2:.4g} was not reached{share(missed)}: chi2 is "
            f"{'up to ' * (len(missed) > 1)}{worst.chi2:.4g}; {advice}",
            ConvergenceWarning,
        )
    if drifted := [match for match in matches if match.drift]:
        warn(
            f"the noise has drifted from N(0, I){share(drifted)}: {drifted[0].drift}. The geology "
            "may be distorted; check that the prior suits the data, or use enhanced=True",
            ConvergenceWarning,
        )
    warn_about_failures(
        sum(match.failures for match in matches),
        sum(match.forward_runs for match in matches),
        next((match.failure for match in matches if match.failure), ""),
    )


def warn_about_failures(failures: int, runs: int, cause: str) -> None:
    if failures > _TOLERATED_FAILURES * runs:
        warn(
            f"{failures} of {count_of(runs, 'forward run')} failed{f': {cause}' * bool(cause)}",
            ConvergenceWarning,
        )
