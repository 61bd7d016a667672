"""How a back-calculated stock renews itself: its year classes, the curve through them, and what is doubtful in that."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aspyc.control import Control
from aspyc.core.arrays import Array, BoolArray, IntArray
from aspyc.core.errors import Notice, refuse
from aspyc.core.information import aicc
from aspyc.core.parameters import Parameter
from aspyc.core.persistence import Errors
from aspyc.core.quantities import Reference
from aspyc.core.significance import improvement_p
from aspyc.core.state import State
from aspyc.core.tables import Cell, Table
from aspyc.models.age.biology import Biology
from aspyc.models.age.equilibrium import PerRecruit, f_leaving, f_msy
from aspyc.models.age.keys import VpaSettings
from aspyc.models.age.recruitment import STEEPNESS
from aspyc.models.age.stock_recruit import (
    BEVERTON_HOLT,
    FORMULAS,
    HOCKEY_STICK,
    NAMES,
    Curve,
    CurveFit,
    fit_at_steepness,
    fit_curve,
)

FEWEST_YEAR_CLASSES = 6
SIGNIFICANT = 0.05
# From this share of trials whose curve ends at a bound, the bound decides a limit of the usual intervals.
MANY_AT_BOUND = 0.1
LABELS = {
    "sr_alpha": "Recruits per spawner in a small stock (alpha)",
    "sr_beta": "Spawning biomass that scales the curve (beta)",
    "sr_sd": "SD of log recruitment about the curve",
    "steepness": "Steepness",
    "f_crash": "F at which the stock dies out",
}
A_PROXY = 'a proxy, such as model.reference_f = "f40%"'
A_STEEPNESS = "Beverton-Holt with parameters.steepness = { fixed = ... }"


class Renewal:
    """`chosen` are the years whose recruits count. `form` is None for a recruitment that ignores the spawners."""

    def __init__(self, control: Control, years: IntArray, chosen: BoolArray, lag: int, biology: Biology) -> None:
        assert isinstance(control.model, VpaSettings)
        self.form = None if control.model.recruitment == "constant" else control.model.recruitment
        self.average, self.lag = control.model.recruitment_average, lag
        self.parents = np.flatnonzero(chosen[lag:])
        self.year_classes = years[self.parents]
        own_parents = not lag and bool(biology.maturity[:, 0].any())
        self.possible = len(self.parents) >= FEWEST_YEAR_CLASSES and not own_parents
        if self.form and own_parents:
            raise refuse("must be 0 at age 0, or recruits would be their own parents", "data.maturity")
        if self.form and not self.possible:
            cause = f"a curve needs {FEWEST_YEAR_CLASSES} year classes whose parents are in the data, and there are"
            advice = 'widen model.recruitment_years, or use "constant"'
            raise refuse(f"{cause} {len(self.parents)}: {advice}", "model.recruitment")
        self.steepness = None
        if wish := control.parameters.get("steepness"):
            if self.form != BEVERTON_HOLT:
                raise refuse(f'needs model.recruitment = "{BEVERTON_HOLT}"', STEEPNESS.key)
            if wish.fixed is None or not 0.2 < wish.fixed < 1:
                cause = "can only be fixed here, above 0.2 and below 1, as in { fixed = 0.75 }"
                raise refuse(f"{cause}: leave it out to have it estimated", STEEPNESS.key)
            self.steepness = wish.fixed

    @property
    def parameters(self) -> list[Parameter]:
        return [replace(STEEPNESS, fixed=self.steepness)] if self.steepness else []

    def pairs(self, state: State) -> tuple[Array, Array]:
        """Spawners and their recruits, as (year classes, members)."""
        paths = state.trajectory
        return paths["biomass"].T[self.parents], paths["recruitment"].T[self.parents + self.lag]

    def fit(self, spawners: Array, recruits: Array, each: PerRecruit, form: str | None = None) -> CurveFit:
        form = form or self.form
        assert form
        if self.steepness and form == BEVERTON_HOLT:
            return fit_at_steepness(spawners, recruits, self.steepness, each.unfished(), self.average == "mean")
        return fit_curve(form, spawners, recruits)

    def refit(self, state: State, each: PerRecruit, generator: "np.random.Generator") -> CurveFit:
        """To recruits drawn anew about each member's curve, except for the first's, which is the estimate.

        The older year classes are the same in every trial of a VPA, so a plain refit would hardly move the curve.
        """
        spawners, recruits = self.pairs(state)
        found, count = self.fit(spawners, recruits, each), len(recruits)
        errors = Errors.like(found.residuals.T)
        sd = errors.sd * np.sqrt((count - 1) / (count - self._unknowns(found.median.form)))
        normal = generator.standard_normal((len(sd), count + 1))
        drawn = Errors(sd, errors.autocorrelation, sd * normal[:, 0]).ahead(normal[:, 1:]).T
        drawn[:, 0] = found.residuals[:, 0]
        return self.fit(spawners, found.median.recruits(spawners) * np.exp(drawn), each)

    def _unknowns(self, form: str) -> int:
        return 1 if self.steepness and form == BEVERTON_HOLT else 2

    def estimates(self, found: CurveFit, each: PerRecruit) -> dict[str, Array]:
        curve = found.curve(self.average)
        named = {"sr_alpha": curve.alpha, "sr_beta": curve.beta, "sr_sd": found.sd}
        if curve.form == BEVERTON_HOLT:
            replaced = curve.alpha * each.unfished()
            named["steepness"] = replaced / (4 + replaced)
        return named | {"f_crash": f_leaving(each, 1 / curve.alpha[None])[0]}

    def curve_of(self, state: State) -> Curve:
        assert self.form
        return Curve(self.form, state.estimates["sr_alpha"], state.estimates["sr_beta"])

    def described(self) -> str:
        assert self.form
        held = f", with a steepness of {self.steepness:g}," if self.steepness else ""
        first, last = self.year_classes[[0, -1]]
        return f"the {NAMES[self.form]} curve{held} fitted to the year classes of {first}-{last}"

    def compared(self, state: State, each: PerRecruit) -> dict[str, dict[str, float]]:
        """By form, for a batch of one. A curve that ends at a bound has no reference points to show."""
        if not self.possible or not all((values > 0).all() for values in self.pairs(state)):
            return {}
        spawners, recruits = self.pairs(state)
        count, level = len(recruits), _scatter(recruits)
        found = {"constant": {"sd": np.sqrt(level / (count - 1)), "aicc": _aicc(level, count, 1)}}
        for form in NAMES:
            fitted = self.fit(spawners, recruits, each, form)
            curve = fitted.curve(self.average)
            fmsy = np.where(fitted.bound, np.nan, f_msy(each, curve))
            bmsy, msy = each.steady(fmsy, curve)
            named = {"sd": fitted.sd, "alpha": curve.alpha, "beta": curve.beta, "fmsy": fmsy, "bmsy": bmsy, "msy": msy}
            found[form] = {name: float(values[0]) for name, values in named.items()}
            found[form]["aicc"] = _aicc(float((fitted.residuals**2).sum()), count, self._unknowns(form))
        return found

    def tables(self, state: State, each: PerRecruit) -> Iterator[Table]:
        if not (found := self.compared(state, each)):
            return
        best = np.fmin.reduce([entry["aicc"] for entry in found.values()])
        rows: list[list[Cell]] = [
            [
                NAMES.get(form, form) + " (used)" * (form == (self.form or "constant")),
                f"{entry['aicc'] - best:.1f}" if np.isfinite(entry["aicc"]) else None,
                *(entry.get(name) for name in ("sd", "alpha", "beta", "fmsy", "bmsy", "msy")),
            ]
            for form, entry in found.items()
        ]
        first, last = self.year_classes[[0, -1]]
        formulas = "; ".join(f"{NAMES[form]}, {formula}" for form, formula in FORMULAS.items())
        notes = [
            f"Fitted on logarithms to the year classes of {first}-{last}, for {self.average or 'median'} recruitment: "
            f"{formulas}. Where AICc is within about 4 of the best, the data do not reject a curve. A blank Fmsy means "
            "that beta is at a bound, or that the yield has no peak. model.recruitment chooses the curve."
        ]
        columns = ["Recruitment", "AICc over best", "SD of log", "alpha", "beta", "Fmsy", "Bmsy", "MSY"]
        yield Table("Stock and recruitment", columns, rows, notes)

    def notices(self, state: State, each: PerRecruit, reference: Reference) -> Iterator[Notice]:
        """On the curve that is used, for a batch of one."""
        if not self.form:
            return
        spawners, recruits = self.pairs(state)
        found, name = self.fit(spawners, recruits, each), f"The {NAMES[self.form]} curve"
        if found.bound[0]:
            yield self._at_bound(int(found.bound[0]), name, reference)
        elif self.steepness:
            yield from self._on_steepness(found, fit_curve(BEVERTON_HOLT, spawners, recruits), each)
        else:
            yield from _unsupported(found, spawners, recruits, name, reference)
        fmsy, crash = (float(state.estimates[key][0]) for key in ("fmsy", "f_crash"))
        if fmsy > 0.99 * crash:
            message = (
                f"Fmsy is at the edge of collapse: the yield rises until an F of {crash:.3g}, past which the stock"
            )
            yield Notice(
                "fmsy_at_collapse", reference.worded(f"{message} dies out. Do not fish at Fmsy: use {A_PROXY}.")
            )

    def _on_steepness(self, held: CurveFit, free: CurveFit, each: PerRecruit) -> Iterator[Notice]:
        before, after = (float((found.residuals**2).sum()) for found in (held, free))
        if before > after and improvement_p(before, after, 1, len(self.parents) - 2) < SIGNIFICANT:
            best = self.estimates(free, each)["steepness"][0]
            message = f"The year classes fit clearly better with a steepness of {best:.2g} than with the one given"
            yield Notice("steepness_contradicted", f"{message}, {self.steepness:g}.")

    def _at_bound(self, side: int, name: str, reference: Reference) -> Notice:
        """A hockey stick that breaks at an end of the stocks seen is a convention. A smooth curve there is none."""
        if self.form == HOCKEY_STICK:
            end, seen = ("largest", "does not level off") if side > 0 else ("smallest", "does not fall")
            message = f"{name} breaks at the {end} stock seen, since recruitment {seen} within the data."
            return Notice("curve_at_bound", f"{message} Its break is an assumption, and not an estimate.")
        if side > 0:
            message = f"{name} is a straight line, which does not level off within the data. So a bound"
            message += reference.worded(" decides Bmsy, MSY and the growth of the projected stock.")
            first = "a higher steepness" if self.steepness else A_STEEPNESS
            advice = f'Use {first}, or "{HOCKEY_STICK}", or "constant" recruitment with {A_PROXY}.'
            return Notice("curve_at_bound", f"{message} {advice}", fatal=True)
        message = f"{name} is flat, since recruitment does not fall with the spawners within the data."
        if reference.is_proxy:
            return Notice("curve_at_bound", f"{message} Projections of a small stock may be too hopeful.")
        advice = f"So its Fmsy is only Fmax, which may be far too high. Use {A_STEEPNESS}, or {A_PROXY}."
        return Notice("curve_at_bound", f"{message} {advice}", fatal=True)

    def on_trials(self, found: CurveFit, reference: Reference) -> Iterator[Notice]:
        for side, what in ((1, "does not level off"), (-1, "does not fall with the spawners")):
            if (share := (found.bound == side).mean()) >= MANY_AT_BOUND and found.bound[0] != side:
                message = f"In {share:.0%} of the trials recruitment {what}, and the curve ends at a bound. They are"
                message += " kept, but that bound decides one end of the intervals of the reference points."
                yield Notice("curve_at_bound", reference.worded(message))


def _scatter(values: Array) -> float:
    """The sum of squares of the logarithms about their mean."""
    return float(np.log(values).var() * values.size)


def _aicc(loss: float, count: int, unknowns: int) -> float:
    found = aicc(loss, count, unknowns)
    return np.nan if found is None else found


def _unsupported(
    found: CurveFit, spawners: Array, recruits: Array, name: str, reference: Reference
) -> Iterator[Notice]:
    loss = float((found.residuals**2).sum())
    for simpler, rival, doubtful in (
        (recruits, "a constant recruitment", "the fate of a small stock" if reference.is_proxy else "Fmsy"),
        (recruits / spawners, "recruits in proportion to spawners", reference.worded("Bmsy")),
    ):
        if improvement_p(max(_scatter(simpler), loss), loss, 1, len(recruits) - 2) > SIGNIFICANT:
            message = f"{name} does not fit clearly better than {rival}, so the data say little of {doubtful}."
            yield Notice("weak_stock_recruit", f"{message} Compare the curves in the report, and see a [bootstrap].")
