""".bio: each trial's biomass and F, from which projections start."""

import numpy as np

from aspyc.core.draws import Bootstrap
from aspyc.core.fit import Fit
from aspyc.reports.fixed_width import clipped
from aspyc.reports.text.layout import number_rows
from aspyc.reports.text.terms import observed_catch, shape_type

NUMBER = " %15.8E"


def bio_file(fit: Fit, bootstrap: Bootstrap) -> str:
    estimates, paths, years = bootstrap.trials.state.estimates, bootstrap.trials.state.trajectory, fit.model.years
    exponents, catch = estimates["m"], observed_catch(fit)
    # Readers take all from the fifth line as one stream, so there is no room for each trial's exponent.
    varies = "  varies" if np.ptp(exponents) > 1e-9 * exponents[0] else ""
    last_catch = fit.trajectory["catch"][-1] if catch is None or np.isnan(catch[-1]) else catch[-1]
    header = [
        clipped(fit.assessment.control.title, 110).ljust(110),
        f"{bootstrap.count:4d}  {shape_type(fit)[0]}  {exponents[0]:.8E}{varies}",
        f"{years[0]}",
        f"{years[-1] + 1}{last_catch:12.3E}",
    ]
    matrix = np.column_stack([estimates["bmsy"], paths["biomass"], estimates["fmsy"], paths["f"]])
    layout = f" {NUMBER * (len(years) + 2)}\n {NUMBER * (len(years) + 1)}\n"
    return "\n".join([*header, number_rows(layout, matrix)])
