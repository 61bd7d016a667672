"""The Bayesian model's density: against JABBA's, against one written year by year with SciPy, and its slopes."""

import json
import math

import numpy as np
import pytest
from scipy import special, stats

import aspyc
from aspyc.models.bayesian.density import Density
from aspyc.models.bayesian.indices import Indices
from aspyc.models.bayesian.model import Bayesian
from aspyc.models.bayesian.terms import terms
from tests.support.jabba import CASES, NAMES
from tests.support.noisy_stock import CATCH_ALONE, DATA, SERIES, YEARS, noisy_stock


def joint_density(model, point):
    """With q, which the model integrates out: its density given the rest is put back."""
    setup, specification = model.setup, model.setup.specification
    point = {NAMES.get(name, name): value for name, value in point.items()}
    point |= {f"index_sd_{number}": sd for number, sd in enumerate(point.get("added_sd", []), start=1)}
    names = {row: name for name, row in setup.rows.items()}
    free = [point[names[entry.row]] / setup.unit_of(names[entry.row]) for entry in specification.unknowns]
    state = np.zeros((specification.rows, 1))
    state[: specification.scalars] = Density(specification).scalars.all(np.log(free)[:, None])
    state[specification.depletion_rows, 0] = np.log(point["P"])
    if "catch" in point:
        state[specification.error_rows, 0] = np.log(point["catch"] / setup.catch)
    total = sum(term.log_density(state)[0] for term in terms(specification, np.float64).values())
    if "q" in point:
        misfit, log_q = Indices(specification, np.float64).misfit(state), np.log(np.divide(point["q"], setup.q_units()))
        total += stats.norm.logpdf(log_q, misfit.log_q[:, 0], np.sqrt(misfit.q_variance[:, 0])).sum()
    return total


@pytest.mark.parametrize("case", CASES)
def test_the_density_is_jabbas(shared, case):
    points = json.loads((shared / "jabba" / "density_points.json").read_text())["cases"][case]
    model = Bayesian(aspyc.load(shared / "jabba" / f"{case}.toml"))
    found = np.array([joint_density(model, point) for point in points])
    assert found - found[0] == pytest.approx([point["log_density_minus_first"] for point in points], abs=0.001)


def lognormal(value, median, log_sd):
    return stats.norm.logpdf(np.log(value), np.log(median), log_sd).sum()


def precision_gamma(sd, shape, rate):
    return stats.gamma.logpdf(sd**-2, shape, scale=1 / rate) + math.log(2 * sd**-2)


def soft(value, low, high):
    return -500 * np.sum(np.log(value / np.clip(value, low, high)) ** 2)


def plain_density(
    stock,
    *,
    m=2.0,
    limit=0.0,
    held=0,
    by_biomass=False,
    catch_sd=0.1,
    f=0.001,
    flat_in_q=False,
    process_prior=(1.5, 0.005),
    q_prior=None,
    q_sets=(("survey",), ("cpue",)),
    sd_of=(1, 2),
    weight=1.0,
    when=0.0,
    further=lambda stock: 0.0,
):
    """Of the logarithms, in the user's units, with each q integrated out on a grid."""
    k, r, sd, path, catch = (stock[name] for name in ("k", "r", "process_sd", "path", "catch"))
    total = lognormal(k, 8 * DATA["catch"].max(), math.sqrt(math.log(2))) + lognormal(r, 0.2, 0.5) + further(stock)
    total += lognormal(stock["b1_over_k"], 0.9, math.sqrt(math.log(1.0625))) + precision_gamma(sd, *process_prior)
    total += soft(sd, 0, 0.2) + soft(path, 0.02, 1.3)
    total += lognormal(catch, DATA["catch"], catch_sd) if np.any(catch_sd) else 0
    if m is None:
        total += lognormal(m := stock["m"], 1.188, 0.3)
    means, sds = [stock["b1_over_k"]], [0.01 if held else sd]
    for year, p in enumerate(path[:-1]):
        growth = -r * p * math.log(p) if m == 1 else r / (m - 1) * p * (1 - p ** (m - 1))
        means.append(max(p + growth * (min(1, p / limit) if limit else 1) - catch[year] / k, 0.001))
        b = p * m ** (1 / (m - 1)) if by_biomass else None
        sds.append(0.01 if year + 1 < held else sd / math.sqrt(b / (1 + b / 100)) if by_biomass else sd)
    total += lognormal(path, means, sds)
    for number in set(sd_of):
        total += precision_gamma(stock[f"index_sd_{number}"], 0.001, 0.001) + soft(stock[f"index_sd_{number}"], 0, 1)
    log_q = np.linspace(-13, 0, 3001)
    for names in q_sets:
        logs = flat_in_q * log_q + (stats.norm.logpdf(log_q, math.log(q_prior[0]), q_prior[1]) if q_prior else 0)
        for name in names:
            biomass, seen = k * path[: len(YEARS)], ~np.isnan(DATA[name])
            if name == "survey" and when:
                biomass = biomass ** (1 - when) * (k * path[1:]) ** when
            se = DATA["cpue_se"][seen] if name == "cpue" else 0
            spread = np.sqrt(f**2 + se**2 + stock[f"index_sd_{sd_of[name == 'cpue']}"] ** 2)
            each = stats.norm.logpdf(np.log(DATA[name] / biomass)[seen], log_q[:, None], spread)
            logs = logs + each.sum(axis=1) * (weight if name == "survey" else 1)
        total += special.logsumexp(logs)
    return total


def status(quantity, year):
    return {"priors.status": {"quantity": quantity, "year": year, "median": 0.6, "log_sd": 0.2}}


def both(**keys):
    return [{**entry, **keys} if "index" in entry else entry for entry in SERIES]


PELLA = {"model.shape": "pella-tomlinson"}
# The settings, the series, and what they mean to plain_density.
OPTIONS = {
    "defaults": ({}, SERIES, {}),
    "jabba": ({"priors.preset": "jabba"}, SERIES, {"flat_in_q": True}),
    "fox": ({"model.shape": "fox"}, SERIES, {"m": 1}),
    "jabba's fox": ({"model.shape": "fox", "priors.preset": "jabba", "priors.q": False}, SERIES, {"m": 1.001}),
    "jabba's phi": (
        {**PELLA, "parameters.phi.fixed": 0.4, "priors.preset": "jabba", "priors.q": False},
        SERIES,
        {"m": 1.188},
    ),
    "estimated shape": (PELLA, SERIES, {"m": None}),
    "production limit": ({"model.production_limit": 0.6}, SERIES, {"limit": 0.6}),
    "held years": ({"model.process_error_from": 1996}, SERIES, {"held": 5}),
    "by biomass": ({**PELLA, "model.process_error_by_biomass": True}, SERIES, {"by_biomass": True, "m": None}),
    "held, by biomass, with a limit": (
        {"model.process_error_by_biomass": True, "model.process_error_from": 1996, "model.production_limit": 0.9},
        SERIES,
        {"by_biomass": True, "held": 5, "limit": 0.9},
    ),
    "exact catch": ({"parameters.catch_sd.fixed": 0}, SERIES, {"catch_sd": 0}),
    "under-reported": ({"model.catch_under_reported": True}, SERIES, {}),
    "catch errors by year": (
        {},
        [*SERIES[:2], {"catch": "catch", "log_se": "catch_se"}],
        {"catch_sd": np.linspace(0.3, 0.02, len(YEARS))},
    ),
    "fixed sd": ({"model.fixed_index_sd": 0.15}, SERIES, {"f": 0.15}),
    "shared q": ({}, both(q_group=1), {"q_sets": [("survey", "cpue")]}),
    "shared sd": ({}, both(sd_group=1), {"sd_of": (1, 1)}),
    "prior on q": ({"priors.q": {"median": 0.001, "log_sd": 0.3}}, SERIES, {"q_prior": (0.001, 0.3)}),
    "weight": ({"series.1.weight": 0.5}, SERIES, {"weight": 0.5}),
    "timing": ({"series.1.timing": 0.25}, SERIES, {"when": 0.25}),
    "B/K": (status("b_over_k", 2000), SERIES, {"further": lambda s: lognormal(s["path"][9], 0.6, 0.2)}),
    "B/Bmsy after the data": (
        {**PELLA, **status("b_over_bmsy", 2011)},
        SERIES,
        {"m": None, "further": lambda s: lognormal(s["path"][20] * s["m"] ** (1 / (s["m"] - 1)), 0.6, 0.2)},
    ),
    "F/Fmsy, on catch alone": (
        {**status("f_over_fmsy", 2010), "priors.preset": "jabba"},
        CATCH_ALONE,
        {
            "q_sets": (),
            "sd_of": (),
            "further": lambda s: lognormal(s["catch"][19] / (s["k"] * s["path"][19]) / (s["r"] / 2), 0.6, 0.2),
        },
    ),
    "a third size": (
        {"parameters.k.min": 100, "parameters.r.max": 2, "priors.msy": {"median": 80, "log_sd": 0.3}},
        SERIES,
        {"further": lambda s: lognormal(s["r"] * s["k"] / 4, 80, 0.3)},
    ),
}
FOR_SLOPES_ALONE = {
    "no process error": {**PELLA, "parameters.process_sd.fixed": 0, "model.production_limit": 0.9},
    "msy and fmsy": {**PELLA, "priors.msy": {"range": [50, 200]}, "priors.fmsy": {"range": [0.1, 0.4]}},
    "beta, and bounds": {"priors.b1_over_k": {"beta": [9, 2]}, "parameters.r": {"min": 0.1, "max": 0.5}},
    "fixed q": {"parameters.q_1.fixed": 0.002, "parameters.index_sd_2.fixed": 0},
}


def model_with(settings, series=SERIES):
    return Bayesian(noisy_stock(settings, series, catch_se=np.linspace(0.3, 0.02, len(YEARS))))


def scattered(density):
    """Points near the priors' stocks. The last crosses the soft bounds."""
    random = np.random.default_rng(1)
    with np.errstate(all="ignore"):
        points = density.starts(3, random)
    points += 0.02 * random.standard_normal(points.shape)
    points[density.path.stop - 1, -1] = 0.4
    return points


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_has_the_density_that_the_manual_gives(option):
    settings, series, meaning = OPTIONS[option]
    model = model_with(settings, series)
    density, specification = model.density(), model.setup.specification
    points = scattered(density)
    values, state = model.values_at(points, np.random.default_rng(0)), density.state(points)
    paths = model.describe(values, {}).trajectory
    expected, as_jabbas = [], model.setup.as_jabba or not model.setup.q_sets
    for at in range(points.shape[1]):
        stock = {name: values[name][at] for name in values.columns}
        stock |= {"path": paths["biomass"][at, : specification.states] / stock["k"], "catch": paths["catch"][at]}
        expected.append(plain_density(stock, **meaning, **({"process_prior": (4, 0.01)} if as_jabbas else {})))
    found = sum(term.log_density(state) for term in terms(specification, np.float64).values())
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=1e-4)
    assert (paths["catch"] >= DATA["catch"]).all() == (option in ("under-reported", "exact catch"))

    # The sampler's coordinates differ from those logarithms by a Jacobian.
    rows = [entry.row for entry in specification.unknowns] + list(range(specification.scalars, specification.rows))
    steps = 1e-6 * np.eye(density.size)
    volumes = [
        np.linalg.slogdet((density.state(point[:, None] + steps) - density.state(point[:, None] - steps))[rows])[1]
        for point in points.T
    ]
    assert np.diff(density.log_density(points)) == pytest.approx(np.diff(found + volumes), abs=1e-4)


@pytest.mark.parametrize("option", [*OPTIONS, *FOR_SLOPES_ALONE])
def test_the_gradient_is_the_densitys(option):
    model = model_with(*OPTIONS[option][:2]) if option in OPTIONS else model_with(FOR_SLOPES_ALONE[option])
    exact, quick = Density(model.setup.specification, np.float64), model.density()
    steps = 1e-6 * np.eye(exact.size)
    for point in scattered(exact).T[:, :, None]:
        expected = (exact.log_density(point + steps) - exact.log_density(point - steps)) / 2e-6
        assert exact.gradient(point)[:, 0] == pytest.approx(expected, rel=1e-4, abs=1e-3)
        assert quick.gradient(point)[:, 0] == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())
