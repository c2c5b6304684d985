"""Geostatistical reservoir and aquifer models that honour well data."""

import importlib
from typing import TYPE_CHECKING, Any

from fieldchain import flow, objects, proportions
from fieldchain._anamorphosis import Anamorphosis, LogScores
from fieldchain._calibration.chain import DeformationChain
from fieldchain._calibration.match import Match
from fieldchain._calibration.pilots import pilot_points
from fieldchain._calibration.run import gradual_deformation, match_ensemble
from fieldchain._checks import ConvergenceWarning, DataWarning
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
from fieldchain._custom import CustomModel
from fieldchain._estimation.declustering import decluster
from fieldchain._estimation.fitting import fit_variograms
from fieldchain._estimation.kriging import cross_validate, fit_likelihood, krige
from fieldchain._estimation.variogram import Variogram, variogram
from fieldchain._facies import Plurigaussian, TruncatedGaussian
from fieldchain._field import GaussianField
from fieldchain._generators.indicator import ProbabilityField, SequentialIndicator
from fieldchain._generators.multi_point import MultiPoint
from fieldchain._generators.river import MeanderingRiver
from fieldchain._grid import Grid, Points
from fieldchain._hierarchy import Hierarchy
from fieldchain._histograms import Hermite, NormalScores
from fieldchain._inference.problem import Problem
from fieldchain._io.datasets import to_xarray
from fieldchain._io.grids import read_grid, write_grid
from fieldchain._io.las import read_las
from fieldchain._io.points import read_points
from fieldchain._io.table import Table
from fieldchain._jobs.entry import run_job
from fieldchain._model import Model
from fieldchain._restricted import Restricted
from fieldchain._sampling.chains import Chains, run_chains
from fieldchain._sampling.posterior import Posterior
from fieldchain._sampling.sample import sample_posterior
from fieldchain._sampling.starts import map_estimate
from fieldchain._store.ensemble import write_ensemble
from fieldchain._store.statistics import Statistics, ensemble_statistics
from fieldchain._transforms import Lognormal, Transformed
from fieldchain._uncertain import Uncertain
from fieldchain.objects._boolean import Boolean

if TYPE_CHECKING:
    from fieldchain import plot as plot

__all__ = [
    "Anamorphosis",
    "Boolean",
    "Chains",
    "ConvergenceWarning",
    "CorrelatedFields",
    "Covariance",
    "CustomModel",
    "DataWarning",
    "DeformationChain",
    "Exponential",
    "Gaussian",
    "GaussianField",
    "Grid",
    "Hermite",
    "Hierarchy",
    "LogScores",
    "Lognormal",
    "Match",
    "Matern",
    "MeanderingRiver",
    "Model",
    "MultiPoint",
    "NormalScores",
    "Nugget",
    "Plurigaussian",
    "Points",
    "Posterior",
    "ProbabilityField",
    "Problem",
    "Restricted",
    "SequentialIndicator",
    "Spherical",
    "Stable",
    "Statistics",
    "Table",
    "Transformed",
    "TruncatedGaussian",
    "Uncertain",
    "Variogram",
    "__version__",
    "cross_validate",
    "decluster",
    "ensemble_statistics",
    "fit_likelihood",
    "fit_variograms",
    "flow",
    "gradual_deformation",
    "krige",
    "map_estimate",
    "match_ensemble",
    "objects",
    "pilot_points",
    "proportions",
    "read_grid",
    "read_las",
    "read_points",
    "run_chains",
    "run_job",
    "sample_posterior",
    "to_xarray",
    "variogram",
    "write_ensemble",
    "write_grid",
]


def __getattr__(name: str) -> Any:
    if name == "plot":  # Matplotlib takes long to import.
        return importlib.import_module("fieldchain.plot")
    raise AttributeError(f"module 'fieldchain' has no attribute {name!r}")
