"""The series as the Bayesian model sees them: each observation's error, and the sets that share a q or an added sd."""

from collections.abc import Iterator, Sequence

import numpy as np

from aspyc.core.arrays import Array, BoolArray
from aspyc.core.errors import Fault, Notice, refuse_any
from aspyc.core.frozen import frozen
from aspyc.core.wording import listed
from aspyc.models.bayesian.keys import BayesianSeries
from aspyc.models.bayesian.specification import Observations, rounded
from aspyc.models.fisheries import Series, cells

# JABBA squares its stand-in of 0.3 twice.
JABBAS_BLANK_SE = 0.09
# No error of a logarithm is larger. One that is must be in the units of its series.
LARGEST_LOG_SE = 5.0
MOST_YEARS_NAMED = 8


@frozen
class Index:
    """A series with observations. Arrays run over the dataset's years."""

    series: Series
    settings: BayesianSeries
    log_se: Array  # 0 where there is none
    weights: Array  # 0 where it is not fitted

    @property
    def number(self) -> int:
        return self.series.position + 1

    @property
    def fitted(self) -> BoolArray:
        return self.weights > 0

    @property
    def when(self) -> Array:
        return np.full(len(self.weights), 0.5) if self.series.when is None else self.series.when

    def seen(self, biomass: Array) -> Array:
        """What it measures of (members, years + 1) biomasses. Within a year, ln B runs in a straight line."""
        start = biomass[:, :-1]
        return start * (biomass[:, 1:] / start) ** self.when if self.when.any() else start


def settings_of(series: Series) -> BayesianSeries:
    assert isinstance(series.settings, BayesianSeries)
    return series.settings


def read_indices(series: Sequence[Series], as_jabba: bool, held_out: int | None) -> tuple[list[Index], list[Notice]]:
    """With a warning for each that has blanks among its standard errors."""
    refuse_any(fault for entry in series for fault in _faults(entry))
    indices, notices = [], []
    for entry in series:
        if (seen := ~np.isnan(entry.index)).any():
            settings, log_se = settings_of(entry), _log_se(entry)
            # A CV is an error here, and no weight.
            weights = settings.weight * (entry.annual_weight if settings.annual_weight else 1.0)
            weights = np.where(seen & (entry.data.years != held_out), weights, 0)
            if (blank := np.isnan(log_se) & (weights > 0)).any():
                stand_in = JABBAS_BLANK_SE if as_jabba else float(np.nan_to_num(log_se[seen]).max())
                log_se = np.where(blank, stand_in, log_se)
                notices.append(_blank_notice(entry, blank, stand_in, as_jabba))
            indices.append(Index(entry, settings, np.nan_to_num(log_se), weights))
    return indices, notices


def _log_se(series: Series) -> Array:
    settings, columns = settings_of(series), series.data.columns
    if settings.cv:
        return np.sqrt(np.log1p(columns[settings.cv].values ** 2))
    return columns[settings.log_se].values if settings.log_se else np.zeros(len(series.index))


def _faults(series: Series) -> Iterator[Fault]:
    settings = settings_of(series)
    values = series.index if settings.measure or series.catch is None else series.catch
    cause = f"is above {LARGEST_LOG_SE:g}, too large for the standard error of a logarithm, which is near the CV"
    yield from cells(series.data, settings.log_se, (_log_se(series) > LARGEST_LOG_SE) & (values > 0), cause)
    if not settings.measure:
        for name in ("q_group", "sd_group"):
            if getattr(settings, name) is not None:
                yield Fault("needs a series with an index", f"{series.place}.{name}")


def _blank_notice(series: Series, blank: BoolArray, stand_in: float, as_jabba: bool) -> Notice:
    named = listed(series.data.years[blank].tolist(), MOST_YEARS_NAMED)
    reason = "as in JABBA, though it may be far too precise" if as_jabba else "the largest that the series has"
    return Notice(
        "blank_log_se",
        f"'{series.settings.name}' has no standard error in {named}. It was taken as {stand_in:.3g}, {reason}.",
    )


def catch_sds(series: Sequence[Series], usual: float) -> Array:
    """Of each year's total. A fishery's own log_se replaces the `usual` one, and their errors move together."""
    catches, sds = [], []
    for entry in series:
        if entry.catch is not None:
            settings = settings_of(entry)
            given = not settings.measure and (settings.log_se or settings.cv)
            catches.append(entry.catch)
            sds.append(np.nan_to_num(_log_se(entry), nan=usual) if given else np.full(len(entry.catch), usual))
    total = np.sum(catches, axis=0)
    return np.sum(np.multiply(catches, sds), axis=0) / np.where(total > 0, total, 1)


def sets(indices: Sequence[Index], key: str) -> list[list[Index]]:
    """By q_group or sd_group. A series without one is a set by itself, and a set that is not fitted is left out."""
    found: dict[int, list[Index]] = {}
    for index in indices:
        found.setdefault(getattr(index.settings, key) or -index.number, []).append(index)
    return [members for members in found.values() if any(index.fitted.any() for index in members)]


def places(found: Sequence[Sequence[Index]]) -> dict[int, int]:
    """The set of each series, by its number."""
    return {index.number: place for place, members in enumerate(found) for index in members}


def typical_value(members: Sequence[Index]) -> float:
    return float(np.exp(np.concatenate([np.log(index.series.index[index.fitted]) for index in members]).mean()))


def observations(q_sets: Sequence[Sequence[Index]], sd_sets: Sequence[Sequence[Index]], sd: float) -> Observations:
    """`sd` is the fixed one that every observation has."""
    sd_places, rows = places(sd_sets), [np.zeros((7, 0))]
    for place, members in enumerate(q_sets):
        for index in members:
            logs = np.log(rounded(index.series.index / typical_value(members)))
            columns = logs, np.arange(len(logs)), index.when, index.log_se**2 + sd**2, index.weights
            rows.append(np.array(np.broadcast_arrays(*columns, place, sd_places.get(index.number, 0)))[:, index.fitted])
    logs, year, when, variance, weight, q_set, sd_set = np.hstack(rows)
    return Observations(logs, year.astype(int), when, variance, weight, q_set.astype(int), sd_set.astype(int))
