"""What the spatial model says of its areas, beyond the whole stock's status."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from aspyc.core.assumptions import ESTIMATES, FUTURE, Assumption
from aspyc.core.errors import Notice
from aspyc.core.quantities import SYMBOLS
from aspyc.core.tables import Cell, Table
from aspyc.models.spatial.keys import SpatialSettings
from aspyc.models.spatial.stock import SpatialStock

BY_AREA = ("msy", "k", "r", "fmsy", "b1_over_k", "b_over_bmsy", "f_over_fmsy")
# Of MSY. Less than this is worth a warning.
ATTAINABLE = 0.9
# Relative errors in biomass: one that is reported, and one that spoils the fit.
ROUGH, WRONG = 1e-3, 0.02


def area_table(names: Sequence[str], estimates: Mapping[str, float]) -> Table:
    suffixes = [*((f"{number}: {name}", f"_{number}") for number, name in enumerate(names, start=1)), ("All", "")]
    rows: list[list[Cell]] = [[name, *(estimates.get(key + suffix) for key in BY_AREA)] for name, suffix in suffixes]
    notes = ["For all the areas, r, Fmsy and F are means weighted by K. The status is that at the end of the data."]
    return Table("The areas", ["Area", *(SYMBOLS[key] for key in BY_AREA)], rows, notes)


def yield_as_fished(stock: SpatialStock) -> float:
    """The largest lasting yield of a batch of one, if the areas' F keep their proportions."""
    tried = np.geomspace(1e-3, 1, 400)[:, None, None] * stock.max_f * stock.pattern / stock.pattern.max()
    return float((stock.k * stock.shares * tried * stock.dynamics.equilibrium(stock.shares, tried)).sum(axis=1).max())


def area_assumptions(settings: SpatialSettings, last: int) -> Iterator[Assumption]:
    statement = "MSY is the sum over the areas, each fished at its own Fmsy, and F is their mean, weighted by K."
    if settings.fished_area is not None:
        statement = "MSY and the status are those of the whole area, and MSY needs all of it to be fished."
    yield Assumption("areas", ESTIMATES, statement)
    future = "each area's F in proportion to its Fmsy" if settings.future_fishing == "msy" else ""
    future = future or f"the areas' F in the proportions of {last}"
    yield Assumption("future_fishing", FUTURE, f"Projections and advice keep {future}.")


def area_notices(names: Sequence[str], estimates: Mapping[str, float], attainable: float) -> Iterator[Notice]:
    if attainable < ATTAINABLE * estimates["msy"]:
        yield Notice(
            "uneven_fishing",
            f"With fishing spread over the areas as it last was, the largest lasting yield is {attainable:.4g}, and "
            f"not the MSY of {estimates['msy']:.4g}. A catch between the two needs the fishing to move.",
        )
    hidden = [
        f"{SYMBOLS[key]} is {value:.3g} in '{name}'"
        for key, side in (("b_over_bmsy", 1), ("f_over_fmsy", -1))
        for number, name in enumerate(names, start=1)
        if side * ((value := estimates[f"{key}_{number}"]) - 1) < 0 <= side * (estimates[key] - 1)
    ]
    if hidden:
        yield Notice("area_status", f"The whole stock's status hides that {' and '.join(hidden)}.")


def accuracy_notices(error: float, subintervals: int) -> Iterator[Notice]:
    if not error <= ROUGH:
        size = f"by {error:.1%}" if error < 1 else "altogether"
        message = (
            f"The fitted stock changes too fast for {subintervals} subintervals a year: with more, its biomass "
            f"differs {size}. Raise model.subintervals."
        )
        yield Notice("rough_integration", message, fatal=not error <= WRONG)
