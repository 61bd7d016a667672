import numpy as np
import pytest

import aspyc
from tests.support import SAMPLES

HAKE = {"data": {"file": SAMPLES / "hake_div16.csv"}, "model": {"kind": "discrete"}, "advice": {"rule": "ices-spict"}}


@pytest.mark.parametrize(("start", "share"), [(0.9, 1), (0.4, 0.8), (0.31, 0.62), (0.29, 0)])
def test_f_follows_the_hockey_stick_down_to_the_limit(start, share):
    """A stock that is fished at its surplus stays where it began, and in this model the catch is F times B."""
    surplus = 100 * start * (2 - start)
    index = start * np.exp(0.01 * np.sin(np.arange(12)))
    data = {"year": list(range(2000, 2012)), "catch": [surplus] * 12, "cpue": index}
    fixed = {"msy": {"fixed": 100}, "k": {"fixed": 1000}, "b1_over_k": {"fixed": start / 2}}
    settings = {**HAKE, "parameters": fixed, "bootstrap": {"trials": 10}}
    advice = aspyc.fit(aspyc.load(settings, data=data)).to_dict()["advice"]
    assert (advice["rule"], advice["first_year"]) == ("ices-spict", 2012)
    assert advice["factors"]["b_over_bmsy"] == pytest.approx(start)
    assert advice["catch"] == pytest.approx(share * 0.2 * 500 * start)


def test_the_advice_is_below_the_median_and_is_read_back(tmp_path):
    result = aspyc.fit({**HAKE, "bootstrap": {"trials": 60}})
    result.write(tmp_path)
    advice = result.to_dict()["advice"]
    options = {option["name"]: option for option in advice["options"]}
    assert options["F = Fmsy"]["intervals"]["catch"]["50"][0] < advice["catch"] < options["F = Fmsy"]["catch"]
    assert options["F = Fmsy"]["f_over_fmsy"] == pytest.approx(1)
    assert options["Catch unchanged"]["catch"] == pytest.approx(result.to_dict()["trajectory"]["catch"][-2])
    assert aspyc.read(tmp_path / "assessment.json")._run.forecast.ruled.catch == advice["catch"]
    assert "Advised catch for 1985" in (tmp_path / "assessment.fit").read_text()


def test_a_rule_needs_intervals_and_no_goal():
    assert "no_advice" in [notice.code for notice in aspyc.fit(HAKE).warnings]
    with pytest.raises(aspyc.InputError, match="advice.year: does not go with rule"):
        aspyc.load(HAKE, {"advice.year": 1990})
