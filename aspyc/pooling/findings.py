"""What a pool says of its stock, in a few plain sentences."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.advice.outcome import RuledAdvice, risk_percent
from aspyc.core.arrays import Array
from aspyc.core.draws import POSTERIOR, Posterior
from aspyc.core.fit import Fit
from aspyc.core.prior_fit import IMPLIED, SCORES, PriorFit, log_quantiles
from aspyc.core.quantities import MEAN_F, STATUS, SYMBOLS
from aspyc.run import Member

# The least probability that earns each word, as the IPCC has them.
CERTAINTY = ((0.9, "very likely"), (0.66, "likely"))
# By the least share of the priors' variance that the data remove.
SOURCES = (
    (0.75, "much", "mostly from the data"),
    (0.5, "something", "partly from the data and partly from the priors"),
    (0.2, "little", "mostly from the priors"),
    (0.0, "almost nothing", "from the priors"),
)
# Knowledge that would narrow the intervals by less than this is not worth seeking.
LEAST_GAIN = 0.05
# Knowledge of these tells how hard the stock was fished, as data do. A prior with a log sd below FIRM is knowledge.
OF_LEVEL, FIRM = re.compile(r"b1_over_k|k|msy|r|fmsy|q(_\d+)?"), 0.5
# The years without an index after which the trend is no longer the indices'.
STALE = 3


def findings(
    fit: Fit, members: Sequence[Member], draws: Posterior | None, model_only: Posterior | None
) -> Iterator[str]:
    if draws and model_only:
        pooled = [member for member in members if member.draws]
        if lost := sum(bool(member.left_out and member.weight) for member in members):
            yield f"With {lost} of the {len(members)} members left out, these results may be biased and too certain."
        yield from map(fit.model.reference.worded, _status(draws, int(fit.model.years[-1])))
        yield from _source(pooled, fit, model_only)
        if all(member.uncertainty.method == POSTERIOR for member in pooled):
            yield from _next_step(pooled, draws, model_only)


def on_advice(fit: Fit, advice: RuledAdvice | None) -> Iterator[str]:
    if advice is None or not advice.options or not (risks := advice.options[0].risks):
        return
    catches = fit.trajectory["catch"]
    step, last = advice.catch / catches[-1] if catches[-1] > 0 else 0.0, fit.model.years[-1]
    size = f"a catch of {_rounded(advice.catch, 4)}" if advice.catch else "no catch"
    change = f", {_rounded(step, 2)} times that of {last}" if step else ""
    above, below = _risk(risks["above_fmsy"]), _risk(risks["below_blim"])
    odds = f"{above} that F is above Fmsy, and {below} that the stock"
    yield f"The rule advises {size} for {advice.years}{change}."
    yield fit.model.reference.worded(f"With that catch, the risk is {odds} ends the year below Blim.")


def _percent(chance: float) -> str:
    """Draws cannot show that anything is certain."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def _risk(chance: float) -> str:
    """As the advice sheet has it."""
    return _percent(chance if chance < 0.01 else risk_percent(chance) / 100)


def _status(draws: Posterior, last: int) -> Iterator[str]:
    subjects = ((f"At the start of {last + 1}, the stock", "is", "be"), (f"In {last}, fishing", "was", "have been"))
    for (subject, was, be), name, point in zip(subjects, STATUS, ("Bmsy", "Fmsy"), strict=True):
        sample = draws.state.estimates[name]
        if not sample.any():
            yield f"In {last}, there was no fishing."
            continue
        low, middle, high = _deciles(draws, sample)
        above = float(np.mean(sample > 1))
        side, chance = ("above", above) if above >= 0.5 else ("below", 1 - above)
        odds = _percent(chance)
        size = f"{SYMBOLS[name]} is about {middle}, with an 80% interval of {low} to {high}"
        if word := next((word for least, word in CERTAINTY if chance >= least), None):
            yield f"{subject} {was} {word} {side} {point} ({odds} chance). {size}."
        else:
            yield f"{subject} could {be} above or below {point} ({odds} chance that it {was} {side}). {size}."


def _source(members: Sequence[Member], fit: Fit, draws: Posterior) -> Iterator[str]:
    """An index gives the trend. The level takes contrast in the data as well, and else comes from the priors."""
    if not (years := _index_years(members)):
        yield "The data say nothing about this status. With no index of abundance, it is what the priors assume."
        return
    first = max(min(years), int(fit.model.years[0]))
    biomass = draws.state.trajectory["biomass"][:, first - fit.model.years[0] :]
    low, middle, high = _deciles(draws, biomass[:, -1] / biomass.mean(axis=1))
    trend = f"the stock is now {middle} times its average size since {first} (80% interval {low} to {high})"
    if fit.model.years[-1] - max(years) >= STALE:
        yield f"The indices end in {max(years)}, so the later trend comes from the catches and the model: {trend}."
    else:
        yield f"The indices give the trend: {trend}."
    if (share := _learnt(members, MEAN_F)) is not None:
        amount, source = next((amount, source) for least, amount, source in SOURCES if share >= least)
        topic = "The status also depends on how hard the stock has been fished over the years."
        narrowed = f"they narrow its prior range by {1 - np.sqrt(1 - share):.0%}"
        if assumed := " and ".join(dict.fromkeys(name for member in members for name in _assumed(member.fit))):
            yield (
                f"{topic} The data, together with what is assumed of {assumed}, say {amount} about that "
                f"({narrowed}). The data alone may say less."
            )
        else:
            yield f"{topic} The data say {amount} about that ({narrowed}), so the status comes {source}."


def _assumed(fit: Fit) -> Iterator[str]:
    """What narrows mean F/Fmsy and is not data."""
    for entry in fit.priors:
        is_firm = OF_LEVEL.fullmatch(entry.name) and np.ptp(log_quantiles(entry.prior, [-1, 1])) / 2 < FIRM
        if entry.source != IMPLIED and (is_firm or entry.name.startswith("status")):
            yield entry.name
    yield from filter(OF_LEVEL.fullmatch, (entry.declared.name for entry in fit.parameters if not entry.estimated))


def _index_years(members: Sequence[Member]) -> list[int]:
    return [
        int(year) for member in members for entry in member.fit.series for year in entry.target.years[entry.weights > 0]
    ]


def _deciles(draws: Posterior, sample: Array) -> list[str]:
    """The first, fifth and ninth, as the tables have them, to two digits."""
    middle = np.array(np.nanmedian(sample))
    low, high = draws.summarise(sample, middle, [80.0]).intervals[80.0]
    return [_rounded(float(value), 2) for value in (low, middle, high)]


def _rounded(value: float, digits: int) -> str:
    return np.format_float_positional(value, digits, unique=False, fractional=False).rstrip(".")


def _learnt(members: Sequence[Member], name: str) -> float | None:
    """The share of the pooled prior's variance of the logarithm that the data remove, if every member has one."""
    fits: list[PriorFit] = [entry for member in members for entry in member.fit.priors if entry.name == name]
    posteriors = [entry.posterior for entry in fits if entry.posterior is not None]
    if len(posteriors) < len(members):
        return None
    shares = np.array([member.share for member in members])
    return max(1 - _variance(posteriors, shares) / _variance([entry.prior for entry in fits], shares), 0.0)


def _variance(quantiles: Sequence[Array], shares: Array) -> float:
    """Of the logarithm of a mixture."""
    logs, weights = np.array([log_quantiles(each, SCORES) for each in quantiles]), np.exp(-(SCORES**2) / 2)
    weights = shares[:, None] * weights
    return float(np.average((logs - np.average(logs, weights=weights)) ** 2, weights=weights))


def _next_step(members: Sequence[Member], draws: Posterior, model_only: Posterior) -> Iterator[str]:
    """Whichever quantity accounts for most of the variance of the two ratios among the draws."""
    estimates, biomass = model_only.state.estimates, model_only.state.trajectory["biomass"]
    index = "a more precise index for the last years" if _index_years(members) else "an index of abundance"
    absolute = "an estimate of absolute biomass, as from a swept-area survey (biomass, under [[series]])"
    if any(series.biomass for member in members for series in member.assessment.control.series):
        absolute = "a more precise estimate of absolute biomass"
    candidates = {
        absolute: biomass[:, -2],
        "better knowledge of how productive the species is (priors.resilience or priors.fmsy)": estimates.get("fmsy"),
        "better knowledge of the stock's depletion in the first year (priors.b1_over_k)": estimates.get("b1_over_k"),
        index: biomass[:, -1] / biomass.mean(axis=1),
    }
    ratios = [draws.state.estimates[name] for name in STATUS]
    gains = {
        what: float(np.mean([_narrowing(ratio, known) for ratio in ratios]))
        for what, known in candidates.items()
        if known is not None
    }
    best = max(gains, key=gains.__getitem__)
    if gains[best] >= LEAST_GAIN:
        yield f"The most useful addition would be {best}. It could narrow the intervals by up to {gains[best]:.0%}."


def _narrowing(ratio: Array, known: Array) -> float:
    """The share by which the sd of a ratio's logarithm falls, once it is regressed on the other's."""
    usable = (ratio > 0) & (known > 0) & np.isfinite(ratio * known)
    logs = np.log([ratio[usable], known[usable]])
    if usable.sum() < 3 or np.ptp(logs, axis=1).min() < 1e-9:
        return 0.0
    return float(1 - np.sqrt(max(1 - np.corrcoef(logs)[0, 1] ** 2, 0)))
