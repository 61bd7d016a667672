"""One decision of a closed loop: assess the stock from the data so far, and apply the rule."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from aspyc.advice.forecast import prospect_of
from aspyc.advice.projection import Origin, origin_of
from aspyc.advice.rules.by_model import Aim, by_model
from aspyc.advice.rules.decision import Decision
from aspyc.control.rules import RuleSettings
from aspyc.core.arrays import Array
from aspyc.core.errors import InputError
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.refits import NUDGE, DoesNotApply, Reassessed, fatal_warning
from aspyc.core.state import State
from aspyc.evaluation.assessor import Assessor
from aspyc.models.base import Projectable

NO_CATCH = "no catch from the estimates"
ESTIMATES = ("b_over_bmsy", "msy", "fmsy")


@frozen
class Data:
    """All that a manager knows. Arrays have a row for each replicate."""

    catch: Array
    indices: Sequence[Array]
    in_force: Array  # the catch set for each year between the data and the decision's first
    previous: Array
    real_years: int

    def take(self, part: slice) -> "Data":
        indices = [index[part] for index in self.indices]
        return Data(self.catch[part], indices, self.in_force[part], self.previous[part], self.real_years)


@frozen
class Verdict:
    decision: Decision
    failures: Sequence[str]  # why each replicate's assessment cannot be used, or ""
    estimates: Mapping[str, Array]  # any of ESTIMATES, with B/Bmsy at the start of the decision's first year
    values: Values | None = None  # for the next assessment to start from


def assessed(rule: RuleSettings, assessor: Assessor, data: Data, starts: Values | None) -> Verdict:
    """As one batch where the estimator can, and otherwise as `aspyc fit` would, a replicate at a time."""
    # The batch's bounds and layout come from data that are no replicate's, so that none depends on its company.
    real, added = slice(data.real_years), data.catch.shape[1] - data.real_years
    catch = np.append(data.catch[0, real], np.full(added, data.catch[0, real].mean()))
    indices = [
        np.append(index[0, real], np.where(np.isnan(index[0, real.stop :]), np.nan, np.nanmean(index[0, real])))
        for index in data.indices
    ]
    estimator = assessor.estimator(catch, indices)
    observed = [*data.indices, np.full(data.catch.shape, np.nan)]
    try:
        found = estimator.reassess(data.catch, observed, starts, nudged=rule.percentile is not None)
    except DoesNotApply:
        return _joined([_alone(rule, assessor, data.take(slice(at, at + 1))) for at in range(len(data.catch))])
    assert isinstance(estimator.model, Projectable)
    return _together(rule, estimator.model, found, data)


def _together(rule: RuleSettings, model: Projectable, found: Reassessed, data: Data) -> Verdict:
    def origin(values: Values, state: State) -> Origin:
        # A multiple of F is of the real data's last, as in a projection.
        last_f = state.trajectory["f"][:, data.real_years - 1]
        return replace(origin_of(model, values, state, {"bmsy": 1, "fmsy": 1}), last_f=last_f).after(data.in_force.T)

    def spread(aim: Aim, percentile: float | None) -> tuple[Array, Array]:
        """By the delta method, on the logarithm of the catch."""
        catch = aim.catch(estimated)
        if percentile is None:
            return catch, catch
        centre, *moved = (np.log(aim.catch(origin(*nearby))) for nearby in found.nearby)
        log_se = np.sqrt(sum(((side - centre) / NUDGE) ** 2 for side in moved))
        return catch, np.where(catch == 0, 0, catch * np.exp(NormalDist().inv_cdf(percentile / 100) * log_se))

    estimated = origin(found.values, found.state)
    decision = by_model(rule, estimated, data.previous, spread)
    return _verdict(decision, found.failures, found.state, found.values)


def _verdict(decision: Decision, failures: Sequence[str], state: State, values: Values | None = None) -> Verdict:
    sound = np.isfinite(decision.factors["raw_catch"] + decision.factors["b_over_bmsy"])
    causes = [cause or ("" if known else NO_CATCH) for cause, known in zip(failures, sound, strict=True)]
    estimates = {name: state.estimates[name] for name in ESTIMATES} | {
        "b_over_bmsy": np.asarray(decision.factors["b_over_bmsy"])
    }
    return Verdict(decision, causes, estimates, values)


def _alone(rule: RuleSettings, assessor: Assessor, data: Data) -> Verdict | str:
    """Or why it failed."""
    try:
        estimator = assessor.estimator(data.catch[0], [index[0] for index in data.indices])
        fit = estimator.fit()
    except InputError:
        return "data that the model refuses"
    if failure := fatal_warning(fit.notices):
        return failure
    f_year = assessor.first_year + data.real_years - 1 if rule.measure == "f_multiplier" else None
    prospect = prospect_of(estimator, fit, data.in_force[0].tolist(), f_year)
    if prospect is None or prospect.point.bmsy is None or (rule.percentile and not prospect.draws):
        return NO_CATCH
    return _verdict(by_model(rule, prospect.point, data.previous, prospect.spread), [""], fit.state)


def _joined(verdicts: Sequence[Verdict | str]) -> Verdict:
    made = [verdict for verdict in verdicts if isinstance(verdict, Verdict)]
    unbound = {name: np.zeros(1, dtype=bool) for verdict in made for name in verdict.decision.bound}
    failed = Verdict(Decision(np.full(1, np.nan), {}, unbound), [], {name: np.full(1, np.nan) for name in ESTIMATES})
    each = [verdict if isinstance(verdict, Verdict) else replace(failed, failures=[verdict]) for verdict in verdicts]
    bound = {name: np.concatenate([one.decision.bound[name] for one in each]) for name in unbound}
    return Verdict(
        Decision(np.concatenate([one.decision.catch for one in each]), {}, bound),
        [one.failures[0] for one in each],
        {name: np.concatenate([one.estimates[name] for one in each]) for name in ESTIMATES},
    )
