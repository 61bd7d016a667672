"""Does each interval hold its own estimate?"""

from collections.abc import Container, Mapping, Sequence

from aspyc.core.checks import Check
from aspyc.core.draws import Bootstrap, Summary, Uncertainty, nearest_usual, summarise
from aspyc.core.quantities import ADVICE, SYMBOLS, per_recruit_symbol

# Plain percentiles, by quantity and then by level in percent.
Percentiles = Mapping[str, Mapping[float, tuple[float, float]]]

NARROWEST = 50.0
# With fewer, a narrow interval too often misses its estimate by chance.
MANY_TRIALS = 100
MOST_NAMED = 4


def interval_check(uncertainty: Uncertainty, biased: Container[str] = ()) -> tuple[Check, Percentiles]:
    """Also the plain percentiles of each quantity whose bias correction has failed.

    The `biased` are passed over, since their intervals are meant to lie to one side.
    """
    check = Check("interval_excludes_estimate", "Estimates outside their own interval", threshold="0")
    if uncertainty.void:
        return check.skipped(uncertainty.void), {}
    # The estimate is itself a trial. If all the rest fall on one side, both corrected limits end on it.
    uncorrected = _plain(uncertainty) if isinstance(uncertainty, Bootstrap) and uncertainty.corrected else {}
    judged = {name: summary for name, summary in uncertainty.quantities.items() if _counts(name, uncertainty)}
    for level in _levels(uncertainty.levels, narrow=bool(uncorrected) and uncertainty.count >= MANY_TRIALS):
        outside = [
            name
            for name, summary in judged.items()
            if name not in biased and (_excludes(summary, level) or _excludes(uncorrected.get(name, summary), level))
        ]
        if outside:
            break
    outside.sort(key=lambda name: ADVICE.index(name) if name in ADVICE else len(ADVICE))
    plain = {
        name: {asked: _limits(uncorrected[name], asked) for asked in uncertainty.levels}
        for name in outside
        if name in uncorrected
    }
    named = [_described(name, uncertainty.quantities[name], level, plain) for name in outside[:MOST_NAMED]]
    named += [f"and {len(outside) - MOST_NAMED} more"] if len(outside) > MOST_NAMED else []
    meaning = (
        "The bias correction has failed, because most of the trials fall on one side of the estimate. Neither kind "
        "of interval is a safe guide, for these or for the projections; see a profile (diagnostics.profile)."
        if plain
        else f"The estimate is not typical of the {uncertainty.source}, so do not use it alone."
    )
    failure = f"The {level:g}% interval excludes its own estimate: {'; '.join(named)}. {meaning}"
    return check.judged(len(outside), not outside, failure), plain


def _counts(name: str, uncertainty: Uncertainty) -> bool:
    """Per-recruit points are only for information, unless one is fmsy. Beside a status, F0.1 counts all the same."""
    return not per_recruit_symbol(name) or (name == "f_01" and "fmsy" in uncertainty.quantities)


def _levels(asked: Sequence[float], *, narrow: bool) -> list[float]:
    """The level that summaries show, and then any narrower ones."""
    usual = nearest_usual(asked)
    return [usual, *sorted((level for level in asked if narrow and NARROWEST <= level < usual), reverse=True)]


def _excludes(summary: Summary, level: float) -> bool:
    estimate, (low, high) = float(summary.estimate), summary.intervals[level]
    rounding = 1e-6 * abs(estimate)
    return bool(estimate < low - rounding or estimate > high + rounding)


def _plain(bootstrap: Bootstrap) -> dict[str, Summary]:
    return {
        name: summarise(sample, bootstrap.quantities[name].estimate, bootstrap.levels)
        for name, sample in bootstrap.trials.state.quantities().items()
    }


def _limits(summary: Summary, level: float) -> tuple[float, float]:
    low, high = summary.intervals[level]
    return float(low), float(high)


def _described(name: str, summary: Summary, level: float, plain: Percentiles) -> str:
    low, high = map(_figure, _limits(summary, level))
    beside = f", plain percentiles {' to '.join(map(_figure, plain[name][level]))}" if plain else ""
    return f"{SYMBOLS.get(name, name)} is {_figure(float(summary.estimate))} (interval {low} to {high}{beside})"


def _figure(value: float) -> str:
    return f"{float(f'{value:.4g}'):.10g}"
