"""Point estimates against ASPIC 5.49 and ASPIC 7, or against the exact optimum where ASPIC misses it."""

import json

import pytest

from aspyc.inputs.load import load
from tests.support.aspic import CASES, edited, loaded, version_7
from tests.support.fits import fit_alone

EXPECTED = json.loads((CASES / "expected.json").read_text())
COMPARED = ("msy", "k", "b_over_bmsy", "f_over_fmsy")


def check(assessment, reference):
    fit, reference = fit_alone(assessment), reference.get("exact", reference)
    loss = assessment.control.loss
    tolerance = 1e-2 if loss.reweight or loss.norm == "absolute" else 1e-3
    found = [*(fit.estimates[name] for name in COMPARED), *(series.estimates["q"] for series in fit.series)]
    assert found == pytest.approx([*(reference["estimates"][name] for name in COMPARED), *reference["q"]], tolerance)
    assert fit.loss < reference["loss"] * (1 + tolerance)
    assert fit.usable


@pytest.mark.parametrize("case", EXPECTED)
def test_aspic_5(case):
    check(load(CASES / f"{case}.inp", {}), EXPECTED[case])


@pytest.mark.parametrize("stock", ["albacore", "swordfish", "white_marlin"])
def test_iccat_runs(shared, stock):
    expected = json.loads((shared / "aspic5/expected.json").read_text())
    check(load(shared / f"aspic5/iccat_{stock}.inp", {}), expected[f"iccat_{stock}"])


@pytest.mark.parametrize("case", ["albacore", "tutorial_logistic", "tutorial_mle"])
def test_aspic_7(shared, case):
    expected = json.loads((shared / "aspic7/expected.json").read_text())[case.replace("mle", "logistic")]
    fit = fit_alone(load(shared / f"aspic7/{case}.a7inp", {}))
    found = {**fit.estimates, **fit.series[0].estimates}
    for program, reference in expected.items():
        names = [name for name in (*COMPARED, "q") if name in reference]
        assert [found[name] for name in names] == pytest.approx([reference[name] for name in names], 1e-3), program


@pytest.mark.parametrize(("model", "row_end"), [("LOGISTIC YLD SSE", ""), ("LOGISTIC YLD MLE", " 0.2")])
def test_aspic_7_gives_the_fit_of_aspic_5(tmp_path, model, row_end):
    check(loaded(tmp_path, version_7(model, row_end)), EXPECTED["logistic_catch"])


@pytest.mark.parametrize("case", ["logistic_catch", "logistic_effort"])
@pytest.mark.parametrize(("msy", "k", "q"), [("1e9", "1", "0"), ("15", "9000", "1e30"), ("1500", "200", "1e-30")])
def test_poor_guesses_do_no_harm(tmp_path, case, msy, k, q):
    check(loaded(tmp_path, edited(case, line_15=msy, line_16=k, line_17=q)), EXPECTED[case])


def test_a_poor_guess_of_b1_over_k_does_no_harm(tmp_path):
    check(loaded(tmp_path, edited("b1_penalty", line_14="900")), EXPECTED["b1_penalty"])


def test_a_bound_is_honoured(tmp_path):
    fit = fit_alone(loaded(tmp_path, edited(line_19="150 2000")))
    assert fit.estimates["msy"] == pytest.approx(150)
    assert not fit.usable


# The references below are runs of ASPIC 5.49 on the same edits.
def test_cpue_of_a_year_without_catch_is_not_fitted(tmp_path):
    assessment = loaded(tmp_path, edited("shape_estimated", line_3="LOGISTIC YLD SSE", line_30="1986 6 0"))
    fit = fit_alone(assessment)
    assert (fit.loss, fit.estimates["msy"]) == pytest.approx((0.27839708, 501.3), 2e-4)
    assert any("1986" in note and "not fitted" in note for note in assessment.data.notes)


def test_a_highest_f_below_two_does_not_bind(tmp_path):
    fit = fit_alone(loaded(tmp_path, edited("logistic_effort", line_3="LOGISTIC YLD SSE", line_10="0.5")))
    assert fit.loss == pytest.approx(0.802709513, 1e-5)


def test_the_penalty_under_lav_is_not_squared(tmp_path):
    text = edited("b1_penalty", line_3="LOGISTIC YLD LAV", line_11="2", line_14="1.3", line_18="0 1 1 1")
    fit = fit_alone(loaded(tmp_path, text))
    assert (fit.loss, fit.estimates["msy"]) == pytest.approx((2.2481436, 258.8), 2e-4)


def test_a_series_of_no_weight(tmp_path):
    fit = fit_alone(loaded(tmp_path, edited("series_weights", line_13="1 0 2")))
    assert (fit.loss, fit.estimates["msy"]) == pytest.approx((0.507310267, 448.3), 2e-4)
    assert fit.usable


def test_every_parameter_may_be_fixed(tmp_path):
    assert fit_alone(loaded(tmp_path, edited(line_18="4*0"))).loss == pytest.approx(17.3342189, 1e-4)
