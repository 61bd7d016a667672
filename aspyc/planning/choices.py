"""The settings that `aspyc assess` chooses, each with its reason. What the user has given takes their place."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from aspyc.control.keys import choice, folded_keys, word
from aspyc.control.priors import RESILIENCE
from aspyc.core.arrays import Array
from aspyc.core.errors import refuse
from aspyc.core.frozen import frozen
from aspyc.core.quantities import MEAN_F
from aspyc.inputs.control_file import key_parts, with_overrides
from aspyc.models.shape import USUAL_M, USUAL_PHI
from aspyc.planning.history import FIRST_STATUS_SD, FIRST_STATUS_SLOPE, MEAN_F_SD, History

# Enough to read the data as the members will.
DRAFTING = {"model": {"kind": "bayesian"}, "priors": {"status": False}}
# Three members, spaced so that together they have the regression's spread.
MEMBER_SD = 0.35
MEMBER_STEP = math.sqrt(1.5 * (MEAN_F_SD**2 - MEMBER_SD**2))
MEMBERS = {"Lightly fished": -MEMBER_STEP, "Typically fished": 0.0, "Heavily fished": MEMBER_STEP}
# From benchmarks/real_stocks.py.
EXTRA_ERROR = {"b_sd": 0.1, "f_sd": 0.7, "correlation": -0.75}


@frozen
class Choice:
    place: tuple[str | int, ...]  # a table, any member's position, and a key
    value: object
    reason: str = ""


def given_tables(overrides: Mapping[str, object]) -> dict[str, dict[str, Any]]:
    """The keys that the overrides set in each table that bears on a choice."""
    names = ("model", "priors", "parameters", "advice")
    tables = with_overrides({}, {key: value for key, value in overrides.items() if key_parts(key)[0] in names})
    given = {name: folded_keys(tables.get(name, {}), name) for name in names}
    if word(given["model"].get("kind", "bayesian"), "model.kind") != "bayesian":
        raise refuse("is chosen by `aspyc assess`: for another model, use `aspyc init` and `aspyc fit`", "model.kind")
    return given


def choices(catch: Array, given: Mapping[str, Mapping[str, Any]], *, has_index: bool) -> Iterator[Choice]:
    history = History.of(catch)
    yield from _model()
    yield from _priors(catch, given)
    if has_index:
        yield _prior("index_sd", 0.15, 0.8, "The error of each index, as a log sd, in addition to fixed_index_sd.")
    yield from _members(history, given)
    yield Choice(
        ("sampler", "draws"),
        2000,
        "The draws kept from each member of the pool. Together they have at least 2,400 effective draws.",
    )
    yield Choice(("sampler", "effective_draws"), 800)
    reason = (
        "No model fits real stocks exactly, so these errors in B/Bmsy and F/Fmsy are added to the results. They are "
        "log sds, measured against full assessments of real stocks."
    )
    for name, value in EXTRA_ERROR.items():
        yield Choice(("extra_error", name), value, reason if name == "b_sd" else "")
    if "year" not in given["advice"]:
        reason = (
            "ICES's rule: fish at Fmsy, reduce F when the stock is below 0.5 Bmsy, and stop below 0.3 Bmsy. The "
            "advice is the 35th percentile of the catch at that F."
        )
        yield Choice(("advice", "rule"), "ices-spict", reason)


def _model() -> Iterator[Choice]:
    reason = "A production model with random changes in biomass. Priors supply what the data cannot show."
    yield Choice(("model", "kind"), "bayesian", reason)
    yield Choice(("model", "shape"), "pella-tomlinson", "The shape of the production curve is estimated.")
    yield Choice(
        ("model", "fixed_index_sd"),
        0.1,
        "Every index is assumed to have at least this much error, as a log sd (about a CV).",
    )
    reason = "Soft limits on B/K. They are wide, since real stocks can collapse, or pass K after several good years."
    yield Choice(("model", "depletion_bounds"), [0.002, 4], reason)
    reason = "The catch is treated as exact, since its errors matter little beside the random changes in biomass."
    yield Choice(("parameters", "catch_sd"), {"fixed": 0}, reason)


def _priors(catch: Array, given: Mapping[str, Mapping[str, Any]]) -> Iterator[Choice]:
    priors, parameters = given["priors"], given["parameters"]
    named = {*priors, *parameters}
    if not named & {"r", "resilience"} and "fmsy" not in parameters:
        reason = "This range of Fmsy covers species of low to high resilience. Narrow it if you know the species."
        yield _prior("fmsy", 0.2, 0.7, reason)
    if "k" not in named and "msy" not in parameters:
        reason = "A very wide prior around 1.5 times the mean catch. The priors on F, below, set the stock's size."
        yield _prior("msy", 1.5 * float(catch.mean()), 2.5, reason)
    if word(given["model"].get("shape", "pella-tomlinson"), "model.shape") == "pella-tomlinson":
        yield _prior(
            "m",
            USUAL_M,
            0.5,
            "The shape: Bmsy is near 0.4 K, as in JABBA. Schaefer (m = 2) and Fox (m = 1) are both allowed.",
        )
    yield _prior(
        "process_sd",
        0.15,
        0.6,
        "The random change in biomass in a year, as a log sd. This size is usual in real stocks.",
    )
    if "status" not in priors:
        yield Choice(("priors", "status"), False, "Nothing is assumed about the status in any one year.")


def _members(history: History, given: Mapping[str, Mapping[str, Any]]) -> Iterator[Choice]:
    catches = f"the first catches are {history.first:.0%} of the largest, and the last are {history.last:.0%}"
    if MEAN_F in given["priors"]:
        yield _prior(MEAN_F, math.exp(history.log_mean_f), MEAN_F_SD)
    if is_start_given := "b1_over_k" in given["priors"]:
        yield _prior("b1_over_k", _first_depletion(history, 0), FIRST_STATUS_SD)
    members = {"As given": 0.0} if MEAN_F in given["priors"] else MEMBERS
    for member, (name, step) in enumerate(members.items()):
        reason = (
            "An index shows how a stock has changed, but seldom how hard it has been fished. So three fits are pooled, "
            "which assume light, typical and heavy fishing. Their priors come from assessed stocks with a similar "
            f"history of catches. Here {catches}."
        )
        yield Choice(("pool", member, "name"), name, reason if members is MEMBERS and not member else "")
        yield Choice(("pool", member, "weight"), 1)
        if members is MEMBERS:
            prior = _lognormal(math.exp(history.log_mean_f + step), MEMBER_SD)
            reason = "F/Fmsy over all the years, as a geometric mean weighted by catch."
            yield Choice(("pool", member, "priors", MEAN_F), prior, "" if member else reason)
        if not is_start_given and "b1_over_k" not in given["parameters"]:
            prior = _lognormal(_first_depletion(history, step), FIRST_STATUS_SD)
            reason = "B/K in the first year. It is set lower if the first catches are already near the largest."
            yield Choice(("pool", member, "priors", "b1_over_k"), prior, "" if member else reason)


def _first_depletion(history: History, step: float) -> float:
    return min(USUAL_PHI * math.exp(history.log_first_status + FIRST_STATUS_SLOPE * step), 1.0)


def _prior(name: str, median: float, log_sd: float, reason: str = "") -> Choice:
    return Choice(("priors", name), _lognormal(median, log_sd), reason)


def _lognormal(median: float, log_sd: float) -> dict[str, float]:
    return {"median": float(f"{median:.4g}"), "log_sd": log_sd}


def chosen_tables(made: Sequence[Choice]) -> dict[str, Any]:
    dotted = {
        ".".join(str(part + 1 if isinstance(part, int) else part) for part in entry.place): entry for entry in made
    }
    return with_overrides({}, {key: entry.value for key, entry in dotted.items()})


def with_resilience_as_fmsy(tables: dict[str, Any]) -> dict[str, Any]:
    """A class of resilience is a range of Schaefer's r, which is twice Fmsy. Only Fmsy means the same in any shape."""
    priors = folded_keys(tables["priors"], "priors")
    if "resilience" not in priors or priors.keys() & {"r", "fmsy"}:
        return tables
    low, high = RESILIENCE[choice(*RESILIENCE)(priors.pop("resilience"), "priors.resilience")]
    return tables | {"priors": {"fmsy": {"range": [low / 2, high / 2]}, **priors}}
