from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Doubles = NDArray[np.float64]

version: str

def instruction_set() -> str: ...
def machine_memory() -> float: ...
def format_bytes(size: float, /) -> str: ...
def thread_count(threads: int, /) -> int: ...

class Grid:
    def __init__(
        self, shape: Sequence[int], spacing: Sequence[float], origin: Sequence[float], /
    ) -> None: ...
    def locate(self, points: _Doubles, /) -> NDArray[np.intp]: ...

class Family:
    nugget: Family
    exponential: Family
    gaussian: Family
    spherical: Family
    stable: Family
    matern: Family

class Structure:
    family: Family
    variance: float
    range: Sequence[float]
    scale: Sequence[float]
    angle: float | None
    azimuth: float | None
    dip: float
    rake: float
    alpha: float
    nu: float

class Covariance:
    def __init__(self, structures: Sequence[Structure], /) -> None: ...
    def at(self, lags: _Doubles, ndim: int, /) -> _Doubles: ...

class ConditioningReport:
    missing: int
    outside: int
    merged: int
    cells: int
    regularization: float
    misfit: float
    distortion: float

class Model:
    noise_size: int
    def sample(self, out: NDArray[Any], seed: int, start: int, threads: int) -> None: ...
    def realize(self, out: NDArray[Any], noise: _Doubles, threads: int) -> None: ...
    def noise(self, seed: int, index: int, threads: int, /) -> _Doubles: ...
    def noise_mask(self, region: NDArray[np.bool_], /) -> NDArray[np.bool_]: ...
    def jacobian_transpose(
        self, noise: _Doubles, vector: _Doubles, threads: int, /
    ) -> _Doubles: ...

class Transform:
    def apply(self, values: _Doubles, /) -> _Doubles: ...

class ExpTransform(Transform):
    def __init__(self, offset: float, factor: float, /) -> None: ...

class PiecewiseLinear(Transform):
    def __init__(self, knots: Sequence[float], values: Sequence[float], /) -> None: ...

class Transformed(Model):
    def __init__(self, model: Model, transform: Transform, /) -> None: ...

class GaussianField(Model):
    covariance_error: float
    padded_shape: list[int]
    report: ConditioningReport
    def __init__(
        self,
        grid: Grid,
        covariance: Covariance,
        mean: _Doubles,
        deviation: _Doubles,
        tolerance: float,
        float32: bool,
        stream: int,
        max_memory: float,
        threads: int,
        /,
    ) -> None: ...
    def condition(
        self, points: _Doubles, values: _Doubles, error_variance: _Doubles, threads: int, /
    ) -> GaussianField: ...
    def condition_on_averages(
        self, averages: Sequence[tuple[NDArray[np.intp], _Doubles, float, float]], threads: int, /
    ) -> GaussianField: ...
    def mean(self, threads: int, /) -> _Doubles: ...
    def variance(self, threads: int, /) -> _Doubles: ...
