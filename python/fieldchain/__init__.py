"""Geostatistical reservoir and aquifer models that honour well data."""

from fieldchain._anamorphosis import Anamorphosis, LogScores
from fieldchain._checks import DataWarning
from fieldchain._core import version as __version__
from fieldchain._covariance import (
    Covariance,
    Exponential,
    Gaussian,
    Matern,
    Nugget,
    Spherical,
    Stable,
)
from fieldchain._field import GaussianField
from fieldchain._grid import Grid
from fieldchain._histograms import Hermite, NormalScores
from fieldchain._io.points import read_points
from fieldchain._io.table import Table
from fieldchain._model import Model
from fieldchain._transforms import Lognormal, Transformed

__all__ = [
    "Anamorphosis",
    "Covariance",
    "DataWarning",
    "Exponential",
    "Gaussian",
    "GaussianField",
    "Grid",
    "Hermite",
    "LogScores",
    "Lognormal",
    "Matern",
    "Model",
    "NormalScores",
    "Nugget",
    "Spherical",
    "Stable",
    "Table",
    "Transformed",
    "__version__",
    "read_points",
]
