"""Geostatistical reservoir and aquifer models that honour well data."""

from fieldchain import flow
from fieldchain._anamorphosis import Anamorphosis, LogScores
from fieldchain._checks import DataWarning
from fieldchain._core import version as __version__
from fieldchain._correlated import CorrelatedFields
from fieldchain._covariance import (
    Covariance,
    Exponential,
    Gaussian,
    Matern,
    Nugget,
    Spherical,
    Stable,
)
from fieldchain._facies import Plurigaussian, TruncatedGaussian
from fieldchain._field import GaussianField
from fieldchain._grid import Grid, Points
from fieldchain._hierarchy import Hierarchy
from fieldchain._histograms import Hermite, NormalScores
from fieldchain._io.points import read_points
from fieldchain._io.table import Table
from fieldchain._model import Model
from fieldchain._transforms import Lognormal, Transformed
from fieldchain._uncertain import Uncertain

__all__ = [
    "Anamorphosis",
    "CorrelatedFields",
    "Covariance",
    "DataWarning",
    "Exponential",
    "Gaussian",
    "GaussianField",
    "Grid",
    "Hermite",
    "Hierarchy",
    "LogScores",
    "Lognormal",
    "Matern",
    "Model",
    "NormalScores",
    "Nugget",
    "Plurigaussian",
    "Points",
    "Spherical",
    "Stable",
    "Table",
    "Transformed",
    "TruncatedGaussian",
    "Uncertain",
    "__version__",
    "flow",
    "read_points",
]
