"""The pictures of a run. Each draws what the run has, or says why it does not apply."""

from collections.abc import Callable
from dataclasses import dataclass

from aspyc.reports.plots import ages, diagnostics, priors, projections, series, stock
from aspyc.reports.plots.sheet import Picture, png
from aspyc.run import Run


@dataclass(frozen=True)
class Plot:
    name: str
    title: str
    planner: Callable[[Run], Picture | str]
    of_failures: bool = False  # it is drawn even for a fit that gives no status

    def plan(self, run: Run) -> Picture | str:
        """What to draw, or why there is nothing."""
        return "the fit failed" if run.fit.withheld and not self.of_failures else self.planner(run)

    @property
    def ending(self) -> str:
        return f".{self.name}.png"


PLOTS = (
    Plot("status", "Stock status", stock.status),
    Plot("kobe", "Kobe plot", stock.kobe),
    Plot("stock", "The stock by year", stock.history),
    Plot("production", "Production curve", stock.production),
    Plot("recruitment", "Stock and recruitment", ages.recruitment),
    Plot("priors", "Priors, and what the data added", priors.priors, of_failures=True),
    Plot("fits", "Fit to each series", series.fits, of_failures=True),
    Plot("residuals", "Residuals by year", series.residuals),
    Plot("deviations", "Process deviations", stock.deviations),
    Plot("bubbles", "Residuals by age and year", ages.bubbles),
    Plot("patterns", "Patterns in the residuals", series.patterns),
    Plot("retrospective", "Retrospective analysis", diagnostics.retrospective),
    Plot("hindcast", "Hindcast", diagnostics.hindcast),
    Plot("profiles", "Profiles", diagnostics.profiles),
    Plot("sensitivity", "Sensitivity to the series", diagnostics.sensitivity),
    Plot("projections", "Projections", projections.projections),
)
ENDINGS = tuple(plot.ending for plot in PLOTS)


def plot_files(run: Run) -> dict[str, bytes]:
    """A PNG for each plot that applies, by ending."""
    planned = ((plot, plot.plan(run)) for plot in PLOTS)
    return {plot.ending: png(run, plot.title, picture) for plot, picture in planned if isinstance(picture, Picture)}
