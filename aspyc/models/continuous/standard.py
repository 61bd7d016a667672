"""The plain model in a form that is the same for many stocks, so that they can be searched in step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aspyc.control import Control
from aspyc.control.fitting import ParameterSettings, SeriesSettings
from aspyc.core.arrays import Array
from aspyc.core.assessment import Assessment, Column, Dataset
from aspyc.models.continuous.keys import ContinuousSeries, ContinuousSettings
from aspyc.models.fisheries import Series
from aspyc.models.residual import StandardForm, standard_length

ONES = "ones"
IN_UNITS_OF_CATCH = ("msy", "k")


def is_plain(control: Control) -> bool:
    """The model driven by catch, of any shape, with no extension, and no setting that is in the units of the data."""
    assert isinstance(control.model, ContinuousSettings)
    return (
        control.model == ContinuousSettings(shape=control.model.shape, max_f=control.model.max_f)
        and not control.parameters.keys() & IN_UNITS_OF_CATCH
        and all(map(_is_plain_series, control.series))
    )


def _is_plain_series(settings: SeriesSettings) -> bool:
    assert isinstance(settings, ContinuousSeries)
    varies = settings.q_blocks or settings.q_trend or settings.q_density or settings.q_covariates
    return not varies and settings.biomass is None and settings.q == ParameterSettings()


def standard_form(assessment: Assessment, series: Sequence[Series], catch: Array) -> StandardForm | None:
    """The catch is divided by its largest value, and each index by its geometric mean. The bounds and the starts,
    which come from those, are then the same for every stock. Years without catch are added at the end."""
    control = assessment.control
    if any(entry.when is not None and np.ptp(entry.when) for entry in series):
        return None
    length, largest = standard_length(len(catch)), float(catch.max())
    levels = {entry.q_name: float(np.exp(np.nanmean(np.log(entry.index)))) for entry in series if entry.q_name}
    listed = tuple(
        ContinuousSeries(
            catch=None if entry.position else ONES,
            index=ONES if entry.q_name else None,
            timing=None if entry.when is None else float(entry.when[0]),
        )
        for entry in series
    )
    data = Dataset(np.arange(length), {ONES: Column(np.ones(length))})
    return StandardForm(
        key=(length, listed, control.model, control.loss, control.optimizer, *control.parameters.items()),
        assessment=Assessment("", replace(control, series=listed), data),
        drivers={"catch": np.append(catch / largest, np.zeros(length - len(catch)))[None]},
        levels=[levels.get(entry.q_name or "", 1.0) for entry in series],
        units=dict.fromkeys(IN_UNITS_OF_CATCH, largest) | {name: level / largest for name, level in levels.items()},
    )
