"""The conditions that reference points and projections are for, where r or K follows covariates."""

from collections.abc import Iterator, Mapping

import numpy as np
import tomli_w

from aspyc.core.arrays import Array
from aspyc.core.assessment import Dataset
from aspyc.core.assumptions import ESTIMATES, Assumption
from aspyc.core.errors import Notice
from aspyc.core.parameters import Values
from aspyc.core.state import State
from aspyc.core.steps import Steps
from aspyc.models.continuous.keys import ContinuousSettings
from aspyc.models.continuous.modifiers import Covariates
from aspyc.models.regimes import last_years, recent_years

ORIGINS = {"mean": " (its mean)", "last": " (its last value)"}


class Regime:
    """The plain r and K are those at the covariates' future levels, so all that follows from them is too."""

    def __init__(self, data: Dataset, settings: ContinuousSettings, steps: Steps | None = None) -> None:
        """The data have a row for each step."""
        self._steps, wished = steps or Steps(data.years), settings.future_covariates
        names = (*settings.r_covariates, *settings.k_covariates)
        self._columns = {name: self._steps.yearly(data.columns[name].values) for name in names}
        self._chosen = wished if isinstance(wished, Mapping) else dict.fromkeys(self._columns if wished else (), wished)
        self._levels = {name: _level(values, self._chosen.get(name)) for name, values in self._columns.items()}
        self.r = Covariates(data, settings.r_covariates, "r", "model.r_covariates", self._levels)
        self.k = Covariates(data, settings.k_covariates, "k", "model.k_covariates", self._levels)
        self._moves_k = any(name in self._chosen for name in settings.k_covariates)

    def first_depletion(self, values: Values) -> Array:
        """B1 over the plain K. `b1_over_k` is over the K of mean conditions, so that the future cannot move the fit."""
        if not self._moves_k:
            return values["b1_over_k"]
        return values["b1_over_k"] * np.exp(self._steps.yearly(self.k.effect(values)).mean(axis=0))

    def assumptions(self) -> Iterator[Assumption]:
        levels = [
            f"{name} at {level:.4g}{ORIGINS.get(str(self._chosen.get(name, 'mean')), '')}"
            for name, level in self._levels.items()
        ]
        if levels:
            statement = f"MSY, the status and projections are for {' and '.join(levels)}."
            yield Assumption("future_covariates", ESTIMATES, statement)

    def notices(self, values: Values, state: State) -> Iterator[Notice]:
        """Only of covariates that stand at their mean by default."""
        if not (left := [name for name in self._columns if name not in self._chosen]):
            return
        r, k = (self._steps.yearly(part.effect(values, left)[:, 0]) for part in (self.r, self.k))
        if not (count := next(filter(None, map(recent_years, (r + k, r, k))), 0)):
            return
        more_r, more_k, years = np.exp(r[-count:].mean()), np.exp(k[-count:].mean()), self._steps.years
        msy, b, f = (float(state.estimates[name][0]) for name in ("msy", "b_over_bmsy", "f_over_fmsy"))
        recent = {**self._chosen, **{name: float(f"{self._columns[name][-count:].mean():.4g}") for name in left}}
        yield Notice(
            "covariate_shift",
            f"MSY, the status and any advice are for the mean of the covariate{'s' if left[1:] else ''} "
            f"{' and '.join(left)}, but recent conditions differ. Under those of {last_years(years, count)}, MSY "
            f"is {msy * more_r * more_k:.4g} and not {msy:.4g}, B/Bmsy is {b / more_k:.3g} and F/Fmsy is "
            f"{f / more_r:.3g}. If they will last, set model.future_covariates = "
            f'{{ {", ".join(tomli_w.dumps(recent).splitlines())} }}; if not, set it to "mean".',
        )


def _level(values: Array, wish: float | str | None) -> float:
    return wish if isinstance(wish, float) else float(values[-1] if wish == "last" else values.mean())
