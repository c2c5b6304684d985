"""Geostatistical reservoir and aquifer models that honour well data."""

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
from fieldchain._io.points import read_points
from fieldchain._io.table import Table
from fieldchain._model import Model
from fieldchain._transforms import Lognormal

__all__ = [
    "Covariance",
    "DataWarning",
    "Exponential",
    "Gaussian",
    "GaussianField",
    "Grid",
    "Lognormal",
    "Matern",
    "Model",
    "Nugget",
    "Spherical",
    "Stable",
    "Table",
    "__version__",
    "read_points",
]
