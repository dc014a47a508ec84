"""The regression on a wandering level, against the algebra of one dense covariance."""

import numpy as np
from numpy.testing import assert_allclose

from skexpsmooth._seasons.structural import Design, Prior

PERIODS = np.array([0, 1, 2, 5, 6, 7, 8, 12, 13, 14])


def dense(y, columns, step, variances):
    """The log evidence, and the mean and covariance of the last level and coefficients."""
    level = 1e7 + step * np.minimum.outer(PERIODS, PERIODS)
    prior = np.diag((1 + step) * variances)
    total = np.eye(len(y)) + level + columns @ prior @ columns.T
    cross = np.vstack([level[-1], prior @ columns.T])
    own = np.diag(np.r_[level[-1, -1], prior.diagonal()])
    noise = y @ np.linalg.solve(total, y) / (len(y) - 1)
    evidence = -(np.linalg.slogdet(total)[1] + (len(y) - 1) * np.log(noise)) / 2
    gain = np.linalg.solve(total, cross.T).T
    return evidence, gain @ y, noise * (own - gain @ cross.T)


def test_the_posterior_is_the_mixture_of_the_cases(rng):
    columns, rows = rng.normal(size=(10, 3)), rng.normal(size=(2, 10)).cumsum(axis=1)
    variances = np.array([[0, 0, 0], [1, 0.1, 0], [5, 5, 5.0]])
    prior = Prior(np.array([0.01, 2]), variances, np.array([0.5, 0.3, 0.2]))
    found = Design(PERIODS, columns, prior).posterior(rows)
    for i, y in enumerate(rows):
        cases = [
            dense(y, columns, step, own) for step in prior.steps for own in variances
        ]
        evidence, means, covariances = map(np.array, zip(*cases, strict=True))
        weights = np.exp(evidence) * np.tile(prior.chances, 2)
        weights /= weights.sum()
        apart = means - weights @ means
        assert_allclose(found.chances[i].ravel(), weights, atol=1e-5)
        assert_allclose(found.mean[i], weights @ means, atol=1e-5)
        expected = np.tensordot(weights, covariances, 1) + apart.T * weights @ apart
        assert_allclose(found.covariance[i], expected, atol=1e-5)
