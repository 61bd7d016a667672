"""Advice by a rule, as ICES lays it out: each factor, the timeline, and the catch options."""

import math
from collections.abc import Iterator

from aspyc.advice.outcome import CatchOption, RuledAdvice, risk_percent
from aspyc.advice.rules.by_index import WINDOWS
from aspyc.advice.rules.wording import described
from aspyc.control.advice import AdviceSettings
from aspyc.core.assumptions import ADVISED, UNDER_ADVICE
from aspyc.core.draws import nearest_usual
from aspyc.core.fit import ModelSummary
from aspyc.core.tables import Cell, Table
from aspyc.reports.numbers import plain
from aspyc.reports.sections import assumptions
from aspyc.run import Run

# The hockey stick's corners and the percentile are in the rule's description, and so have no row.
FACTORS = {
    "biomass": "Biomass {when}",
    "b_over_bmsy": "B/Bmsy {when}",
    "target_catch": "Catch by the rule",
    "target_f_multiplier": "F over the last year's, by the rule",
    "target_f_over_fmsy": "F/Fmsy by the rule",
    "target_harvest_rate": "Harvest rate by the rule",
    "f": "That F",
    "f_multiplier": "That F over the last year's",
    "median_catch": "Median catch at that rate",
    "recent_index": "Mean index of {recent}",
    "earlier_index": "Mean index of {earlier}",
    "r": "r, the first over the second",
    "mean_length": "Mean length in the catch",
    "reference_length": "Reference length",
    "length_ratio": "f, the first over the second",
    "index": "Index of {latest}",
    "reference_rate": "Reference catch over index, {rate}",
    "recent_rate": "Catch over index in the last 3 years, U1",
    "index_level": "Their mean index over that of the reference years",
    "g": "g, the reduction for a low index",
    "index_trigger": "Index trigger",
    "b": "b, the index over its trigger, up to 1",
    "multiplier": "m, the multiplier",
    "raw_catch": "Catch{percentile} before any limit",
    "previous_catch": "Previous catch",
    "buffer": "Precautionary buffer",
}
LIMITS = {"max_catch": "the top catch", "max_increase": "the cap on a rise", "max_decrease": "the cap on a fall"}
RISKS = {"above_fmsy": "F > Fmsy, %", "below_blim": "B < Blim, %", "below_blim_at_end": "B < Blim in {end}, %"}


def tables(run: Run) -> Iterator[Table]:
    """The options, if there are any, come last."""
    advice, settings, model = run.forecast.ruled, run.assessment.control.advice, run.fit.model
    if advice is None or settings is None:
        return
    rule, basis = settings.in_full(), assumptions.notes(run, *UNDER_ADVICE)
    steps = _steps(advice, rule, model)
    notes = [model.reference.worded(described(rule)), *assumptions.notes(run, ADVISED)]
    yield Table(f"Catch advice: {advice.rule}", ["Step", "Value"], steps, notes + (basis if advice.needs_model else []))
    yield Table("Timeline of the advice", ["Years", "What", "Catch"], list(_timeline(advice, model)))
    if advice.options:
        yield _options(run, advice, rule, [] if advice.needs_model else basis)


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def _steps(advice: RuledAdvice, rule: AdviceSettings, model: ModelSummary) -> list[list[Cell]]:
    last, (recent, earlier) = int(model.years[-1]), WINDOWS.get(rule.rule or "", (1, 1))
    words = {
        "when": f"{f'{model.biomass_time} in' if model.biomass_time else 'at the start of'} {advice.first_year}",
        "recent": _span(last - recent + 1, last),
        "earlier": _span(last - recent - earlier + 1, last - recent),
        "latest": _span(last - (rule.index_years or 1) + 1, last),
        "percentile": "" if rule.percentile is None else f" at percentile {rule.percentile:g},",
        "rate": "H" if rule.rule == "ices-chr" else "U0",
    }
    factors = advice.factors
    rows: list[list[Cell]] = [
        [model.reference.worded(FACTORS[name].format(**words)), plain(value, 5)]
        for name, value in factors.items()
        if name in FACTORS and math.isfinite(value)
    ]
    rows.append(["Limited by", ", ".join(LIMITS[name] for name in advice.limited_by if name in LIMITS) or "nothing"])
    rows.append([f"Advised catch for {advice.years}", plain(advice.catch, 5)])
    if "total_catch" in factors:
        rows.append(["The same with the discards that survive", plain(factors["total_catch"], 5)])
    if factors["previous_catch"]:
        rows.append(["Change from the previous catch", f"{100 * (advice.catch / factors['previous_catch'] - 1):+.1f}%"])
    return rows


def _timeline(advice: RuledAdvice, model: ModelSummary) -> Iterator[list[Cell]]:
    yield [_span(int(model.years[0]), int(model.years[-1])), "Data", None]
    for year, catch in enumerate(advice.interim_catch, start=advice.first_year - len(advice.interim_catch)):
        yield [str(year), "Interim year, with the catch assumed", catch]
    yield [_span(advice.first_year, advice.last_year), "The advice applies", advice.catch]


def _change(new: float, old: float | None) -> Cell:
    return round(100 * (new / old - 1)) if old and math.isfinite(new / old) else None


def _options(run: Run, advice: RuledAdvice, rule: AdviceSettings, basis: list[str]) -> Table:
    model, uncertainty, year = run.fit.model, run.uncertainty, advice.first_year
    levels = [nearest_usual(uncertainty.levels)] if uncertainty else []
    risks = [name for name in RISKS if name in advice.options[0].risks]

    def row(option: CatchOption) -> list[Cell]:
        catch, f, biomass = (float(option.outcomes[name].estimate) for name in ("catch", "f_over_fmsy", "b_over_bmsy"))
        limits = [float(end) for level in levels for end in option.outcomes["catch"].intervals[level]]
        changes = _change(catch, advice.factors["previous_catch"]), _change(biomass, advice.start)
        shown: list[Cell] = [*limits] if len(set(limits)) > 1 else [None] * len(limits)
        chances = (risk_percent(option.risks[name]) for name in risks)
        return [model.reference.worded(option.name), catch, *shown, changes[0], f, biomass, changes[1], *chances]

    columns = ["Option", "Catch", *(f"{level:g}% {end}" for level in levels for end in ("lower", "upper"))]
    columns += ["Catch change, %", "F/Fmsy", f"B/Bmsy in {year + 1}", "B change, %"]
    columns += [RISKS[name].format(end=advice.last_year + 1) for name in risks]
    notes = ["The risks of these options need a [bootstrap]."]
    if uncertainty:
        notes = [
            f"Risks are percentages of {uncertainty.source}, rounded up, when the option's catch is taken in each. "
            f"Blim is {rule.blim:g} Bmsy, and B is that of {year + 1}. For an option that is an F, the catch is the "
            "median, with its interval."
        ]
    worded = model.reference.worded
    rows = [row(option) for option in advice.options]
    return Table(f"Catch options for {year}", [*map(worded, columns)], rows, [*map(worded, notes), *basis])


def entry(advice: RuledAdvice) -> dict[str, object]:
    return {
        "rule": advice.rule,
        "first_year": advice.first_year,
        "last_year": advice.last_year,
        "catch": advice.catch,
        "interim_catch": list(advice.interim_catch),
        **({} if advice.start is None else {"b_over_bmsy": advice.start}),
        "factors": advice.factors,
        "limited_by": list(advice.limited_by),
        "options": [_option_entry(option) for option in advice.options],
    }


def _option_entry(option: CatchOption) -> dict[str, object]:
    outcomes = option.outcomes.items()
    return {
        "name": option.name,
        "f_multiplier": option.f_multiplier,
        **{name: summary.estimate for name, summary in outcomes},
        "risks": option.risks,
        "se": {name: summary.se for name, summary in outcomes},
        "intervals": {
            name: {f"{level:g}": limits for level, limits in summary.intervals.items()} for name, summary in outcomes
        },
    }
