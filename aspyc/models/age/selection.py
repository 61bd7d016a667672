"""The age-structured model's selection at age: given, logistic, or free."""

import numpy as np

from aspyc.core.arrays import Array
from aspyc.core.errors import Notice, refuse
from aspyc.core.parameters import Parameter, Values
from aspyc.models.age.biology import Ages, Biology
from aspyc.models.age.keys import ByAge


class Selection:
    def __init__(self, setting: ByAge | None, ages: Ages, biology: Biology, has_catch_at_age: bool) -> None:
        self.ages, self.notices = ages, []
        self.form = setting if isinstance(setting, str) else "free" if setting is None and has_catch_at_age else "given"
        self.given: Array | None = None
        self.parameters: list[Parameter] = []
        if self.form == "given":
            self.given = biology.maturity[-2, :, 0] if setting is None else ages.each(setting, "model.selection")
            if not self.given.any():
                raise refuse("is 0 at every age", "model.selection")
            if setting is None:
                message = "With no catch at age and no model.selection, selection is taken to equal maturity."
                self.notices.append(Notice("assumed", message))
        elif self.form == "logistic":
            first, last = float(ages.all[0]), float(ages.all[-1])
            typical = (first, (first + last) / 2)
            self.parameters = [
                Parameter("a50", "Age at 50% selection", (first - 3, last + 3), typical, log=False),
                Parameter("a_width", "Years from 50% to 95% selection", (0.05, 3 * len(ages)), (1, 3)),
            ]
        else:
            # The two oldest groups share a selection of 1: the catches cannot tell a fall there from fewer fish.
            self.parameters = [
                Parameter(f"selection_{age}", f"Selection at age {age}", (1e-9, 100), (0.1, 1))
                for age in ages.all[: max(len(ages) - 2, 1)].tolist()
            ]

    def full_ages(self) -> slice | None:
        """Where a given selection is at its highest."""
        if self.given is None:
            return None
        full = np.flatnonzero(self.given == self.given.max()).tolist()
        return slice(full[0], full[-1] + 1)

    def at(self, values: Values, mean_f_ages: slice) -> Array:
        """(ages, members), with a mean of 1 over the ages of mean F."""
        if self.given is not None:
            shape = self.given[:, None]
        elif self.form == "logistic":
            shape = 1 / (1 + 19 ** ((values["a50"] - self.ages.all[:, None]) / values["a_width"]))
        else:
            shape = np.ones((len(self.ages), len(values)))
            shape[: len(self.parameters)] = values.block([entry.name for entry in self.parameters]).T
        return shape / shape[mean_f_ages].mean(axis=0)
