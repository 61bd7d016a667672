"""The projections and advice that a control file asks for."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from aspyc.advice.largest_catch import Advice, largest_catch
from aspyc.advice.projection import Origin, project
from aspyc.advice.scenarios import Scenario, scenarios
from aspyc.control import Control
from aspyc.control.advice import GOALS
from aspyc.core import limits
from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.draws import Summary, summarise
from aspyc.core.errors import Fault, Notice, refuse, refuse_any
from aspyc.core.fit import Fit
from aspyc.estimators.least_squares.bootstrap import Bootstrap
from aspyc.estimators.least_squares.problem import Problem
from aspyc.models.base import Model

# Over all scenarios: the first bounds the results' size, and the second the time.
MOST_YEARS = 25_000
MOST_TRIAL_YEARS = 50_000_000
MOST_NAMED = 5


@dataclass(frozen=True)
class Projection:
    """One scenario. `years` runs from the year after the data to the one after the last fished.

    Paths are biomass, f, catch and, where the model has them, b_over_bmsy and f_over_fmsy. The two of biomass have a
    value for each of `years`; the rest have one fewer. Without a bootstrap, `summaries` and `probabilities` are empty.
    """

    name: str
    description: str
    years: IntArray
    paths: Mapping[str, Array]  # from the point estimate
    summaries: Mapping[str, Summary]
    probabilities: Mapping[str, Array]  # the Kobe II matrix, by control.advice.GOALS; only "biomass" has the last year
    cut: BoolArray  # the years in which the point estimate could not give what was asked
    cut_share: Array  # of the trials, by year
    trials: int  # 1 without a bootstrap


@dataclass(frozen=True)
class Outlook:
    projections: tuple[Projection, ...] = ()
    advice: Advice | None = None
    levels: tuple[float, ...] = ()  # of the intervals asked for; none without a bootstrap
    notices: tuple[Notice, ...] = ()


def check_outlook(problem: Problem) -> None:
    """Refuse, before any fitting, what cannot be done."""
    control = problem.assessment.control
    if not control.projection and not control.advice:
        return
    if type(problem.model).stock is Model.stock:
        raise _no_stock(control)
    refuse_any([*_size_faults(control), *_advice_faults(control, int(problem.model.years[-1]) + 1)])


def outlook(fit: Fit, bootstrap: Bootstrap | None) -> Outlook:
    control = fit.assessment.control
    if not control.projection and not control.advice:
        return Outlook()
    refuse_any(_reference_faults(control, fit.estimates))
    origin = _origin(fit, bootstrap)
    levels = bootstrap.levels if bootstrap else ()
    outcomes = [(scenario.name, _projection(origin, scenario, levels)) for scenario in scenarios(control.projection)]
    projections = tuple(outcome for _, outcome in outcomes if outcome)
    notices = [*_lost(outcomes, len(origin.last_f)), *_cuts(projections)]
    advice = largest_catch(origin, control.advice) if control.advice and bootstrap else None
    if control.advice:
        notices += _advice_notices(advice, bootstrap is not None)
    return Outlook(projections, advice, levels, tuple(notices))


def _no_stock(control: Control) -> Exception:
    cause = f"does not apply: the {control.model.kind} model has no stock that can be carried into the next year"
    return refuse(cause, "projection" if control.projection else "advice")


def _size_faults(control: Control) -> Iterator[Fault]:
    trials = control.bootstrap.trials if control.bootstrap else 1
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
    trials = control.bootstrap.trials if control.bootstrap else 1
    latest = first_year + min(limits.PROJECTION_YEARS, limits.TRIAL_YEARS // trials) - 1
    if not earliest <= advice.year <= latest:
        cause = f"must be from {earliest}, the first year that the catch bears on, to the limit of {latest}"
        yield Fault(f"{cause}, not {advice.year}", "advice.year")


def _origin(fit: Fit, bootstrap: Bootstrap | None) -> Origin:
    values, state = (bootstrap.values, bootstrap.state) if bootstrap else (fit.values, fit.state)
    if (stock := fit.model.stock(values, state)) is None:
        raise _no_stock(fit.assessment.control)
    # A fit may fail to give reference points that its model usually has.
    points = {name: own for name, own in state.estimates.items() if np.isfinite(own[0])}
    year = int(fit.model.years[-1]) + 1
    return Origin(year, stock, state.trajectory["f"][:, -1], points.get("bmsy"), points.get("fmsy"))


def _reference_faults(control: Control, estimates: Container[str]) -> Iterator[Fault]:
    lacks = f"which the {control.model.kind} model does not have"
    for number, entry in enumerate(control.projection, start=1):
        place = f"projection[{number}]"
        if entry.rule == "f_over_fmsy" and "fmsy" not in estimates:
            yield Fault(f"needs Fmsy, {lacks}: give catch, f_multiplier or harvest_rate", place)
        if entry.hockey_stick and entry.hockey_stick.relative and "bmsy" not in estimates:
            yield Fault(f"needs Bmsy, {lacks}: give biomasses, and relative = false", f"{place}.hockey_stick")
    if control.advice and not ("bmsy" in estimates and "fmsy" in estimates):
        yield Fault(f"needs Bmsy and Fmsy, {lacks}", "advice")


def _projection(origin: Origin, scenario: Scenario, levels: Sequence[float]) -> Projection | None:
    """None if the point estimate has no path. Trials without one are left out."""
    paths = project(origin, scenario.measures)
    sound = paths.sound()
    if not sound[0]:
        return None
    named = paths.named()
    return Projection(
        name=scenario.name,
        description=scenario.description,
        years=origin.year + np.arange(len(scenario.measures) + 1),
        paths={name: own[0].copy() for name, own in named.items()},
        summaries={name: summarise(own[sound], levels) for name, own in named.items() if levels},
        probabilities={goal: met[sound].mean(axis=0) for goal, met in paths.goals().items() if levels},
        cut=paths.cut[0].copy(),
        cut_share=paths.cut[sound].mean(axis=0),
        trials=int(sound.sum()),
    )


def _lost(outcomes: Sequence[tuple[str, Projection | None]], trials: int) -> Iterator[Notice]:
    if names := [f"'{name}'" for name, outcome in outcomes if outcome is None]:
        cause = "the fit does not give the biomass, F or reference points to start from"
        yield Notice("projection_impossible", f"Not projected, since {cause}: {_some(names)}.")
    if lost := max((trials - outcome.trials for _, outcome in outcomes if outcome), default=0):
        yield Notice(
            "projection_trials_lost",
            f"Up to {lost} of {trials} bootstrap trials give no stock to project. The projections' intervals and "
            "probabilities leave them out.",
        )


def _cuts(projections: Sequence[Projection]) -> Iterator[Notice]:
    def when(projection: Projection) -> str:
        if projection.cut.any():
            return f"'{projection.name}' from {projection.years[projection.cut.argmax()]}"
        count = round(projection.cut_share.max() * projection.trials)
        return f"'{projection.name}' in up to {count} of {projection.trials} trials"

    ordered = sorted((entry for entry in projections if entry.cut_share.any()), key=lambda entry: not entry.cut.any())
    if ordered:
        cause = "The stock cannot give the catch asked for, which was cut to what the highest F allowed takes"
        yield Notice("catch_cut", f"{cause}: {_some([when(entry) for entry in ordered])}.")


def _some(names: Sequence[str]) -> str:
    return "; ".join(names[:MOST_NAMED]) + (f"; and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else "")


def _advice_notices(advice: Advice | None, bootstrapped: bool) -> Iterator[Notice]:
    if advice is None:
        cause = (
            "the fit gives no biomass or no reference points" if bootstrapped else "a probability needs a [bootstrap]"
        )
        yield Notice("no_advice", f"No catch is advised, since {cause}.")
    elif advice.catch is None:
        yield Notice(
            "advice_unreachable",
            f"Even with no catch from {advice.first_year}, the probability of {GOALS[advice.settings.goal]} in "
            f"{advice.settings.year} is {advice.probability:.3g}, short of {advice.settings.probability:g}.",
        )
