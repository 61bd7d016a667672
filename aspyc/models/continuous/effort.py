"""The effort that drives the model, with any missing years as parameters (Prager 1992)."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.errors import refuse, refuse_any
from aspyc.core.parameters import Parameter, Values
from aspyc.core.steps import Steps
from aspyc.models.base import Drivers
from aspyc.models.continuous.keys import ContinuousSeries
from aspyc.models.fisheries import Series, cells


class Effort:
    """One fishery's effort. Its driver is NaN in the years to be estimated."""

    def __init__(self, series: Series, steps: Steps) -> None:
        settings, data = series.settings, series.data
        assert isinstance(settings, ContinuousSeries)
        if series.effort is None and settings.index and series.steps is not None:
            cause = "conditioned on effort, a fishery's CPUE is the mean of each step, since effort is catch over it"
            raise refuse(cause, f"{series.place}.index")
        if series.effort is None or series.q_name is None:
            raise refuse("conditioned on effort, each fishery needs its effort or its CPUE as index", series.place)
        if series.when is not None:
            raise refuse('conditioned on effort, a fishery\'s timing is "mean"', f"{series.place}.timing")
        missing = np.isnan(series.effort)
        if not settings.estimate_effort:
            cause = f"conditioning on effort needs every effort: give this, or set {series.place}.estimate_effort"
            absent = missing if settings.effort else missing & np.isnan(series.index)
            refuse_any([
                *cells(data, settings.effort or settings.index, absent, cause),
                *cells(data, settings.catch, missing & ~absent, f"effort is catch/index, and {cause}"),
            ])  # fmt: skip
        self.driver, self.known = f"effort_{series.position + 1}", series.effort[None]
        fished = series.effort > 0
        self.parameters = []
        names, labels = steps.names, steps.labels
        for at in np.flatnonzero(missing).tolist():
            usual = float(np.interp(at, np.flatnonzero(fished), series.effort[fished])) if fished.any() else 1.0
            bounds, typical = (usual / 1e3, usual * 1e3), (usual / 1.5, usual * 1.5)
            self.parameters.append(Parameter(f"{self.driver}_{names[at]}", f"Effort in {labels[at]}", bounds, typical))

    def yearly(self, values: Values, drivers: Drivers) -> Array:
        """(years, members). Members may have their gaps in different years, as in the jackknife."""
        effort = drivers[self.driver]
        if not self.parameters:
            return effort.T
        gaps = np.isnan(effort)
        estimates = values.block([parameter.name for parameter in self.parameters])
        order = np.broadcast_to(np.maximum(np.cumsum(gaps, axis=1) - 1, 0), (len(values), effort.shape[1]))
        return np.where(gaps, np.take_along_axis(estimates, order, axis=1), effort).T
