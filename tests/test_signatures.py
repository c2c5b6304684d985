"""What keeps the API open to additions."""

import dataclasses
import inspect

import numpy as np
import pytest

import fieldchain as fc


@pytest.mark.parametrize(
    ("call", "positional"),
    [
        (fc.flow.Reservoir, "grid wells"),
        (fc.flow.Aquifer, "grid wells"),
        (fc.flow.SteadyState, ""),
        (fc.Variogram, ""),
        (fc.Variogram.model, "self covariance"),
        (fc.NormalScores, "values weights"),
        (fc.Hermite, "values weights"),
        (fc.Boolean, "grid families"),
        (fc.cross_validate, "covariance points values"),
        (fc.fit_likelihood, "points values first_guess"),
        (fc.to_xarray, "grid properties"),
    ],
)
def test_the_other_arguments_are_keywords(call, positional):
    arguments = inspect.signature(call).parameters.values()
    assert [a.name for a in arguments if a.kind != a.KEYWORD_ONLY] == positional.split()


def test_a_steady_state_is_frozen_and_no_tuple():
    steady = fc.flow.Aquifer(fc.Grid(4), [], boundaries=2).steady_state(1)
    assert not isinstance(steady, tuple)
    with pytest.raises(dataclasses.FrozenInstanceError):
        steady.cells = np.zeros(4)


def test_a_covariance_is_abstract():
    with pytest.raises(TypeError, match="abstract"):
        fc.Covariance()


def test_no_trend_has_one_spelling():
    grid, covariance = fc.Grid(8), fc.Spherical(range=3)
    plain, same = (fc.GaussianField(grid, covariance, **each) for each in ({}, {"trend": None}))
    np.testing.assert_array_equal(plain.condition([1], [2]).mean(), same.condition([1], [2]).mean())
    with pytest.raises(ValueError, match="unknown trend 'none'"):
        fc.GaussianField(grid, covariance, trend="none")
