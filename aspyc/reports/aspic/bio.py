""".bio: each trial's biomass and F, from which projections start."""

import numpy as np
from numpy.typing import NDArray

from aspyc.core.arrays import Array
from aspyc.core.draws import Bootstrap
from aspyc.core.fit import Fit
from aspyc.reports.fixed_width import clipped
from aspyc.reports.text.layout import number_rows
from aspyc.reports.text.terms import observed_catch, shape_type

NUMBER = "%16.8E"  # neither biomass nor F is negative, so a blank always leads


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
    lines = [np.column_stack([estimates[point], paths[path]]) for point, path in (("bmsy", "biomass"), ("fmsy", "f"))]
    blank, newline = (np.full((len(exponents), 1), ord(mark), dtype=np.uint8) for mark in " \n")
    characters = np.hstack([part for line in lines for part in (blank, spelled(line), newline)])
    return "\n".join([*header, characters.tobytes().decode()])


def spelled(matrix: Array) -> NDArray[np.uint8]:
    """The characters of each row as NUMBER writes them. Python would take a third as long as the trials' search."""
    values = matrix.ravel()
    usual = (values > 1e-90) & (values < 1e90)
    sizes = np.where(usual, values, 1)
    powers = np.floor(np.log10(sizes)).astype(np.int32)
    scaled = sizes * 10.0 ** (8 - powers)
    digits = np.where(usual, np.rint(scaled), 0).astype(np.int32)
    text = np.tile(np.frombuffer(b"  0.00000000E+00", dtype=np.uint8), (len(values), 1))
    text[powers < 0, 13] = ord("-")
    for number, places in ((digits, (11, 10, 9, 8, 7, 6, 5, 4, 2)), (np.abs(powers), (15, 14))):
        for place in places:
            tens = number // 10
            text[:, place], number = ord("0") + number - 10 * tens, tens
    # The few that rounding errors could tip, or that gain a digit, are written one by one.
    sure = usual & (scaled >= 1e8) & (digits < 1e9) & (np.abs(scaled - digits) < 0.4999)
    others = np.flatnonzero(~sure & (values != 0))
    written = number_rows(NUMBER, values[others, None])
    text[others] = np.frombuffer(written.encode(), dtype=np.uint8).reshape(-1, text.shape[1])
    return text.reshape(len(matrix), -1)
