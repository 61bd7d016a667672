"""How far a results file is from SPiCT's answers, as a share of what is allowed."""

import math

import numpy as np

NAMES = {"m": "deterministic_msy", "K": "k", "n": "m", "r": "r", "bkfrac": "b1_over_k", "qf": "q_effort"}
NAMES |= {"sdb": "process_sd", "sdf": "f_sd", "sdc": "catch_sd", "sde": "effort_sd"}
NAMES |= {"robust_odds": "robust_odds", "robust_k_minus_1": "robust_excess"}
NUMBERED = {"sdi": "index_sd", "q": "q", "phi": "season"}
OPTIONS = {
    "F_unchanged": "F unchanged",
    "Fmsy": "F = Fmsy",
    "hockey_stick": "Hockey stick, with no limit",
    "F_times_0.75": "F down 25%",
    "F_times_1.25": "F up 25%",
    "F_times_0.001": "Almost no fishing",
    "catch_unchanged": "Catch unchanged",
}
TESTS = {"zero_mean": "zero_mean", "shapiro_wilk": "normality", "box_pierce": "box_pierce"}
ALLOWED = {"objective": 2e-4, "estimates": 2e-3, "errors": 1e-2, "status": 2e-3, "residuals": 2e-3, "advice": 2e-3}
ALLOWED["rho"] = 2e-3
# Where SPiCT falls into a trap, the values without it, to the digits that are known.
BETTER = {
    "hake_missing_catch": {"loss": 4.7319, "msy": 262.5, "last_b_over_bmsy": 1.207},
    "albacore_early_index": {"loss": 0.4312, "f_over_fmsy": 1.090},
}


def our_name(name):
    return NAMES.get(name) or f"{NUMBERED[name[:-1]]}_{name[-1]}"


def overrides(expected):
    return {"advice.rule": "ices-spict", "diagnostics.retrospective": 5 * ("retrospective" in expected)}


def worst_gaps(stored, expected, name=""):
    """By the keys of ALLOWED."""
    worst = {}
    for kind, gap in _better(stored, BETTER[name]) if name in BETTER else _gaps(stored, expected):
        worst[kind] = max(worst.get(kind, 0), float(np.nan_to_num(np.abs(gap), nan=np.inf).max()))
    return worst


def _better(stored, values):
    for name, value in values.items():
        yield (
            ("objective", stored[name] - value) if name == "loss" else ("status", stored["estimates"][name] / value - 1)
        )


def _gaps(stored, expected):
    yield "objective", stored["loss"] - expected["objective"]
    last = {
        "b_bmsy": "last_b_over_bmsy",
        "f_fmsy": "f_over_fmsy",
        "f_fmsy_without_season": "f_over_fmsy_without_season",
    }
    pairs = [
        ("estimates", our_name(name), entry)
        for part in ("parameters", "derived")
        for name, entry in expected[part].items()
    ]
    pairs += [("status", name.lower(), entry) for name, entry in expected["stochastic"].items()]
    pairs += [("status", f"deterministic_{name.lower()}", entry) for name, entry in expected["deterministic"].items()]
    pairs += [("status", last[name], entry) for name, entry in expected["last"].items() if name in last]
    for kind, name, entry in pairs:
        yield kind, math.log(stored["estimates"][name] / entry["value"])
        if entry.get("log_se"):
            yield "errors", stored["uncertainty"]["log_se"][name] / entry["log_se"] - 1
    years, ratios, errors, _, _, biomass, _ = np.array(expected["trajectory"]).T
    assert stored["trajectory"]["year"] == years.tolist()
    yield "status", np.log([stored["trajectory"]["b_over_bmsy"] / ratios, stored["trajectory"]["biomass"] / biomass])
    yield "errors", stored["uncertainty"]["trajectory"]["b_over_bmsy"]["cv"] / errors - 1
    yield from _residual_gaps(stored, expected)
    yield from _advice_gaps(stored["advice"], expected)
    for ours, theirs in (("b_over_bmsy", "b_bmsy"), ("f_over_fmsy", "f_fmsy")) if "retrospective" in expected else ():
        yield (
            "rho",
            stored["diagnostics"]["retrospective"]["mohn_rho"][ours] - expected["retrospective"]["mohns_rho"][theirs],
        )


def _residual_gaps(stored, expected):
    for name, residuals in expected.get("osa_residuals", {}).items():
        place = -1 if name == "catch" else int(name[-1]) - 1
        yield "residuals", np.array([z for z in stored["series"][place]["residual"] if z is not None]) - residuals["z"]
        for test, p in expected["osa_p_values"][name].items():
            yield "residuals", stored["diagnostics"]["residual_tests"][place][TESTS[test]]["p"] - p


def _advice_gaps(advice, expected):
    options = {option["name"]: option for option in advice["options"]}
    for name, scenario in {"F_unchanged": expected["forecast"], **expected.get("scenarios", {})}.items():
        option = options[OPTIONS[name]]
        yield "advice", option["catch"] / scenario["catch"]["value"] - 1
        yield "errors", option["se"]["catch"] / option["catch"] / scenario["catch"]["log_se"] - 1
        yield "advice", option["f_multiplier"] / scenario.get("x", 1) - 1
    # Only here does SPiCT keep to the stochastic Bmsy.
    yield "advice", options["F unchanged"]["b_over_bmsy"] / expected["forecast"]["b_bmsy"]["value"] - 1
    if "ices_advice" in expected:
        yield "advice", advice["catch"] / expected["ices_advice"] - 1
