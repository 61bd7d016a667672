"""The pictures of a run. Each draws what the run has, or says why it does not apply."""

from collections.abc import Callable

from aspyc.core.frozen import frozen
from aspyc.reports.plots import ages, diagnostics, effort, one_step, pool, priors, projections, series, spread, stock
from aspyc.reports.plots.sheet import Picture, png
from aspyc.run import Run


@frozen
class Plot:
    name: str
    title: str
    planner: Callable[[Run], Picture | str]
    of_failures: bool = False  # it is drawn even for a fit that gives no status
    # What draws it for a pool, which has a stock but no fit of its own. None if only each member has it.
    pooled: Callable[[Run], Picture | str] | None = None
    on_request: bool = False  # each plot slows the page, so this one is on it only when the plots are asked for too

    def plan(self, run: Run) -> Picture | str:
        """What to draw, or why there is nothing."""
        if run.fit.withheld and not self.of_failures:
            return "the fit failed"
        if run.members:
            return self.pooled(run) if self.pooled else "a pool has none but its members'"
        return self.planner(run)

    @property
    def ending(self) -> str:
        return f".{self.name}.png"


PLOTS = (
    Plot("status", "Stock status", stock.status, pooled=stock.status),
    Plot("kobe", "Kobe plot", stock.kobe, pooled=stock.kobe),
    Plot("stock", "The stock by year", stock.history, pooled=stock.history),
    Plot("production", "Production curve", stock.production, pooled=pool.production),
    Plot("effort", "Catch and CPUE against effort", effort.effort, on_request=True),
    Plot("surplus", "Surplus production by year", stock.surplus, on_request=True),
    Plot("per_recruit", "Yield and spawners per recruit", ages.per_recruit),
    Plot("recruitment", "Stock and recruitment", ages.recruitment),
    Plot("priors", "Priors, and what the data added", priors.priors, of_failures=True),
    Plot("fits", "Fit to each series", series.fits, of_failures=True, pooled=pool.fits),
    Plot("residuals", "Residuals by year", series.residuals),
    Plot("deviations", "Process deviations", stock.deviations),
    Plot("bubbles", "Residuals by age and year", ages.bubbles),
    Plot("patterns", "Patterns in the residuals", series.patterns),
    Plot("spread", "Spread of the residuals", spread.spread, on_request=True),
    Plot("numbers", "The index against the numbers, by age", ages.numbers, on_request=True),
    Plot("one_step", "One-step predictions", one_step.predictions, of_failures=True),
    Plot("refits", "r, q and K by last year of data", one_step.refits, of_failures=True, on_request=True),
    Plot("retrospective", "Retrospective analysis", diagnostics.retrospective),
    Plot("hindcast", "Hindcast", diagnostics.hindcast),
    Plot("profiles", "Profiles", diagnostics.profiles),
    Plot("sensitivity", "Sensitivity to the series", diagnostics.sensitivity),
    Plot("projections", "Projections", projections.projections, pooled=projections.projections),
    Plot("members", "Each member's status", pool.statuses, pooled=pool.statuses),
    Plot("member_intervals", "Each member beside the pool", pool.intervals, pooled=pool.intervals),
)
ENDINGS = tuple(plot.ending for plot in PLOTS)


def plot_files(run: Run, *, requested: bool = True) -> dict[str, bytes]:
    """A PNG for each plot that applies, by ending."""
    planned = ((plot, plot.plan(run)) for plot in PLOTS if requested or not plot.on_request)
    return {plot.ending: png(run, plot.title, picture) for plot, picture in planned if isinstance(picture, Picture)}
