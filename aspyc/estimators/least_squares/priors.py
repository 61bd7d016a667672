"""Priors as a penalty: minimise n/2 ln(SSE) - ln prior, or n ln(SAE) - ln prior under the absolute norm.

The search sees the exponential of that, the loss times a factor of 1 or more. It has the same optimum, the loss's
units, and ratios that are still likelihood ratios. See docs/priors.md.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from aspyc.control.priors import (
    RESILIENCE,
    STATUS_SYMBOLS,
    PriorSettings,
    PriorsSettings,
    StatusSettings,
    fmsy_beside_r,
)
from aspyc.core.arrays import Array
from aspyc.core.errors import Fault
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.priors import Beta, Lognormal
from aspyc.core.quantities import SYMBOLS
from aspyc.core.state import State
from aspyc.models.base import Drivers
from aspyc.models.residual import GOLDEN_SECTION, ResidualModel
from aspyc.optimizers.base import norm

# The driver by which a bootstrap's trial moves each prior, in its standard deviations.
MOVED = "priors_moved"
# Estimates that can have a prior though they are not parameters, as can each series' q and effort_msy.
DERIVED = ("msy", "k", "r", "m", "phi", "bmsy", "fmsy")
PROBES = 24
LARGEST_LOG = 300


@frozen
class Term:
    """One prior, and what it is about."""

    name: str
    label: str
    prior: Lognormal | Beta
    path: str = ""  # for a prior on status: one of STATUS_SYMBOLS, and a place in the model's times
    step: int = 0

    def in_state(self, state: State) -> Array:
        if self.path == "b_over_k":
            return state.trajectory["biomass"][:, self.step] / state.estimates["k"]
        return state.trajectory[self.path][:, self.step] if self.path else state.quantities()[self.name]


class Priors:
    """The `terms` that apply to a model, and `faults` for the rest.

    Only the run that the user asked for is refused for those. A peel loses a prior on a year that it lacks.
    """

    def __init__(self, model: ResidualModel) -> None:
        self.model, self.terms, self.faults = model, list[Term](), list[Fault]()
        if (settings := model.assessment.control.priors) != PriorsSettings():
            with np.errstate(all="ignore"):
                read = list(_Reader(model).read(settings))
            self.terms = [found for found in read if isinstance(found, Term)]
            self.faults = [found for found in read if isinstance(found, Fault)]
        labels = {entry.name: entry.label for entry in model.parameters}
        self.terms += [Term(name, labels[name], prior) for name, prior in model.missing_data.items()]
        # A scale that a prior bears on has no closed form.
        self.scales = {term.name.replace("effort_msy", "q") for term in self.terms}

    def __len__(self) -> int:
        return len(self.terms)

    def quantities(self, values: Values, drivers: Drivers) -> Array:
        """What each prior is about, as (members, priors). The stock's path is worked out only if one needs it."""
        known = {**self.model.curve_estimates(values), **{name: values[name] for name in values.columns}}
        if any(term.name not in known for term in self.terms):
            state = self.model.describe(values, drivers)
            known |= {term.name: term.in_state(state) for term in self.terms if term.name not in known}
        return np.column_stack([known[term.name] for term in self.terms])

    def scores(self, values: Values, drivers: Drivers) -> Array:
        """A column for each prior, whose half square is minus its log density. NaN outside its support."""
        logs = np.log(self.quantities(values, drivers))
        scores = np.column_stack([term.prior.score(column) for term, column in zip(self.terms, logs.T, strict=True)])
        return scores - drivers.get(MOVED, 0.0)


def penalised(residuals: Array, kinked: int, scores: Array, count: Array) -> Array:
    """Residuals, then scores, scaled so that their norm is the penalised loss. `count` is each row's observations.

    Far from the priors that loss would overflow, so above `count`, the loss of a fit that is wrong throughout by a
    factor of e, it goes on as its logarithm. `unbent` undoes that.
    """
    loss, per_square = np.maximum(norm(residuals, kinked), 1e-300), 1 / (count * (2 if kinked else 1))
    exponent = per_square * norm(scores, 0)
    height = np.log(loss / count) + exponent
    growth = count * np.where(height < 0, np.exp(height), 1 + height) / (loss * (1 + exponent))
    joined = np.hstack([residuals, scores * np.sqrt(loss * per_square)[:, None]]) * np.sqrt(growth)[:, None]
    joined[:, :kinked] *= np.sqrt(growth)[:, None]
    return joined


def unbent(loss: Array, count: Array) -> Array:
    """A loss too large to hold still keeps its rank."""
    height = np.maximum(loss / count - 1, 0)
    return np.minimum(loss, count) * np.exp(np.minimum(height, LARGEST_LOG)) * np.maximum(height / LARGEST_LOG, 1)


class _Reader:
    """It tries the model at a few values, so no list is needed of what each model has and which settings fix it."""

    def __init__(self, model: ResidualModel) -> None:
        self.model, self.kind = model, model.assessment.control.model.kind
        columns = {}
        for position, entry in enumerate(model.parameters, start=1):
            shares = np.arange(PROBES) * GOLDEN_SECTION * position**0.5 % 1
            tried = np.resize(entry.grid, PROBES) if entry.grid else np.interp(shares, (0, 1), entry.typical)
            columns[entry.name] = tried if entry.fixed is None else np.full(PROBES, entry.fixed)
        values = Values.of(columns)
        self.state = model.describe(values, model.drivers)
        derived = {
            name: sample
            for name, sample in self.state.quantities().items()
            if name in DERIVED or name.rpartition("_")[0] in ("q", "effort_msy") or _stem(name) in DERIVED
        }
        self.samples = {entry.name: values[entry.name] for entry in model.parameters if entry.log} | derived
        self.labels = {**SYMBOLS, **model.labels, **{entry.name: entry.label for entry in model.parameters}}

    def read(self, settings: PriorsSettings) -> Iterator[Term | Fault]:
        if settings.preset:
            kind = "state-space" if settings.preset == "spict" else "bayesian"
            cause = f'goes with model.kind = "{kind}": a fit by least squares has only the priors that are listed'
            yield Fault(cause, "priors.preset")
        if settings.named or settings.resilience or settings.status:
            yield from self._no_likelihood()
        yield from settings.unknown(self.samples)
        named = dict(settings.named)
        if settings.resilience and "r" in self.samples:
            yield from self._on(["r"], PriorSettings(range=RESILIENCE[settings.resilience]), "priors.resilience")
        elif settings.resilience:
            yield Fault(f"is a range for r, which the {self.kind} model does not have", "priors.resilience")
        if named.get("fmsy") and (named.get("r") or settings.resilience):
            yield fmsy_beside_r(settings.resilience)
        if named.get("m") and named.get("phi"):
            yield Fault("does not go with a prior on m, which says the same thing", "priors.phi")
        for key, setting in named.items():
            # Where areas have their own, a plain msy or k is still the whole stock's.
            each = [] if key in DERIVED else [name for name in self.samples if name not in named and _stem(name) == key]
            names = [name for name in self.samples if name == key or name in each]
            if names and isinstance(setting, PriorSettings):
                yield from self._on(names, setting, f"priors.{key}")
        if settings.status:
            yield self._status(settings.status)

    def _no_likelihood(self) -> Iterator[Fault]:
        if self.model.assessment.control.loss.name == "functional":
            cause = 'do not go with loss.name = "functional", whose residuals are not errors to weigh them against'
            yield Fault(cause, "priors")

    def _on(self, names: Sequence[str], setting: PriorSettings, place: str) -> Iterator[Term | Fault]:
        """A key that stands for each series passes over those that cannot have a prior, unless all are such."""
        objections = {name: self._objection(name) for name in names}
        if all(objections.values()):
            yield Fault(objections[names[0]], place)
        for name in (name for name in names if not objections[name]):
            yield _term(
                name,
                self.labels.get(name, name),
                setting,
                place,
                share=(_stem(name) or name) in ("b1_over_k", "phi", "r"),
            )

    def _objection(self, name: str) -> str:
        if _is_constant(self.samples[name]):
            return f"{name} is fixed by the model or the other settings, so it cannot have a prior: drop one of the two"
        if _stem(name) in ("q", "effort_msy") and not self.model.targets[int(name.rpartition("_")[2]) - 1].weight:
            return f"the series of {name} has no weight, so a prior on it can say nothing of the stock"
        return ""

    def _status(self, setting: StatusSettings) -> Term | Fault:
        paths: Mapping[str, Array] = self.state.trajectory
        if "biomass" in paths and "k" in self.state.estimates:
            paths = {**paths, "b_over_k": paths["biomass"] / self.state.estimates["k"][:, None]}
        symbol, known = STATUS_SYMBOLS[setting.quantity], [name for name in STATUS_SYMBOLS if name in paths]
        if setting.quantity not in paths:
            instead = f'; it has "{known[0]}"' if known else ""
            return Fault(f"the {self.kind} model has no {symbol}{instead}", "priors.status.quantity")
        years = self.model.times[: paths[setting.quantity].shape[1]].tolist()
        if setting.year not in years:
            return Fault(f"must be from {years[0]} to {years[-1]}, not {setting.year}", "priors.status.year")
        step, label = years.index(setting.year), f"{symbol} in {setting.year}"
        sample = paths[setting.quantity][:, step]
        if _is_constant(sample) or (np.isnan(sample).all() and not np.isnan(paths[setting.quantity][:, -1]).all()):
            cause = f"{label} is fixed or unknown, by the data or the other settings, so it cannot have a prior"
            return Fault(cause, "priors.status")
        found = _term("status", label, setting, "priors.status", share=setting.quantity == "b_over_k")
        return found if isinstance(found, Fault) else Term(found.name, label, found.prior, setting.quantity, step)


def _term(name: str, label: str, setting: PriorSettings, place: str, *, share: bool) -> Term | Fault:
    """`share` says that the quantity may be taken to lie below 1."""
    prior = setting.prior
    if not isinstance(prior, Lognormal | Beta):
        return Fault("is only for a standard deviation", f"{place}.precision_gamma")
    if isinstance(prior, Beta) and not share:
        return Fault("is only for b1_over_k, phi, r and a status of b_over_k", f"{place}.beta")
    if isinstance(prior, Beta) and prior.b <= 1:
        cause = "needs a second number above 1 in a fit by least squares, since otherwise it peaks at its edge, 1"
        return Fault(cause, f"{place}.beta")
    return Term(name, label, prior)


def _stem(name: str) -> str:
    stem, _, series = name.rpartition("_")
    return stem if series.isdecimal() else ""


def _is_constant(sample: Array) -> bool:
    known = sample[np.isfinite(sample)]
    return len(known) > 1 and bool(np.ptp(known) <= 1e-12 * np.abs(known).max())
