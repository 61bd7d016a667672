"""The projections and advice, as a results file has them."""

import numpy as np

from aspyc.advice.largest_catch import Advice
from aspyc.advice.outcome import Forecast, Projection
from aspyc.advice.rules import OUTCOMES, CatchOption, RuledAdvice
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
        if control.advice.rule:
            return Forecast(projections, ruled=_ruled(entry))
        advice = Advice(control.advice, entry["first_year"], entry["catch"], entry["probability"])
    return Forecast(projections, advice)


def _ruled(entry: Entries) -> RuledAdvice:
    def outcome(option: Entries, name: str) -> Summary:
        limits = as_limits(option["intervals"][name])
        return Summary(as_array(option[name]), as_array(np.nan), as_array(option["se"][name]), limits)

    options = tuple(
        CatchOption(option["name"], option["f_multiplier"], {name: outcome(option, name) for name in OUTCOMES})
        for option in entry["options"]
    )
    factors = as_numbers(entry["factors"])
    return RuledAdvice(entry["rule"], entry["first_year"], as_number(entry["catch"]), factors, options)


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
    )
