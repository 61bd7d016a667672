"""The same assessment fitted to altered data: what an estimator gives the diagnostics."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import field

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.errors import InputError, Notice
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.state import State, first_paths, first_values

NUDGE = 1e-3
# One year's predictions, by the target's place in Fit.series, or why there are none.
Predictions = Mapping[int, float] | str


class DoesNotApply(Exception):
    """An analysis that this model or these data do not allow. The message says why."""


@frozen
class Variant:
    """One refit. If it failed, `failure` says why, and any numbers should not be used."""

    failure: str = ""
    loss: float | None = None
    quantities: Mapping[str, float] = field(default_factory=dict)  # see State.quantities
    trajectory: Mapping[str, Array] = field(default_factory=dict)  # at the fit's times, as far as it goes

    @classmethod
    def of(cls, state: State, loss: float | None = None, failure: str = "") -> "Variant":
        """From a batch of one."""
        return cls(failure, loss, first_values(state.quantities()), first_paths(state.trajectory))


@frozen
class Reassessed:
    """A batch of fits to different data. Each has a row, which means nothing where it has a failure."""

    values: Values
    state: State
    failures: tuple[str, ...]
    # If asked for: the estimates, and then the same moved by NUDGE standard errors along each independent direction.
    nearby: tuple[tuple[Values, State], ...] = ()


@frozen
class Profile:
    """The least loss with one quantity held at each of a range of values."""

    name: str
    label: str
    estimate: float
    log: bool  # positive, and best drawn on a logarithmic axis
    values: Array  # rising, with the estimate among them
    loss: Array  # NaN where no fit was found
    level: float  # in percent
    threshold: float  # the loss at the interval's ends
    interval: tuple[float | None, float | None]  # None for an end that the data leave open
    limited_by: tuple[str, ...] = ()  # other parameters that are at a bound at an end of the interval
    better: float | None = None  # a value at which the loss is lower than the fit's

    @property
    def notices(self) -> Iterator[Notice]:
        if self.better is not None:
            yield Notice(
                "profile_lower_loss",
                f"The profile of {self.name} found a loss of {np.nanmin(self.loss):.6g} at {self.better:.6g}, lower "
                "than the fit's, so the fit is not the best one. Start from that value, or raise optimizer.starts.",
            )
        ends = zip(("lower", "upper"), self.interval, self.values[self.loss <= self.threshold][[0, -1]], strict=True)
        if unbounded := [f"no {side} limit as far as {last:.4g}" for side, end, last in ends if end is None]:
            yield Notice("profile_open", f"At {self.level:g}%, the data set {' and '.join(unbounded)} for {self.name}.")


@frozen
class Efforts:
    """A jackknife of one fishery's years. `estimated` is NaN where the refit failed."""

    name: str
    years: IntArray
    observed: Array
    estimated: Array
    residuals: Array  # ln(observed / estimated)
    results: tuple[Variant, ...]


def refusal(error: InputError) -> str:
    """Why altered data cannot be fitted, without the advice on mending an input."""
    return error.faults[0].cause.partition(": ")[0]


def fatal_warning(notices: Iterable[Notice]) -> str:
    """Why a refit with these notices failed, or "" if it did not."""
    return next((f"the warning {notice.code}" for notice in notices if notice.fatal), "")


def failure_notices(code: str, lead: str, failures: Mapping[str, str]) -> list[Notice]:
    """One warning that names every failed refit, grouped by cause."""
    causes = dict.fromkeys(cause for cause in failures.values() if cause)
    named = [
        f"{', '.join(name for name, failure in failures.items() if failure == cause)} ({cause})" for cause in causes
    ]
    return [Notice(code, f"{lead}: {'; '.join(named)}.")] if named else []


def skipped_notice(name: str, reason: str) -> Notice:
    return Notice("not_applicable", f"diagnostics.{name} does not apply: {reason}.")
