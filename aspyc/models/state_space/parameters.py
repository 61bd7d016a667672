"""The parameters, and where their search starts. Everything is scaled by the data, so that units never matter."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from aspyc.control import Control
from aspyc.core.errors import Fault, refuse_any
from aspyc.core.parameters import Parameter, check_names
from aspyc.models.shape import EXPONENTS, curve_parameters, phi_of
from aspyc.models.state_space.curve import SEASONS
from aspyc.models.state_space.equations import EXCESS, ODDS, scale_name, sd_name
from aspyc.models.state_space.records import Record, total_catch

# The search is as good as unbounded: it may go this many times above or below a typical value.
REACH = 1e7
FIRST_SD = 0.2
# Further starts: K as a multiple of the first start's, and the sds of biomass and of catch.
OTHER_STARTS = ((3, 0.1, 0.1), (12, 0.05, 0.05), (1.5, 0.05, 0.1))
SPICTS_NAMES = {
    "n": "m",
    "bkfrac": "b1_over_k",
    "sdb": "process_sd",
    "sdf": "f_sd",
    "sdc": "catch_sd",
    "sde": "effort_sd",
    "sdi": "index_sd",
    "qf": "q_effort",
}
LABELS = {
    "process_sd": "Sd of the noise in biomass",
    "f_sd": "Sd of the yearly change in F",
    "catch_sd": "Sd of the errors in catch",
    "effort_sd": "Sd of the errors in effort",
    "q_effort": "F for a unit of effort a year",
    ODDS: "Odds that an error is not an outlier",
    EXCESS: "Outliers' sd over the usual, less 1",
    **{name: f"Seasonal factor on F, quarter {name[-1]}" for name in SEASONS},
}


def declared(control: Control, records: Sequence[Record]) -> list[Parameter]:
    """Before the [parameters] table is applied. B1/K is a state, and is a parameter only to be fixed."""
    refuse_any(_faults(control))
    catch = total_catch(records)
    largest = float(np.nanmax(catch.observed)) / catch.length
    first, *curve = curve_parameters(control.model.shape, control.parameters, largest, None)
    found = [replace(first, hint="")] if "b1_over_k" in control.parameters else []
    for entry in curve:
        bounds = (0.01, 100.0) if entry.name == "m" else (entry.typical[0] / REACH, entry.typical[1] * REACH)
        estimate = f"deterministic_{entry.name}" if entry.name.endswith("msy") else ""
        found.append(replace(entry, bounds=bounds, estimate=estimate))
    found += [_positive("process_sd", FIRST_SD), _positive("f_sd", FIRST_SD)]
    for number, record in enumerate(records, start=1):
        if record.seen.any():
            found.append(_positive(sd_name(record, number), FIRST_SD, f"Sd of the errors in {record.name}"))
        if record.seen.any() and (scale := scale_name(record, number)):
            highest = float(np.nanmax(record.observed))
            q = _positive(
                scale, highest / largest if record.is_index else 1 / highest, f"Catchability of {record.name}"
            )
            found.append(control.series[record.series].q.applied_to(replace(q, place=f"series[{number}].q")))
    if catch.length < 1:
        found += [_positive(name, 1.0) for name in SEASONS]
    if any(record.robust and record.seen.any() for record in records):
        found += [_positive(ODDS, 19.0), _positive(EXCESS, 14.0)]
    return [replace(entry, place="") for entry in found]


def as_set(control: Control, parameters: Sequence[Parameter]) -> list[Parameter]:
    """With the [parameters] table applied, in which q and index_sd stand for each series'."""
    settings, names = control.parameters, [entry.name for entry in parameters]
    refuse_any(by_spicts_names(settings, "parameters"))
    check_names(settings, dict.fromkeys([*names, *map(stem, names)]))
    wishes = (settings.get(name, settings.get(stem(name))) for name in names)
    return [wish.applied_to(entry) if wish else entry for entry, wish in zip(parameters, wishes, strict=True)]


def by_spicts_names(names: Iterable[str], table: str) -> Iterator[Fault]:
    for name in names:
        if ours := SPICTS_NAMES.get(name.removeprefix("log")):
            yield Fault(f"is SPiCT's name: write {ours}, and give no value as a logarithm", f"{table}.{name}")


def stem(name: str) -> str:
    """Without a series' number."""
    return name.rpartition("_")[0] if name.startswith(("q_", "index_sd_", "alpha_")) and name[-1].isdigit() else name


def _positive(name: str, typical: float, label: str = "") -> Parameter:
    return Parameter(name, LABELS.get(name, label), (typical / REACH, typical * REACH), (typical, typical))


def _faults(control: Control) -> Iterator[Fault]:
    tables = {f"parameters.{name}": settings for name, settings in control.parameters.items()}
    tables |= {f"series[{number}].q": series.q for number, series in enumerate(control.series, start=1)}
    for place, settings in tables.items():
        if settings.grid or settings.within:
            yield Fault("this model takes no grid or within: use diagnostics.profile, or a prior", place)
        elif place == "parameters.b1_over_k" and settings.fixed is None:
            yield Fault("is one of the model's random states, so it can only be fixed, or given a prior", place)
        elif place == "parameters.phi":
            yield Fault("this model's shape is set by m, which is 2 where phi is 0.5", place)
        elif place.endswith("_sd") and settings.fixed == 0:
            yield Fault("must be above 0 in this model: 0.001 is as good as none", place)


def starts(
    shape: str, records: Sequence[Record], parameters: Sequence[Parameter], medians: Mapping[str, float]
) -> Iterator[dict[str, float]]:
    """The first is SPiCT's, but with each q from its own index.

    Then come the `medians` of the user's priors, OTHER_STARTS, and starts that are drawn at random.
    """
    fixed = {entry.name: entry.fixed for entry in parameters if entry.fixed is not None}
    guessed = fixed | {entry.name: entry.start for entry in parameters if entry.start is not None}
    yield (first := _start(shape, records, parameters, guessed))
    if believed := {name: median for name, median in medians.items() if name in first and name not in fixed}:
        yield _start(shape, records, parameters, believed | fixed)
    for size, process_sd, catch_sd in OTHER_STARTS:
        other = {"k": size * first["k"], "process_sd": process_sd, "catch_sd": catch_sd}
        yield _start(shape, records, parameters, other | fixed)
    for seed in count():
        shifts = np.exp(np.random.default_rng(seed).uniform(-1, 1, len(first))).tolist()
        yield {name: value * shift for (name, value), shift in zip(first.items(), shifts, strict=True)}


def _start(
    shape: str, records: Sequence[Record], parameters: Sequence[Parameter], known: Mapping[str, float]
) -> dict[str, float]:
    catch, m = total_catch(records), known.get("m", EXPONENTS[shape] or 2.0)
    # MSY is this times r times K.
    share, msy = float(phi_of(np.array(m))) / m, known.get("msy", _first_msy(records))
    surveyed = [
        float(np.nanmax(record.observed)) / known.get(f"q_{number}", 1.0 if record.quantity == "biomass" else math.inf)
        for number, record in enumerate(records, start=1)
        if record.is_index and record.seen.any()
    ]
    k = known.get("k", max([4 * float(np.nanmax(catch.observed)) / catch.length, *surveyed]))
    r = known.get("r", m * known["fmsy"] if "fmsy" in known else msy / (share * k))
    if "r" in known or "fmsy" in known:
        k = known.get("k", msy / (share * r))
    found = {entry.name: entry.typical[0] for entry in parameters} | {"msy": msy, "k": k, "r": r, "fmsy": r / m, "m": m}
    for number, record in enumerate(records, start=1):
        if record.seen.any() and (scale := scale_name(record, number)):
            highest = float(np.nanmax(record.observed))
            found[scale] = highest / k if record.is_index else r * record.length / highest
    return found | dict(known)


def _first_msy(records: Sequence[Record]) -> float:
    """The top of the parabola that the first index gives against effort, if that is credible; else the mean catch."""
    catch = total_catch(records)
    mean = float(np.nanmean(catch.observed)) / catch.length
    index = next((record for record in records if record.is_index and record.seen.any()), None)
    if index is None or catch.length < 1:
        return mean
    _, here, there = np.intersect1d(
        np.round(catch.starts[catch.seen]), np.round(index.starts[index.seen]), return_indices=True
    )
    rates = index.observed[index.seen][there]
    efforts = catch.observed[catch.seen][here] / rates
    if len(rates) < 3 or not (np.ptp(rates) > 0 and np.ptp(efforts) > 0):
        return mean
    correlation = float(np.corrcoef(efforts, rates)[0, 1])
    slope = correlation * rates.std() / efforts.std()
    if correlation > -math.sqrt(0.3):
        return mean
    return float(-((rates.mean() - slope * efforts.mean()) ** 2) / (4 * slope))
