"""The sampler on densities that are known, and its measures of convergence against ArviZ's."""

import json

import numpy as np
import pytest
from scipy import special, stats

from aspyc.estimators.mcmc.convergence import effective_size, rhat
from aspyc.estimators.mcmc.posterior import layout
from aspyc.estimators.mcmc.sampler import sample
from aspyc.estimators.mcmc.warmup import NoStart
from tests.support.chains import STORED, by_arviz, chains

SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


def assert_ours_are(theirs):
    for name, draws in chains().items():
        assert {"rhat": rhat(draws), "ess": effective_size(draws)} == pytest.approx(theirs[name], rel=1e-9), name


def test_rhat_and_effective_size_are_those_stored_from_arviz():
    assert_ours_are(json.loads(STORED.read_text())["chains"])


def test_rhat_and_effective_size_are_those_of_the_arviz_that_is_installed():
    assert_ours_are(by_arviz(pytest.importorskip("arviz")))


def test_chains_that_never_move_have_not_converged():
    stuck = np.arange(8.0)[:, None] * np.ones(50)
    assert rhat(stuck) == np.inf
    assert effective_size(stuck) < 10


class SkewedAndStretched:
    """Logarithms of independent gammas, mixed by a matrix whose scales span a factor of 1,000."""

    size, shapes = 6, np.array([1.5, 2, 3, 5, 10, 50])[:, None]
    mixing = np.logspace(-2, 1, 6)[:, None] * (np.eye(6) + 0.8)

    def __init__(self, error=0.0):
        self.error = error

    def logs(self, points):
        return np.linalg.solve(self.mixing, points)

    def log_density(self, points):
        return (self.shapes * self.logs(points) - np.exp(self.logs(points))).sum(axis=0)

    def gradient(self, points):
        return np.linalg.solve(self.mixing.T, self.shapes + self.error - np.exp(self.logs(points)))

    def starts(self, count, generator):
        return self.mixing @ (1 + generator.standard_normal((self.size, count)))


def sampled(density, shortfall=lambda found: 1.0, most_steps=100_000, draws=150):
    with np.errstate(all="ignore"):
        return sample(density, (40, draws), shortfall, most_steps, np.random.default_rng(3))


@pytest.mark.parametrize(("error", "draws"), [(0, 150), (0.3, 300)])
def test_the_draws_have_the_known_quantiles_even_if_the_gradient_is_wrong(error, draws):
    density = SkewedAndStretched(error)
    found = sampled(density, draws=draws)
    assert found.divergent < 0.01
    for shape, logs in zip(density.shapes[:, 0], density.logs(found.points.reshape(6, -1)), strict=True):
        assert effective_size(logs.reshape(40, -1)) > 2000
        below = (np.exp(logs)[:, None] < stats.gamma.ppf(SHARES, shape)).mean(axis=0)
        assert (np.abs(below - SHARES) < 4 * np.sqrt(SHARES * (1 - SHARES) / 2000)).all()
        assert logs.mean() == pytest.approx(special.digamma(shape), abs=4 * logs.std() / np.sqrt(2000))


def test_sampling_goes_on_until_it_will_do_and_keeps_the_same_number_of_draws():
    found = sampled(SkewedAndStretched(), lambda found: 200 / found.paths, draws=25)
    assert 200 <= found.paths < 300
    assert found.points.shape == (6, 40, 25)


def test_sampling_stops_at_the_limit():
    found = sampled(SkewedAndStretched(), lambda found: np.inf, most_steps=2000, draws=25)
    assert 2000 <= found.steps < 2200


def test_a_density_that_is_impossible_everywhere_has_no_start():
    with pytest.raises(NoStart):
        sampled(SkewedAndStretched(np.nan))


@pytest.mark.parametrize("draws", [1000, 2000, 4000, 5000, 10_000, 100_000])
def test_a_round_number_of_draws_is_met_exactly(draws):
    assert np.prod(layout(draws)) == draws
