"""The index and the catches that a rule starts from."""

from collections.abc import Sequence

import numpy as np

from aspyc.control.rules import RuleSettings
from aspyc.core.arrays import Array
from aspyc.core.errors import refuse, suggestion
from aspyc.core.fit import Fit
from aspyc.core.frozen import frozen
from aspyc.core.persistence import Errors
from aspyc.models.abundance import Abundance, recorded_catch
from aspyc.models.base import Model

# The rules whose sources say how several indices are combined.
AVERAGING = ("index-ratio",)


@frozen
class Blend:
    """Several indices as one: their weighted mean, each over its own mean in the years that all of them have."""

    places: tuple[int, ...]  # among the model's indices
    scales: Array
    weights: Array

    def of(self, indices: Sequence[Array]) -> Array:
        """From each of the model's indices as (members, years). A year has the mean of those that it has."""
        scaled = np.stack([indices[place] for place in self.places], axis=-1) / self.scales
        weights = self.weights * np.isfinite(scaled)
        return np.nansum(scaled * weights, axis=-1) / np.where(weights.any(axis=-1), weights.sum(axis=-1), np.nan)


def chosen(rule: RuleSettings, indices: Sequence[Abundance]) -> tuple[int, ...]:
    names = [index.name for index in indices]
    if not names:
        raise refuse("needs an index of biomass, and no series is one", "rule")
    for name in rule.index:
        if names.count(name) != 1:
            cause = "is the name of several series" if name in names else f"is no index; {suggestion(name, names)}"
            raise refuse(f"'{name}' {cause}", "index")
    used = [place for place, index in enumerate(indices) if index.weight] or list(range(len(names)))
    if not rule.index and len(used) > 1 and rule.rule not in AVERAGING:
        raise refuse(f"is needed, to say which series the rule goes by: {', '.join(names)}", "index")
    return tuple(names.index(name) for name in rule.index) or tuple(used)


def blend(rule: RuleSettings, indices: Sequence[Abundance], fit: Fit) -> Blend:
    places = chosen(rule, indices)
    if len(places) == 1:
        return Blend(places, np.ones(1), np.ones(1))
    observed = np.array([indices[place].observed for place in places])
    if not (shared := np.isfinite(observed).all(axis=0)).any():
        raise refuse("the indices have no year in common, so they cannot be put on one scale", "index")
    weights = rule.index_weights or [_weight(indices[place], fit) for place in places]
    return Blend(places, observed[:, shared].mean(axis=1), np.array(weights))


def _weight(index: Abundance, fit: Fit) -> float:
    """ICCAT's, from the size and the autocorrelation of the index's residuals."""
    own = [series for series in fit.series if series.target.series == index.series and series.target.name == index.name]
    errors = Errors.like(np.log(own[0].target.observed / own[0].fitted)[None]) if own and fit.usable else None
    if errors is None or not errors.sd[0] > 0:
        raise refuse(
            f"is needed, with index: no sound fit gives residuals by which to weigh '{index.name}'", "index_weights"
        )
    return float(np.sqrt((1 - errors.autocorrelation[0]) / errors.sd[0]))


def past_catch(model: Model, fit: Fit) -> Array:
    """As recorded or, in a year without a full record, as fitted."""
    recorded = recorded_catch(model.assessment, model.years)
    return np.where(np.isnan(recorded), fit.trajectory.get("catch", np.nan), recorded)


def catches_in_force(
    previous: float | None, interim: Sequence[float], lag: int, past: Array
) -> tuple[float, tuple[float, ...]]:
    """The catch that a rule changes, and the catch of each year before it starts. Each stands in for the other."""
    last = float(interim[-1] if interim else past[-1]) if previous is None else previous
    if np.isnan(last):
        raise refuse("is needed, since the last year has no catch", "previous_catch")
    return last, (*interim, *[last] * (lag - len(interim)))
