"""Rules that need no model, from a table to the results, against their sources' examples."""

import numpy as np
import pytest

import aspyc
from tests.support import SAMPLES
from tests.support.cli import aspyc as command
from tests.support.examples import EXAMPLES

PLAICE, TUNED = EXAMPLES["ices_plaice_2022"], EXAMPLES["ices_plaice_2024_tuned_chr"]
LENGTHS = ("mean_length", "length_at_first_capture", "l_infinity")


def result(index, catch=None, last=2021, **rule):
    columns = {"year": range(last + 1 - len(index), last + 1), "survey": index, "catch": catch or [1] * len(index)}
    settings = {"series": [{"catch": "catch"}, {"index": "survey"}], "model": {"kind": "none"}, "advice": rule}
    return aspyc.fit(aspyc.load(settings, data=columns))


def advice(*data, **rule):
    return result(*data, **rule).to_dict()["advice"]


@pytest.mark.parametrize(("name", "held"), [("rfb", 2), ("rb", 2), ("chr", 1)])
def test_plaice(name, held):
    given, printed, computed = PLAICE["inputs"], PLAICE["printed"], PLAICE["computed"]
    catch = [given["chr_reference_catch"].get(str(year), 1) for year in range(2003, 2022)]
    keys = {"rfb": {key: given[key] for key in (*LENGTHS, "growth_k")}, "chr": {"reference_years": [2016, 2019]}}
    found = advice(given["index"], catch, rule=f"ices-{name}", previous_catch=1742, **keys.get(name, {}))
    factors = found["factors"]
    assert (found["first_year"], found["last_year"], found["limited_by"]) == (2023, 2022 + held, ["max_decrease"])
    assert found["catch"] == pytest.approx(printed["advice"][name])
    assert factors["raw_catch"] == pytest.approx(computed["raw"][name], rel=1e-7)
    assert round(factors["raw_catch"]) == printed["raw"][name]
    shown = {"r": "r", "length_ratio": "f", "reference_rate": "H", "b": "b", "index_trigger": "index_trigger"}
    for factor, symbol in (shown | {"reference_length": "reference_length"}).items():
        assert factors.get(factor, printed[symbol]) == pytest.approx(printed[symbol], rel=1e-6)


def test_plaice_by_a_tuned_chr_with_no_cap_below_the_trigger():
    given, printed = TUNED["inputs"], TUNED["printed"]
    keys = {"reference_years": range(2003, 2024), "rate_multiplier": 0.66, "index_years": 2, "multiplier": 1}
    keys |= {name: given[name] for name in ("discard_rate", "discard_survival")}
    keys |= {"index_trigger": 3.7 * given["index"][4], "previous_catch": given["previous_dead_advice"]}
    found = advice(given["index"], given["dead_catch"], 2023, rule="ices-chr", **keys)
    factors = [found["factors"][name] for name in ("index", "reference_rate", "b", "total_catch")]
    assert factors == pytest.approx([printed[name] for name in ("index_now", "H", "b", "total_advice")], rel=1e-8)
    assert found["catch"] == pytest.approx(TUNED["computed"]["dead_advice"], rel=1e-7)
    assert found["limited_by"] == ["reduced"]


@pytest.mark.parametrize("case", EXAMPLES["two_over_three"]["cases"])
def test_two_over_three(case):
    found = advice(case["index"], rule="two-over-three", previous_catch=case["previous"], buffer=case["buffer"])
    assert [found["factors"]["r"], found["catch"]] == pytest.approx(list(case["computed"].values()), rel=1e-7)


@pytest.mark.parametrize("case", EXAMPLES["index_ratio"]["cases"])
def test_index_ratio(case):
    found = advice(case["index"], rule="index-ratio", previous_catch=case["previous"])
    assert [found["factors"]["r"], found["catch"]] == pytest.approx(list(case["computed"].values()), rel=1e-7)


@pytest.mark.parametrize("case", EXAMPLES["constant_exploitation"]["cases"])
def test_constant_exploitation(case):
    index, catch = [1] * 5 + [case["recent_index"]] * 3, [10_000] * 5 + [case["recent_catch"]] * 3
    keys = {"reference_years": range(2014, 2019), "previous_catch": case["previous"]}
    found = advice(index, catch, rule="constant-exploitation", **keys)
    factors = found["factors"]
    assert [factors["g"], factors["raw_catch"], found["catch"]] == pytest.approx(list(case["computed"].values()))


@pytest.mark.parametrize(("k", "multiplier"), [(0.19, 0.95), (0.2, 0.9), (None, 0.9)])
def test_growth_sets_the_multiplier_of_rfb(k, multiplier):
    lengths = dict(zip(LENGTHS, (40, 20, 100), strict=True))
    assert advice([2] * 5, rule="ices-rfb", growth_k=k, **lengths)["factors"]["multiplier"] == multiplier


def test_several_indices_are_weighted_by_their_residuals_whatever_their_units():
    hake = np.loadtxt(SAMPLES / "hake_div16.csv", delimiter=",", skiprows=1)
    first = hake[:, 1] / hake[:, 2]
    second = 1e6 * first * np.random.default_rng(1).lognormal(0, 0.4, 30)
    columns = {"year": hake[:, 0], "catch": hake[:, 1], "a": first, "b": second}
    series = [{"catch": "catch"}, {"index": "a"}, {"index": "b"}]
    settings = {"series": series, "parameters": {"b1_over_k": {"fixed": 1}}, "advice": {"rule": "index-ratio"}}
    found, mixed = aspyc.fit(aspyc.load(settings, data=columns)).to_dict(), 0
    for index, fitted in zip((first, second), found["series"][1:], strict=True):
        errors = np.array(fitted["residual"]) - np.mean(fitted["residual"])
        rho = max(0, errors[1:] @ errors[:-1] / (errors @ errors))
        mixed = mixed + np.sqrt((1 - rho) / errors.std(ddof=1)) * index / index.mean()
    assert found["advice"]["factors"]["r"] == pytest.approx(mixed[-3:].sum() / mixed[-6:-3].sum())
    assert found["advice"]["options"][0]["catch"] == found["advice"]["catch"]
    with pytest.raises(aspyc.InputError, match="advice.index: is needed, to say which series the rule goes by: a, b"):
        aspyc.fit(aspyc.load(settings, {"advice.rule": "ices-rb"}, data=columns))


def test_what_was_taken_for_granted_is_said():
    found = result([1, 2, np.nan, 2, 3], [5, 5, 5, 5, 8], rule="ices-rb").to_dict()
    cautions = {entry["code"] for entry in found["assumptions"] if entry["caution"]}
    assert cautions == {"previous_catch", "index_trigger", "index_gaps"}
    assert found["advice"]["factors"]["raw_catch"] == pytest.approx(8 * 2.5 / 1.5 * 0.5)


@pytest.mark.parametrize(
    ("index", "rule", "message"),
    [
        ([1] * 4, {"rule": "two-over-three"}, "advice.rule: needs 5 years of data, and there are 4"),
        ([1, 1, 1, 1, np.nan], {"rule": "ices-rb"}, "needs a value of the index for 2021"),
        ([1] * 5, {"rule": "ices-rfb"}, "advice.mean_length: is needed"),
        ([1] * 5, {"rule": "ices-chr"}, "advice.reference_years: .* needs either"),
        ([1] * 5, {"rule": "ices-chr", "reference_years": 1990}, "needs both a catch and an index in 1990"),
        ([1] * 5, {"rule": "ices-rb", "f_over_fmsy": 1}, "advice.f_over_fmsy: is not a setting of"),
        ([1] * 5, {"rule": "ices-spict"}, 'model.kind: "none" fits nothing'),
    ],
)
def test_data_or_keys_that_a_rule_cannot_use(index, rule, message):
    with pytest.raises(aspyc.InputError, match=message):
        result(index, **rule)


def test_advice_with_no_model_is_written_and_verified(tmp_path):
    ran = command("fit", SAMPLES / "index_rule.toml", "--out", tmp_path, "--html", "--csv")
    assert ran.exit_code == 0 and "Advised catch for 1986, by the rule two-over-three: 97.75" in ran.stdout
    assert "convergence" not in (tmp_path / "index_rule.fit").read_text()
    assert "Mean index of 1980-1982" in (tmp_path / "index_rule.html").read_text(encoding="utf-8")
    assert command("verify", tmp_path / "index_rule.json").exit_code == 0


def test_a_failed_fit_does_not_spoil_advice_that_never_used_it(tmp_path):
    failing = ("--set", "model.kind=continuous", "--set", "parameters.k.max=900")
    ran = command("fit", SAMPLES / "index_rule.toml", "--out", tmp_path, *failing)
    assert ran.exit_code == 3 and "which does not use the fit: 97.75" in ran.stdout
    steps, options = (tmp_path / "index_rule.fit").read_text().split("CATCH ADVICE")[1].split("CATCH OPTIONS")
    assert "DO NOT USE" not in steps and "DO NOT USE" in options
