"""A model and a loss, with the observations laid out in one row, and batches of variations on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace

import numpy as np

from aspyc.core.arrays import Array, BoolArray, IntArray, rows
from aspyc.core.assessment import Assessment
from aspyc.core.frozen import frozen
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.estimators.least_squares.autoregression import Autoregression, Links
from aspyc.estimators.least_squares.priors import Priors
from aspyc.losses import POWER, RHO, Loss, effort_of, power_loss
from aspyc.models import model_class
from aspyc.models.base import Drivers
from aspyc.models.residual import Prediction, ResidualModel

# The driver that says how far, in atanh, a trial's errors were made from the fit's rho. The trial's own rho is moved
# back by as much, so that the trials stand about the estimate as the estimate does about the truth.
RHO_MOVED = "rho_moved"


@frozen
class Batch:
    """Fits that share a model: trials, peels, replicates, points of a profile.

    Each array has a row for each member, or one row for all. An observation is left out by a weight of 0.
    """

    size: int
    observed: Array
    weights: Array
    basis: Array  # see Loss.basis
    drivers: Drivers
    fixed: Mapping[str, Array] = field(default_factory=dict)  # parameters held at a value for each member

    def take(self, members: IntArray) -> "Batch":
        return Batch(
            len(members),
            rows(self.observed, members),
            rows(self.weights, members),
            rows(self.basis, members),
            {name: rows(driver, members) for name, driver in self.drivers.items()},
            {name: rows(held, members) for name, held in self.fixed.items()},
        )

    @classmethod
    def stack(cls, batches: Sequence["Batch"]) -> "Batch":
        """One batch from several with the same layout."""

        def joined(arrays: Sequence[Array]) -> Array:
            sized = zip(arrays, batches, strict=True)
            return np.concatenate([np.broadcast_to(array, (batch.size, *array.shape[1:])) for array, batch in sized])

        return cls(
            sum(batch.size for batch in batches),
            joined([batch.observed for batch in batches]),
            joined([batch.weights for batch in batches]),
            joined([batch.basis for batch in batches]),
            {name: joined([batch.drivers[name] for batch in batches]) for name in batches[0].drivers},
            {name: joined([batch.fixed[name] for batch in batches]) for name in batches[0].fixed},
        )


class Problem:
    """Observations run target by target, without the missing ones. `target` and `year` say which each is."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment = assessment
        with np.errstate(all="ignore"):
            model = model_class(assessment.control.model.kind)(assessment)
        assert isinstance(model, ResidualModel)
        self.model, self.loss, self.optimizer = model, model.loss(), assessment.control.optimizer
        # Terms that join the model's penalties, by name. Each is (members, any), and the loss adds their squares.
        self.penalties: Mapping[str, Callable[[Values, Drivers], Array]] = {}
        # Only a bootstrap's trials take the shortcuts that docs/search.md lists.
        self.of_trials = False
        self.priors = Priors(model)
        self.parameters = tuple(model.parameters)
        self._of_errors = [parameter.name for parameter in self.parameters if parameter.of_errors]
        self.estimates_power, self.autocorrelated = POWER in self._of_errors, RHO in self._of_errors
        self.columns = {parameter.name: position for position, parameter in enumerate(self.parameters)}
        targets = model.targets
        self.present = [np.flatnonzero(~np.isnan(target.observed)) for target in targets]
        counts = [len(present) for present in self.present]
        self.slices = [slice(end - count, end) for count, end in zip(counts, np.cumsum(counts).tolist(), strict=True)]
        self.target = np.repeat(np.arange(len(targets)), np.array(counts, dtype=np.int64))
        self.year = self.gather([target.years for target in targets]).astype(np.int64)
        self.place = self.gather([target.places for target in targets]).astype(np.int64)  # its year, or its step
        self.effort = self.gather([effort_of(target) for target in targets])
        self.factor = self.gather([target.factor for target in targets])
        self.annual_weights = self.gather([target.annual_weight for target in targets])
        weights = self.annual_weights * np.array([target.weight for target in targets])[self.target]
        self.batch = Batch(
            1,
            self.gather([target.observed for target in targets])[None],
            self.scaled(weights[None]),
            self.gather([self.loss.basis(target) for target in targets])[None],
            model.drivers,
        )
        self.unit = self._unit()

    def gather(self, yearly: Sequence[Array | IntArray | None]) -> Array:
        """From an array for each target, by its years, to one by observation. None stands for ones."""
        if not self.present:
            return np.empty(0)
        pairs = zip(yearly, self.present, strict=True)
        return np.concatenate(
            [np.ones(len(kept)) if values is None else values[..., kept] for values, kept in pairs], axis=-1
        )

    def scaled(self, weights: Array, counts: IntArray | None = None) -> Array:
        """Rows of weights as the model scales them. `counts` is each row's number of observations, if not all."""
        if not self.model.scales_weights or not weights.any():
            return weights
        total = weights.sum(axis=1, keepdims=True)
        return weights * (weights.shape[1] if counts is None else counts[:, None]) / np.where(total > 0, total, 1)

    @property
    def estimated(self) -> list[str]:
        """The parameters that the data decide, whether by search, in closed form or from a grid."""
        free = [entry.name for entry in self.parameters if entry.fixed is None and len(entry.grid) != 1]
        idle = self.idle_scales(self.batch)
        return [name for name in free if name not in idle]

    def idle_scales(self, batch: Batch) -> set[str]:
        """The scales of targets with no weight in any member. They are found only to show those targets."""
        pairs = list(zip(self.model.targets, self.slices, strict=True))
        weighted = {target.scale for target, part in pairs if batch.weights[:, part].any()}
        return {target.scale for target, _ in pairs if target.scale and target.scale not in weighted}

    def effective_observations(self, batch: Batch, values: Values) -> int:
        """The observations with weight, and any penalty terms that stand in for observations."""
        penalties = {} if self.model.needs_spare_observations else self.predict(values, batch).penalties
        return int(np.count_nonzero(batch.weights[0])) + sum(penalty.shape[1] for penalty in penalties.values())

    def unscaled(self, values: Values, drivers: Drivers) -> Prediction:
        """The model's prediction, with the problem's penalties beside its own."""
        prediction = self.model.predict(values, drivers)
        if not self.penalties:
            return prediction
        added = {name: penalty(values, drivers) for name, penalty in self.penalties.items()}
        return replace(prediction, penalties={**prediction.penalties, **added})

    def predict(self, values: Values, batch: Batch) -> Prediction:
        """The model's prediction with each target's scale applied."""
        with np.errstate(all="ignore"):
            prediction = self.unscaled(values, batch.drivers)
            pairs = zip(self.model.targets, prediction.fitted, strict=True)
            fitted = [unscaled * (values[target.scale][:, None] if target.scale else 1) for target, unscaled in pairs]
        return replace(prediction, fitted=[np.broadcast_to(path, (len(values), path.shape[1])) for path in fitted])

    def describe(self, values: Values, batch: Batch) -> State:
        with np.errstate(all="ignore"):
            state = self.model.describe(values, batch.drivers)
        return replace(state, estimates={**state.estimates, **{name: values[name] for name in self._of_errors}})

    def loss_at(self, values: Values) -> Loss:
        """For its formulas, with any estimated power put in."""
        return power_loss(values[POWER][:, None]) if self.estimates_power else self.loss

    def links(self, batch: Batch) -> Links | None:
        return Links.of(self.target, self.place, batch.weights > 0) if self.autocorrelated else None

    def autoregression(self, links: Links, values: Values, drivers: Drivers) -> Autoregression:
        rho = values[RHO]
        return links.at(np.tanh(np.arctanh(rho) + drivers[RHO_MOVED][:, 0]) if RHO_MOVED in drivers else rho)

    def as_likelihood(
        self, weighted: Array, values: Values, relative: Array, used: BoolArray, process: Autoregression | None
    ) -> Array:
        """Weighted residuals made independent, and scaled so that the least loss is the greatest likelihood.

        With the variance estimated, that is the least n ln(S/n) + 2 J, where J sums the logarithms of what the
        parameters of the errors divide the residuals by. So it is the least S exp(2 J/n). `relative` is the fitted
        values over their basis.
        """
        jacobian: Array | float = 0.0
        if self.estimates_power:
            jacobian = values[POWER][:, None] * np.log(np.where(used, relative, 1)).sum(axis=1, keepdims=True)
        if process:
            weighted, jacobian = process.innovations(weighted), jacobian + process.log_determinant
        return weighted * np.exp(jacobian / np.maximum(used.sum(axis=1, keepdims=True), 1))

    def innovations(self, values: Values, prediction: Prediction, batch: Batch) -> Array:
        """What the loss sums, before the weights. These are the residuals unless the errors have parameters."""
        residuals = self.residuals(values, prediction, batch)
        if not self._of_errors:
            return residuals
        used, roots, links = batch.weights > 0, self.loss.root_weights(batch.weights), self.links(batch)
        with np.errstate(all="ignore"):
            process = self.autoregression(links, values, batch.drivers) if links else None
            relative = self.gather(prediction.fitted) / batch.basis
            weighted = self.as_likelihood(np.where(used, residuals * roots, 0), values, relative, used, process)
            return np.where(used, weighted / roots, residuals)

    def residuals(self, values: Values, prediction: Prediction, batch: Batch) -> Array:
        """Each observation's residual as the loss has it, before its weight."""
        with np.errstate(all="ignore"):
            fitted = self.gather(prediction.fitted)
            residuals = self.loss_at(values).residual(batch.observed, fitted, batch.basis) * self.factor
            return residuals if prediction.factor is None else residuals * prediction.factor

    def _unit(self) -> float:
        """The loss of a typical observation that is wrong by a factor of e, which frees the search of units."""
        batch = self.batch
        with np.errstate(all="ignore"):
            terms = self.loss.terms(self.loss.residual(batch.observed, np.e * batch.observed, batch.basis))
            unit = float(np.nansum(batch.weights * terms)) / max(1, len(self.target))
        return unit if unit > 0 else 1.0
