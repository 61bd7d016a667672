"""What is reported of the stock, each as a function of the states and the parameters."""

from collections.abc import Callable, Sequence

import numpy as np

from aspyc.core.arrays import Array, IntArray
from aspyc.core.parameters import Parameter
from aspyc.core.quantities import WITHOUT_SEASON
from aspyc.models.latent import Readings
from aspyc.models.state_space.curve import REFERENCE_POINTS
from aspyc.models.state_space.equations import integral, scale_name
from aspyc.models.state_space.grid import BIOMASS, FISHING, NODES, STRIDE, Grid
from aspyc.models.state_space.records import Record
from aspyc.models.terms import ByRow, Function, Logs, linear, of_parameters

CURVE = ("msy", "k", "r", "m", "phi", "bmsy", "fmsy")


def named(name: str) -> Function:
    return of_parameters(lambda logs: logs[name])


def ratio(above: str, below: str) -> Function:
    return of_parameters(lambda logs: logs[above] - logs[below])


def over(name: str | None) -> ByRow:
    return lambda logs, rows: -logs[name] if name else np.zeros((1, 1))


def biomass(nodes: IntArray | Sequence[int], unit: str | None = None) -> Function:
    return linear(STRIDE * np.array(nodes), {BIOMASS: 1.0}, over(unit))


def yearly(quantity: str, years: IntArray | Sequence[int], unit: str | None = None) -> Function:
    """The catch, the mean F ("effort") or the mean biomass, in years that are counted from 0."""
    return integral(quantity, NODES * np.array(years), NODES, over(unit))


def relative_f(node: int, *, with_season: bool) -> Function:
    season: Callable[[Logs], Array] = (
        (lambda logs: logs["season"][:, node % NODES, None]) if with_season else (lambda logs: logs["mean_season"])
    )
    return linear(np.array([STRIDE * node]), {FISHING: 1.0}, lambda logs, rows: season(logs) - logs["fmsy"])


def readings(records: Sequence[Record], grid: Grid, parameters: Sequence[Parameter]) -> Readings:
    names, years = [parameter.name for parameter in parameters], np.arange(len(grid.years))
    estimates = {name: named(name) for name in CURVE}
    estimates["b1_over_k"] = named("b1_over_k") if "b1_over_k" in names else biomass([0], "k")
    estimates["b_over_bmsy"] = biomass([grid.steps], "bmsy")
    estimates["f_over_fmsy"] = relative_f(grid.last, with_season=True)
    if "season_1" in names:
        estimates[WITHOUT_SEASON] = relative_f(grid.last, with_season=False)
    estimates["last_b_over_bmsy"] = biomass([grid.last], "bmsy")
    estimates |= {f"deterministic_{name}": named(f"deterministic_{name}") for name in REFERENCE_POINTS}
    estimates |= {name: named(name) for name in names if name not in estimates}
    series: list[dict[str, Function]] = [{} for _ in records]
    for number, record in enumerate(records, start=1):
        if (scale := scale_name(record, number)) in names:
            series[number - 1] = {"q": named(scale)} if record.is_index else {"effort_msy": ratio("fmsy", scale)}
    januaries = NODES * np.arange(len(years) + 1)
    trajectory = {
        "biomass": biomass(januaries),
        "f": yearly("effort", years),
        "mean_biomass": yearly("biomass", years),
        "catch": yearly("catch", years),
        "b_over_bmsy": biomass(januaries, "bmsy"),
        "f_over_fmsy": yearly("effort", years, "fmsy"),
    }
    return Readings(estimates, series, trajectory)
