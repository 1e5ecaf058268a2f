"""Assertions on random samples. The tests' seeds are fixed."""

import numpy as np
from scipy import stats


def assert_mean(values, expected):
    """Within four Monte Carlo errors."""
    values = np.asarray(values, float)
    assert abs(values.mean() - expected) < 4 * values.std() / np.sqrt(values.size), (values.mean(), expected)


def assert_follows(values, distribution):
    assert stats.kstest(np.ravel(values), distribution.cdf).pvalue > 1e-3


def assert_counts_follow(values, distribution):
    """Spreading each count over its own step of the distribution function makes the sample uniform."""
    values = np.ravel(values)
    below, upto = distribution.cdf(values - 1), distribution.cdf(values)
    assert (values == np.round(values)).all()
    assert_follows(below + np.random.default_rng(0).random(values.size) * (upto - below), stats.uniform())
