import numpy as np
import pytest
from scipy import stats

from aspyc.control.keys import as_toml
from aspyc.control.priors import read_priors
from aspyc.core.errors import InputError
from aspyc.core.prior_fit import SHARES, PriorFit
from aspyc.core.priors import Beta, Lognormal, PrecisionGamma

X = np.array([0.05, 0.3, 0.9])


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (Lognormal(0.4, 0.5), stats.lognorm(0.5, scale=0.4).pdf(X) * X),
        (Beta(39.1, 4.3), stats.beta(39.1, 4.3).pdf(X) * X),
        (PrecisionGamma(4, 0.01), stats.gamma(4, scale=100).pdf(X**-2) * 2 * X**-2),
    ],
)
def test_densities_are_of_the_logarithm(prior, density):
    logs = np.log(X)
    assert prior.log_density(logs) == pytest.approx(np.log(density))
    assert prior.slope(logs) == pytest.approx((prior.log_density(logs + 1e-6) - prior.log_density(logs - 1e-6)) / 2e-6)


@pytest.mark.parametrize(
    ("prior", "quantile"),
    [
        (Lognormal(0.4, 0.5), stats.lognorm(0.5, scale=0.4).ppf),
        *((Beta(a, b), stats.beta(a, b).ppf) for a, b in [(39.1, 4.3), (0.5, 0.5), (1e4, 1e3)]),
        *(
            (PrecisionGamma(shape, 0.01), lambda shares, shape=shape: stats.gamma(shape, scale=100).isf(shares) ** -0.5)
            for shape in (0.05, 4, 1e4)
        ),
    ],
)
def test_quantiles(prior, quantile):
    assert prior.log_quantiles(X) == pytest.approx(np.log(quantile(X)), abs=2e-4)


def test_a_range_is_the_central_95_percent():
    prior = Lognormal.spanning(100, 1000)
    assert stats.lognorm(prior.log_sd, scale=prior.median).cdf([100, 1000]) == pytest.approx([0.025, 0.975])


def test_the_table_is_recorded_as_it_was_given():
    status = {"median": 0.3, "log_sd": 0.2, "quantity": "b_over_k", "year": 1985}
    table = {"preset": "spict", "status": status, "alpha": False, "q": {"range": [1.0, 2.0]}}
    priors = read_priors(table, "priors")
    assert as_toml(priors) == table
    assert (priors.setting("alpha_2"), priors.setting("r")) == (False, None)
    assert [fault.place for fault in priors.unknown(["q_1"])] == ["priors.alpha"]


@pytest.mark.parametrize("prior", [0.4, True, {}, {"median": 1}, {"range": [2, 1]}, {"range": [1, 2], "beta": [1, 1]}])
def test_a_bad_prior_is_refused(prior):
    with pytest.raises(InputError, match=r"priors\.r"):
        read_priors({"r": prior}, "priors")


@pytest.mark.parametrize("prior", [Lognormal(0.4, 0.3), Beta(39.1, 4.3), Beta(0.5, 1.2)])
def test_half_a_scores_square_is_the_fall_from_the_mode(prior):
    logs = np.log(X)
    heights = prior.log_density(logs) + prior.score(logs) ** 2 / 2
    assert heights == pytest.approx(prior.log_density(prior.at_score(np.zeros(1)))[0], abs=1e-6)
    assert prior.at_score(prior.score(logs)) == pytest.approx(logs, abs=1e-5)


@pytest.mark.parametrize(
    ("shift", "sd", "expected"), [(0, 1, 1), (0.5, 1, 0.803), (0, 0.5, 0.677), (-3, 1, 0.134), (9, 1, 0)]
)
def test_the_overlap_of_a_prior_and_a_posterior_is_that_of_two_normal_densities(shift, sd, expected):
    prior, posterior = (np.exp(Lognormal(*given).log_quantiles(SHARES)) for given in ((1, 1), (np.exp(shift), sd)))
    assert PriorFit("k", "", "", "", 1.0, prior, posterior).overlap == pytest.approx(expected, abs=0.015)
