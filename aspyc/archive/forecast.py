"""The projections and advice, as a results file has them."""

import numpy as np

from aspyc.advice.options import OUTCOMES
from aspyc.advice.outcome import Advice, CatchOption, Forecast, Projection, RuledAdvice
from aspyc.advice.scenarios import Scenario, scenarios
from aspyc.archive.entries import Entries, as_array, as_limits, as_number, as_numbers, as_paths
from aspyc.core.draws import Summary, Uncertainty
from aspyc.core.fit import Fit
from aspyc.core.quantities import STATUS


def stored_forecast(stored: Entries, fit: Fit, uncertainty: Uncertainty | None) -> Forecast:
    control, advice = fit.assessment.control, None
    described = {scenario.name: scenario for scenario in scenarios(control.projection, fit.model.reference)}
    draws = uncertainty.count if uncertainty else 1
    projections = tuple(_projection(entry, described[entry["name"]], draws) for entry in stored.get("projection", ()))
    if control.advice and (entry := stored.get("advice")):
        if control.advice.is_rule:
            return Forecast(projections, ruled=_ruled(entry, control.advice.needs_model))
        advice = Advice(control.advice, entry["first_year"], entry["catch"], entry["probability"])
    return Forecast(projections, advice)


def _ruled(entry: Entries, needs_model: bool) -> RuledAdvice:
    def outcome(option: Entries, name: str) -> Summary:
        limits = as_limits(option["intervals"][name])
        return Summary(as_array(option[name]), as_array(np.nan), as_array(option["se"][name]), limits)

    def option(stored: Entries) -> CatchOption:
        outcomes = {name: outcome(stored, name) for name in OUTCOMES}
        return CatchOption(stored["name"], as_number(stored["f_multiplier"]), outcomes, as_numbers(stored["risks"]))

    return RuledAdvice(
        rule=entry["rule"],
        first_year=entry["first_year"],
        last_year=entry["last_year"],
        catch=as_number(entry["catch"]),
        interim_catch=tuple(map(as_number, entry["interim_catch"])),
        factors=as_numbers(entry["factors"]),
        needs_model=needs_model,
        limited_by=tuple(entry["limited_by"]),
        options=tuple(map(option, entry["options"])),
        start=entry.get("b_over_bmsy"),
    )


def _projection(entry: Entries, scenario: Scenario, draws: int) -> Projection:
    steps = len(entry["year"]) - 1
    paths = as_paths({name: entry[name] for name in ("biomass", "f", "catch", *STATUS) if name in entry}, steps)
    summaries = {}
    for name, intervals in entry.get("intervals", {}).items():
        limits = as_limits(intervals, len(paths[name]))
        # No standard error is stored. It is known to be 0 only where the interval has no width.
        se = np.where(np.equal(*limits[max(limits)]), 0.0, np.nan)
        summaries[name] = Summary(paths[name], np.full(len(se), np.nan), se, limits)
    cut = np.array(entry["cut"][:steps], dtype=bool)
    shares = as_array(entry.get("cut_share", cut))[:steps]
    return Projection(
        entry["name"],
        scenario.label,
        scenario.description,
        np.array(entry["year"]),
        paths,
        summaries,
        as_paths(entry.get("probability", {}), steps),
        as_paths(entry.get("probability_as_catch", {}), steps),
        cut,
        shares,
        draws,
        as_paths({name.removesuffix("_at_age"): entry[name] for name in entry if name.endswith("_at_age")}, steps),
    )
