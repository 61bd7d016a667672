"""ASPICP's job: project every trial of a .bio file as a .ctl file says."""

from collections.abc import Iterator, Mapping

import numpy as np

from aspyc.advice.exponent import curve_through, recovered_exponent
from aspyc.advice.projection import Measure, Origin, project
from aspyc.core import limits
from aspyc.core.arrays import Array
from aspyc.core.draws import Summary, summarise_trials
from aspyc.core.errors import Notice, refuse
from aspyc.core.frozen import frozen
from aspyc.inputs.aspic.bio import Bio
from aspyc.inputs.aspic.ctl import Ctl
from aspyc.models.continuous.kernel import averager
from aspyc.models.continuous.stock import Conditions, ContinuousStock
from aspyc.models.forward import Paths

# ASPICP's F for a catch that cannot be taken.
HIGHEST_F = 4.0
# The largest relative standard error at which an exponent counts as recovered.
EXPONENT_ERROR = 0.02


@frozen
class CtlRun:
    ctl: Ctl
    paths: Paths
    summaries: Mapping[str, Summary]  # from the first data year, but the catch has the projected years only
    notices: tuple[Notice, ...]


def run_ctl(ctl: Ctl) -> CtlRun:
    bio = ctl.bio
    if len(bio.bmsy) * len(ctl.regime) > limits.TRIAL_YEARS:
        raise refuse(f"trials times years projected is past the limit of {limits.TRIAL_YEARS}", file=ctl.source.name)
    with np.errstate(all="ignore"):
        exponent, notices = _exponent(bio)
        curve = curve_through(bio.bmsy, bio.fmsy, exponent)
        stock = ContinuousStock(Conditions.steady(curve), bio.biomass[:, -1], averager(bio.letter == "L"), HIGHEST_F)
        origin = Origin(bio.next_year, stock, bio.f[:, -1], bio.bmsy, bio.fmsy)
        paths = project(origin, [Measure(*year) for year in ctl.regime], cap_f=False)
        if not (sound := origin.sound(paths)).all():
            raise refuse(f"trial {sound.argmin() + 1} is no stock that can be projected", file=bio.source.name)
        biomass, f = np.hstack([bio.biomass[:, :-1], paths.biomass]), np.hstack([bio.f, paths.f])
        whole = {"biomass": biomass, "f": f, "catch": paths.catch}
        whole |= {"b_over_bmsy": biomass / bio.bmsy[:, None], "f_over_fmsy": f / bio.fmsy[:, None]}
        summaries = {
            name: summarise_trials(trials, trials[0], (), corrected=ctl.corrected) for name, trials in whole.items()
        }
    return CtlRun(ctl, paths, summaries, (*ctl.notices, *notices, *_notices(ctl, paths)))


def _exponent(bio: Bio) -> tuple[Array, list[Notice]]:
    if bio.exponent is not None and not bio.varies:
        return bio.exponent, []
    found, error = recovered_exponent(bio.bmsy, bio.fmsy, bio.biomass, bio.f)
    if (error <= EXPONENT_ERROR).all():
        if bio.exponent is not None:
            return found, []
        message = (
            f"{bio.source.name} states no exponent, so each trial's was worked out from its biomass and F. The point "
            f"estimate's is {found[0]:.3f}: check it against the bootstrap's report."
        )
        return found, [Notice("exponent_recovered", message)]
    if bio.exponent is None:
        cause = (
            "states no exponent, and the trials' paths do not give it: write it after the letter, as in '500  G  1.5'"
        )
        raise refuse(cause, "line 2", bio.source.name)
    message = (
        f"The trials of {bio.source.name} have exponents of their own, which their paths do not give. All were "
        f"projected with {bio.exponent[0]:.3f}; [[projection]] in a control file uses each trial's own."
    )
    return bio.exponent, [Notice("exponent_shared", message)]


def _notices(ctl: Ctl, paths: Paths) -> Iterator[Notice]:
    if paths.cut.any():
        first = paths.times[paths.cut.any(axis=0).argmax()]
        point = f"from {paths.times[paths.cut[0].argmax()]}" if paths.cut[0].any() else "not among them"
        yield Notice(
            "catch_cut",
            f"The stock cannot give the catch asked for in {paths.cut.any(axis=1).sum()} of {len(paths.cut)} trials, "
            f"first in {first} (the point estimate: {point}). There the catch is cut to what F = {HIGHEST_F:g} takes.",
        )
    if ctl.unread_line:
        message = f"Line {ctl.unread_line} and those after it were not read: {len(ctl.regime)} years are declared."
        yield Notice("years_unread", message)
