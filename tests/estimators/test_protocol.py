"""An estimator that knows nothing of least squares gets the checks, projections, plots and reports."""

from dataclasses import replace

import numpy as np
import pytest

import aspyc
from aspyc.core.checks import Check
from aspyc.core.draws import Draws, Uncertainty
from aspyc.core.errors import Notice
from aspyc.core.fit import Fit, Method, ParameterFit, SeriesFit
from aspyc.core.parameters import Values
from aspyc.core.prior_fit import PriorFit
from aspyc.core.priors import Lognormal, PrecisionGamma
from aspyc.estimators.protocol import Estimator
from aspyc.models import model_class
from tests.support import SAMPLES
from tests.support.wording import words_of_least_squares

COUNT, LEVELS = 400, (80.0,)


class Believer(Estimator):
    """It takes the parameters as given, and K to be lognormal about its value."""

    method = Method("Belief", "ln Y - ln Yhat")

    def __init__(self, assessment):
        self.model = model_class(assessment.control.model.kind)(assessment)
        self.values = Values.of({"b1_over_k": 1.0, "msy": 140.0, "k": 2000.0, "q_1": 0.004})
        self.sizes = 2000 * np.random.default_rng(0).lognormal(0, 0.1, COUNT)

    def fit(self, progress=None):
        model, state = self.model, self.model.describe(self.values, self.model.drivers)
        (target,), fitted = model.targets, 0.004 * state.trajectory["biomass"][0, :-1]
        residuals = np.log(target.observed / fitted)
        return Fit(
            assessment=model.assessment,
            model=model.summary(self.values, state),
            method=self.method,
            converged=True,
            loss=-3.0,
            penalties={},
            values=self.values,
            state=state,
            parameters=tuple(ParameterFit(entry, self.values[entry.name][0], True, 0) for entry in model.parameters),
            series=(SeriesFit(target, fitted, residuals, 1.0, np.ones(len(fitted)), -3.0, {"q": 0.004}, {}),),
            effective_observations=len(fitted),
            convergence=(Check("faith", "Faith", 1, ">= 1", True),),
            priors=(
                PriorFit.of("k", "K", Lognormal(1000, 0.5), 2000.0, self.sizes, given=True),
                PriorFit.of("sd", "A vague one", PrecisionGamma(0.001, 0.001), 0.1, given=False),
            ),
        )

    def uncertainty(self, progress=None, replicate=0):
        values = self.values.take(np.zeros(COUNT, dtype=int))
        values["k"][:] = self.sizes
        draws, point = Draws(values, self.model.describe(values, self.model.drivers)), self.fit().state
        return Uncertainty(
            method="posterior",
            count=COUNT,
            levels=LEVELS,
            quantities=draws.summaries(draws.state.quantities(), point.quantities(), LEVELS),
            trajectory=draws.summaries(draws.state.trajectory, point.trajectory, LEVELS),
            measures={"log_se": {"k": 0.1}},
            draws=draws,
        )


def test_a_new_estimator_needs_only_a_fit_and_draws(monkeypatch, tmp_path):
    monkeypatch.setattr("aspyc.run.estimator_for", Believer)
    asked = {"projection": [{"catch": 120}], "advice": {"year": 1995}, "diagnostics": {"retrospective": 2}}
    settings = {"data": {"file": SAMPLES / "hake_div16.csv"}, "model": {"kind": "discrete"}, **asked}
    result = aspyc.fit(settings)
    stored, written = result.to_dict(), result.write(tmp_path, html=True, csv=True)

    assert stored["uncertainty"]["intervals"]["k"]["80"] == pytest.approx(2000 * np.exp([-0.128, 0.128]), rel=0.02)
    assert stored["advice"]["catch"] > 0 and "probability" in stored["projection"][0]
    assert {"faith", "low_contrast", "residual_runs"} <= set(result.table("checks")["code"])
    assert stored["diagnostics"]["skipped"] == {"retrospective": "this model's method, Belief, has no way to do it"}
    assert {"kobe", "projections", "production"} <= set(result.plots)
    assert ".bot" not in {path.suffix for path in written}
    for ending in (".fit", ".html"):
        text = (tmp_path / f"assessment{ending}").read_text(encoding="utf-8")
        assert "80% posterior intervals" in text and "bias-corrected" not in text.lower()
    assert words_of_least_squares(tmp_path / "assessment.html") == set()


def test_priors_and_measures_reach_every_output_and_are_read_back(monkeypatch, tmp_path):
    monkeypatch.setattr("aspyc.run.estimator_for", Believer)
    result = aspyc.fit({"data": {"file": SAMPLES / "hake_div16.csv"}, "model": {"kind": "discrete"}})
    result.write(tmp_path)
    stored, archived = result.to_dict(), aspyc.read(tmp_path / "assessment.json")

    assert stored["priors"]["k"]["shift"] == pytest.approx(np.log(2) / 0.5)
    assert stored["priors"]["k"]["contraction"] == pytest.approx(1 - (0.1 / 0.5) ** 2, abs=0.005)
    assert stored["uncertainty"]["log_se"] == archived._run.uncertainty.measures["log_se"] == {"k": 0.1}
    assert archived.table("priors") == result.table("priors")
    assert [axes.get_title("left") for axes in archived.plot("priors").axes] == ["k: 96% from data", "sd"]
    report = (tmp_path / "assessment.fit").read_text()
    assert "lognormal, median 1000, log sd 0.5" in report and "SE of log" in " ".join(report.split())


class Doubter(Believer):
    def fit(self, progress=None):
        lost = Notice("not_converged", "Faith was lost.", fatal=True)
        return replace(super().fit(), converged=False, notices=(lost,)).without_status()


def test_a_failed_fit_can_withhold_its_status_and_advice(monkeypatch, tmp_path):
    monkeypatch.setattr("aspyc.run.estimator_for", Doubter)
    asked = {"projection": [{"catch": 120}], "advice": {"rule": "ices-spict"}, "diagnostics": {"retrospective": 2}}
    result = aspyc.fit({"data": {"file": SAMPLES / "hake_div16.csv"}, "model": {"kind": "discrete"}, **asked})
    result.write(tmp_path, html=True, csv=True)
    stored = result.to_dict()

    assert stored["status_withheld"] and not stored["usable"]
    assert not stored.keys() & {"trajectory", "uncertainty", "projection", "advice"}
    assert "k" in stored["estimates"] and not any("msy" in name for name in stored["estimates"])
    assert result.plots == aspyc.read(tmp_path / "assessment.json").plots == ("priors", "fits")
    for ending in (".fit", ".html"):
        text = (tmp_path / f"assessment{ending}").read_text(encoding="utf-8")
        assert "No status, reference points or advice" in text and "/Bmsy" not in text
