"""The projections and advice that a control file asks for."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from aspyc.advice.assumptions import on_rules, on_the_future
from aspyc.advice.largest_catch import largest_catch
from aspyc.advice.noise import deviates_from, shaken
from aspyc.advice.options import Prospect
from aspyc.advice.outcome import Advice, Forecast, Projection
from aspyc.advice.projection import Origin, at_age, origin_of, project
from aspyc.advice.rules.by_model import lacking
from aspyc.advice.rules.data import chosen, past_catch
from aspyc.advice.scenarios import Scenario, catches, scenarios
from aspyc.advice.sheet import advise
from aspyc.control import Control
from aspyc.control.advice import GOALS, AdviceSettings
from aspyc.control.future import FutureSettings
from aspyc.core import limits
from aspyc.core.arrays import Array
from aspyc.core.assumptions import Assumption
from aspyc.core.draws import Draws, Uncertainty
from aspyc.core.errors import Fault, Notice, placed, refuse, refuse_any
from aspyc.core.fit import Fit
from aspyc.core.quantities import Reference
from aspyc.core.state import first_paths
from aspyc.estimators.protocol import Estimator
from aspyc.models.base import Model, Projectable

# Over all scenarios: the first bounds the results' size, and the second the time.
MOST_YEARS = 25_000
MOST_TRIAL_YEARS = 50_000_000
MOST_NAMED = 5
LARGE_STEP = 1.5  # a rule's catch over the last one


def check_forecast(model: Model) -> None:
    """Refuse, before any fitting, what cannot be done."""
    control = model.assessment.control
    if control.advice and control.advice.by_index:
        with placed("advice"):
            chosen(control.advice, model.abundance())
    if not isinstance(model, Projectable) and (control.projection or _needs_stock(control.advice)):
        cause = f"does not apply: the {control.model.kind} model has no stock that can be carried into the next year"
        raise refuse(cause, "projection" if control.projection else "advice")
    refuse_any([*_size_faults(control), *_advice_faults(control, int(model.times[-1]))])


def _needs_stock(advice: AdviceSettings | None) -> bool:
    return advice is not None and (not advice.is_rule or advice.needs_model)


def forecast(estimator: Estimator, fit: Fit, uncertainty: Uncertainty | None) -> Forecast:
    model, control = estimator.model, fit.assessment.control
    if fit.withheld or not isinstance(model, Projectable):
        if not control.advice or _needs_stock(control.advice):
            return Forecast()
        ruled, basis = advise(model, fit, lambda interim: None, ())
        return Forecast(ruled=ruled, assumptions=tuple(basis))
    refuse_any(_reference_faults(model, fit.estimates))
    draws = uncertainty.draws if uncertainty else None
    future = _future(control) if draws else None
    point, drawn = origins(model, fit, draws)
    source = draws if draws and future else fit
    noise = on_the_future(model.variation(source.values, source.state), future)
    found = outlook(model, fit, uncertainty, point, drawn, estimator)
    notices = (*_noise_notices(control, drawn, draws is not None), *found.notices)
    return replace(found, notices=notices, assumptions=(noise, *found.assumptions))


def outlook(
    model: Model, fit: Fit, uncertainty: Uncertainty | None, point: Origin, drawn: Origin, estimator: Estimator | None
) -> Forecast:
    """From any stocks, such as a pool's. The model and its fit give a rule only the past catches and indices."""
    control, assumptions, notices = fit.assessment.control, list[Assumption](), list[Notice]()
    draws, levels = (uncertainty.draws, uncertainty.levels) if uncertainty else (None, ())
    # A correction for bias holds for the fit's own error, and would shift the noise too.
    draws = draws.uncorrected() if draws and control.future else draws
    outcomes = [
        (scenario, _projection(point, drawn, draws, scenario, levels))
        for scenario in scenarios(control.projection, model.reference)
    ]
    projections = tuple(outcome for _, outcome in outcomes if outcome)
    notices += [*_lost(outcomes, uncertainty), *_cuts(projections, uncertainty.member if uncertainty else "")]
    advice = ruled = None
    if control.advice and control.advice.is_rule:
        undrawn = control.advice.in_full().percentile is not None and not draws
        if not undrawn:
            ruled, basis = advise(model, fit, partial(_prospect, estimator, point, drawn, draws), levels)
            assumptions += basis
        if ruled is None:
            cause = "a percentile needs a [bootstrap]" if undrawn else "the fit gives no biomass, F or reference points"
            notices.append(Notice("no_advice", f"No catch is advised, since {cause}."))
        elif ruled.needs_model and ruled.catch > LARGE_STEP * (last := past_catch(model, fit)[-1]) > 0:
            message = (
                f"The advice is {ruled.catch / last:.1f} times the last catch, which is a large step for an "
                "uncertain status. To limit the increase to 20%, set advice.max_increase = 0.2."
            )
            notices.append(Notice("large_step", message))
    elif control.advice:
        first_year = project(point, catches([0]))
        if draws and point.sound(first_year)[0] and control.advice.goal in point.goals(first_year):
            advice = largest_catch(drawn, control.advice)
        notices += _advice_notices(advice, draws is not None, model.reference)
    if uncertainty:
        made = [(scenario, outcome) for scenario, outcome in outcomes if outcome]
        assumptions += on_rules(made, uncertainty.member, model.reference)
    return Forecast(projections, advice, tuple(notices), ruled, tuple(assumptions))


def origins(model: Projectable, fit: Fit, draws: Draws | None, years: int = 0) -> tuple[Origin, Origin]:
    """Of the estimate, and of the draws with any noise for that many years, or else as many as are projected."""
    years = years or _horizon(fit.assessment.control, int(model.times[-1]))
    point = origin_of(model, fit.values, fit.state, fit.estimates)
    if not draws:
        return point, point
    drawn = origin_of(model, draws.values, draws.state, fit.estimates)
    if future := _future(fit.assessment.control):
        deviates = deviates_from([future.seed or 0], len(draws))
        drawn = shaken(drawn, model.variation(draws.values, draws.state), future, years, deviates)
    return _as_reported(point, drawn, draws), drawn


def prospect_of(estimator: Estimator, fit: Fit, interim: Sequence[float], f_year: int | None = None) -> Prospect | None:
    """The stock after the interim catches. With `f_year`, a multiple of F is of that year's and not the last's."""
    model, uncertainty = estimator.model, estimator.uncertainty()
    assert isinstance(model, Projectable)
    draws = uncertainty.draws if uncertainty else None
    point, drawn = origins(model, fit, draws, len(interim) + 1)
    if f_year is not None:
        then = model.years == f_year
        point = replace(point, last_f=fit.state.trajectory["f"][:, then][:, 0])
        drawn = replace(drawn, last_f=(draws or fit).state.trajectory["f"][:, then][:, 0])
    return _prospect(estimator, point, drawn, draws, interim, own=f_year is None)


def _prospect(
    estimator: Estimator | None,
    point: Origin,
    drawn: Origin,
    draws: Draws | None,
    interim: Sequence[float],
    *,
    own: bool = True,
) -> Prospect | None:
    point, drawn = point.after(interim), drawn.after(interim)
    point = _as_reported(point, drawn, draws) if draws and interim else point
    if not point.sound(project(point, catches([0])))[0]:
        return None
    # An estimator's own forecast has the fit's noise, and starts from the data.
    own = own and not interim and estimator is not None and estimator.model.assessment.control.future is None
    return Prospect(point, drawn, draws, estimator if own else None)


def _future(control: Control) -> FutureSettings | None:
    """With its seed. A model that is fitted with noise has it in projections unasked."""
    source = control.sampler or control.bootstrap
    if source is None or not (control.future or control.sampler):
        return None
    future = control.future or FutureSettings()
    return replace(future, seed=source.seed if future.seed is None else future.seed)


def _horizon(control: Control, first_year: int) -> int:
    """The most years that anything is projected."""
    lengths = [entry.length for entry in control.projection]
    if (advice := control.advice) and advice.is_rule:
        lengths.append(advice.gap + (advice.in_full().interval or 1))
    elif advice and advice.year:
        lengths.append(advice.year - first_year + 1)
    return max([1, *lengths])


def _noise_notices(control: Control, drawn: Origin, has_draws: bool) -> Iterator[Notice]:
    if control.future and not has_draws:
        yield Notice("no_noise", "[future] has no effect, since only trials are given noise: add a [bootstrap].")
    elif control.future and control.future.process_sd is None and drawn.noise is None:
        cause = f"the {control.model.kind} model was fitted without any"
        yield Notice("no_noise", f"The future stock has no noise, since {cause}: give future.process_sd, such as 0.1.")


def _size_faults(control: Control) -> Iterator[Fault]:
    trials = control.draws
    counts = [len(entry.catch_range.catches()) if entry.catch_range else 1 for entry in control.projection]
    years = sum(count * entry.length for count, entry in zip(counts, control.projection, strict=True))
    for what, size, limit in (
        ("the number of scenarios", sum(counts), limits.SCENARIOS),
        (
            "trials times years",
            trials * max((entry.length for entry in control.projection), default=0),
            limits.TRIAL_YEARS,
        ),
        ("the years of all scenarios", years, MOST_YEARS),
        ("trials times the years of all scenarios", trials * years, MOST_TRIAL_YEARS),
    ):
        if size > limit:
            yield Fault(f"{what} is {size}, past the limit of {limit}", "projection")


def _advice_faults(control: Control, first_year: int) -> Iterator[Fault]:
    if (advice := control.advice) is None or advice.year is None:
        return
    earliest = first_year + len(advice.interim_catch) + (advice.goal == "biomass")
    latest = first_year + min(limits.PROJECTION_YEARS, limits.TRIAL_YEARS // control.draws) - 1
    if not earliest <= advice.year <= latest:
        cause = f"must be from {earliest}, the first year that the catch bears on, to the limit of {latest}"
        yield Fault(f"{cause}, not {advice.year}", "advice.year")


def _as_reported(point: Origin, drawn: Origin, draws: Draws) -> Origin:
    """With the status that is reported. A median of ratios is not the ratio of the medians."""
    if point.bmsy is None or point.fmsy is None or drawn.bmsy is None or drawn.fmsy is None:
        return point
    scaled: dict[str, Array] = {
        "bmsy": np.divide(point.stock.biomass * drawn.bmsy, drawn.stock.biomass),
        "fmsy": np.where(point.last_f > 0, point.last_f * drawn.fmsy / drawn.last_f, drawn.fmsy),
    }
    central = draws.central(scaled, {"bmsy": point.bmsy, "fmsy": point.fmsy})
    return replace(point, bmsy=central["bmsy"], fmsy=central["fmsy"])


def _reference_faults(model: Model, estimates: Container[str]) -> Iterator[Fault]:
    control = model.assessment.control
    lacks = model.lacks_reference()
    for number, entry in enumerate(control.projection, start=1):
        place = f"projection[{number}]"
        if entry.rule == "f_over_fmsy" and "fmsy" not in estimates:
            yield Fault(f"needs Fmsy, {lacks}; otherwise give catch, f_multiplier or harvest_rate", place)
        if entry.hockey_stick and entry.hockey_stick.relative and "bmsy" not in estimates:
            yield Fault(f"needs Bmsy, {lacks}; otherwise give biomasses, and relative = false", f"{place}.hockey_stick")
    if control.advice and control.advice.is_rule:
        if control.advice.needs_model and (needed := lacking(control.advice.in_full(), estimates)):
            yield Fault(f"needs {needed}, {lacks}", "advice")
    elif control.advice and not ("bmsy" in estimates and "fmsy" in estimates):
        yield Fault(f"needs Bmsy and Fmsy, {lacks}", "advice")


def _projection(
    point: Origin, drawn: Origin, draws: Draws | None, scenario: Scenario, levels: Sequence[float]
) -> Projection | None:
    """None if the point estimate has no path. Draws without one are left out."""
    central = project(point, scenario.measures)
    if not point.sound(central)[0]:
        return None
    paths = project(drawn, scenario.measures) if draws else central
    sound, estimates, cut = drawn.sound(paths), point.named(central), central.cut
    samples = {name: sample[sound] for name, sample in drawn.named(paths).items()}
    if draws:
        estimates = draws.central(samples, estimates)
        cut = draws.central({"cut": paths.cut[sound].astype(float)}, {"cut": cut.astype(float)})["cut"] > 0.5
    probabilities = {goal: met[sound].mean(axis=0) for goal, met in drawn.goals(paths).items() if draws}
    as_catch = {}
    if probabilities and scenario.is_rule:
        known, taken = sum(measure.known for measure in scenario.measures), estimates["catch"][0].tolist()
        fixed = project(drawn, catches(taken[known:], taken[:known]))
        as_catch = {goal: met[sound].mean(axis=0) for goal, met in drawn.goals(fixed).items()}
    return Projection(
        name=scenario.name,
        label=scenario.label,
        description=scenario.description,
        years=central.times,
        paths=first_paths(estimates),
        summaries=draws.summaries(samples, estimates, levels) if draws else {},
        probabilities=probabilities,
        as_catch=as_catch,
        cut=cut[0],
        cut_share=paths.cut[sound].mean(axis=0),
        draws=int(sound.sum()),
        at_age=first_paths(at_age(point, scenario.measures, central)),
    )


def _lost(outcomes: Sequence[tuple[Scenario, Projection | None]], uncertainty: Uncertainty | None) -> Iterator[Notice]:
    if names := [f"'{scenario.label}'" for scenario, outcome in outcomes if outcome is None]:
        cause = "the fit does not give the biomass, F or reference points to start from"
        yield Notice("projection_impossible", f"Not projected, since {cause}: {_some(names)}.")
    if uncertainty and (
        lost := max((uncertainty.count - outcome.draws for _, outcome in outcomes if outcome), default=0)
    ):
        yield Notice(
            "projection_trials_lost",
            f"Up to {lost} of {uncertainty.source} give no stock to project. The projections' intervals and "
            "probabilities leave them out.",
        )


def _cuts(projections: Sequence[Projection], member: str) -> Iterator[Notice]:
    def when(projection: Projection) -> str:
        if projection.cut.any():
            return f"'{projection.label}' from {projection.years[projection.cut.argmax()]}"
        count = round(projection.cut_share.max() * projection.draws)
        return f"'{projection.label}' in up to {count} of {projection.draws} {member}s"

    ordered = sorted((entry for entry in projections if entry.cut_share.any()), key=lambda entry: not entry.cut.any())
    if ordered:
        cause = "The stock cannot give the catch asked for, so it was cut to the catch at the highest F allowed"
        yield Notice("catch_cut", f"{cause}: {_some([when(entry) for entry in ordered])}.")


def _some(names: Sequence[str]) -> str:
    return "; ".join(names[:MOST_NAMED]) + (f"; and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else "")


def _advice_notices(advice: Advice | None, has_draws: bool, reference: Reference) -> Iterator[Notice]:
    if advice is None:
        cause = "the fit gives no biomass or no reference points" if has_draws else "a probability needs a [bootstrap]"
        yield Notice("no_advice", f"No catch is advised, since {cause}.")
    elif advice.catch is None:
        goal = reference.worded(GOALS[advice.settings.goal])
        yield Notice(
            "advice_unreachable",
            f"Even with no catch from {advice.first_year}, the probability of {goal} in "
            f"{advice.settings.year} is {advice.probability:.3g}, short of {advice.settings.probability:g}.",
        )
