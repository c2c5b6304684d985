"""Small inverse problems whose answers are known."""

import numpy as np

import fieldchain as fc

GRID = fc.Grid(12)
# Three overlapping sums, with correlated errors.
MATRIX = np.array([np.arange(12) < 5, np.arange(12) % 3 == 0, np.arange(12) > 7], float)
ERRORS = np.array([[0.3, 0.1, 0], [0.1, 0.2, -0.05], [0, -0.05, 0.5]])
OBSERVED = np.array([29.0, 19.0, 17.0])
MEAN = 5.0
COVARIANCE = np.exp(-3 * np.abs(np.subtract.outer(np.arange(12), np.arange(12))) / 6)


def sums(field):
    return MATRIX @ field


def slopes_of_sums(field):
    return MATRIX


def linear_problem(method="cholesky", forward=sums, jacobian=slopes_of_sums):
    field = fc.GaussianField(GRID, fc.Exponential(range=6), MEAN, method=method, tolerance=1e-6)
    return fc.Problem(field, forward, OBSERVED, ERRORS, jacobian=jacobian)


def linear_posterior():
    gain = COVARIANCE @ MATRIX.T @ np.linalg.inv(MATRIX @ COVARIANCE @ MATRIX.T + ERRORS)
    mean = MEAN + gain @ (OBSERVED - MATRIX.sum(axis=1) * MEAN)
    return mean, COVARIANCE - gain @ MATRIX @ COVARIANCE


class Counted:
    """A forward model that counts its calls, and misbehaves as `trouble(calls)` says."""

    def __init__(self, forward, trouble=lambda calls: None):
        self.forward, self.trouble, self.calls = forward, trouble, 0

    def __call__(self, realization):
        self.calls += 1
        result = self.trouble(self.calls)
        return self.forward(realization) if result is None else result


def interrupt_at(call):
    def trouble(calls):
        if calls == call:
            raise KeyboardInterrupt

    return trouble


def every_fifth(outcome):
    def trouble(calls):
        if calls % 5 == 0 and outcome == "raise":
            raise RuntimeError("the simulator crashed")
        return np.full(3, outcome) if calls % 5 == 0 else None

    return trouble
